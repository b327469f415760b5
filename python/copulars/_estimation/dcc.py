"""The DCC filter, which takes a moving correlation out of GARCH residuals."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from copulars import _core
from copulars._base.types import Floats
from copulars._data.samples import naming_columns

_MOST_COLUMNS = 100
_MOST_PERSISTENCE = 1 - 1e-4
_MOST_NEWS = 0.5
_STARTS = tuple(product((0.003, 0.015, 0.06), (0.5, 0.93, 0.985, 0.998)))
_LEAST_NEWS = 1e-7


@dataclass(frozen=True)
class DccFit:
    a: float
    b: float
    residuals: Floats
    correlations: Floats
    """A column for each pair. The last row is a forecast."""

    def notes(self) -> list[str]:
        if self.a + self.b < _MOST_PERSISTENCE - 1e-6:
            return []
        return [
            "a + b is at its limit of 1: moves in the correlation never fade, which often points "
            "to a break. See change_test."
        ]


def check_dcc_columns(count: int) -> None:
    if not 2 <= count <= _MOST_COLUMNS:
        raise ValueError(
            f"a moving correlation takes 2 to {_MOST_COLUMNS} columns, not {count:,}; "
            f"{'add one' if count < 2 else 'select some'}, or filter each on its own"
        )


def fit_dcc(shocks: Floats, labels: Sequence[str]) -> DccFit:
    """Gaussian likelihood on the Gaussian ranks of `shocks`."""
    from scipy.optimize import minimize

    job = _core.Job(1)
    with naming_columns(labels):
        scores = _core.ranks.transform(np.asfortranarray(shocks), True, job)
        model = _core.changes.MovingCorrelation(scores, job)

    # The search runs over a's share of a + b and the log of 1 - a - b, which fill a box.
    def coefficients(point: Floats) -> tuple[float, float]:
        persistence = -np.expm1(point[1])
        return float(point[0] / 10 * persistence), float((1 - point[0] / 10) * persistence)

    def deviance(point: Floats) -> float:
        value = len(scores) * model.deviance(*coefficients(point), job)
        return value if np.isfinite(value) else 1e300

    starts = [np.array([10 * share, np.log1p(-persistence)]) for share, persistence in _STARTS]
    bounds = [(0, 10 * _MOST_NEWS), (np.log1p(-_MOST_PERSISTENCE), 0)]
    a, b = coefficients(minimize(deviance, min(starts, key=deviance), bounds=bounds).x)
    if a < _LEAST_NEWS:
        a = b = 0.0  # Without news b has no effect.
    return DccFit(a, b, *model.filter(a, b, job))
