"""The alarm's rule, and the spells that it cuts each series into: a reference, then a watch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.options import check_integer, check_share, running
from copulars._base.types import Floats
from copulars._estimation.long_run import bandwidth
from copulars._panel.changes.series import Series, chosen_measures
from copulars._panel.changes.thresholds import Design, thresholds_for

Spells: TypeAlias = NDArray[Any]
"""Records of `SPELL`, by series and then in time order."""

SPELL = np.dtype(
    [(name, "<i4") for name in ("series", "first", "reference_end", "since", "last", "length")]
    + [(name, "<f8") for name in ("before", "after", "strength")]
)
"""The series' column, then the fields of the core's `Spell`."""

SHORTEST_WINDOW = 12
_LEAST_REFERENCE, _MOST_DATES = 20, 10_000
_LEAST_LEVEL = 1e-4


@dataclass(frozen=True)
class Rule:
    reference: int
    horizon: int
    level: float
    measures: tuple[str, ...]

    @classmethod
    def checked(
        cls,
        reference: object,
        horizon: object,
        level: object,
        measures: object,
        *,
        default: Sequence[str],
        choices: Sequence[str],
    ) -> Self:
        return cls(
            check_integer("reference", reference, _LEAST_REFERENCE, _MOST_DATES),
            check_integer("horizon", horizon, SHORTEST_WINDOW, _MOST_DATES),
            check_share("level", level),
            chosen_measures("measures", measures, default, choices),
        )

    @property
    def design(self) -> Design:
        return self.reference, self.horizon, bandwidth("cosine", None, self.reference, 2)

    def level_of_one(self, series: Series) -> float:
        """Each series' share of its signal's level, by Šidák's rule."""
        count = max(series.labels.n_rows // max(len(set(series.labels["signal"])), 1), 1)
        share = -math.expm1(math.log1p(-self.level) / count)
        if share < 0.999 * _LEAST_LEVEL:
            raise ValueError(
                f"level must be at least {count * _LEAST_LEVEL:g} when {count:,} series share it, "
                f"not {self.level:g}; raise it, or watch fewer measures"
            )
        return share

    def thresholds(self, series: Series) -> Floats:
        """Rows of an autocorrelation and its threshold; none until a series can raise an alarm."""
        level = self.level_of_one(series)
        if series.counts().max(initial=0) < self.reference + SHORTEST_WINDOW:
            return np.empty((0, 2))
        return thresholds_for(self.design, level)

    def watch(self, series: Series, thresholds: Floats, starts: NDArray[Any] | int = 0) -> Spells:
        """The spells of each series from its row in `starts`."""
        rows = np.broadcast_to(starts, series.labels.n_rows).tolist()
        with running(None, False, "") as job:
            found = _core.changes.watch(series.values, rows, self.design, thresholds.tolist(), job)
        spells = np.empty(len(found), SPELL)
        for name, column in zip(SPELL.names or (), found.T, strict=True):
            spells[name] = column
        return spells


def last_spells(spells: Spells) -> Spells:
    """One for each series that has any."""
    return spells[np.flatnonzero(np.diff(spells["series"], append=-1))]
