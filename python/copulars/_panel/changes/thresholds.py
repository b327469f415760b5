"""The alarm's threshold as a function of its reference's lag-one autocorrelation."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from copulars import _core
from copulars._base.options import running
from copulars._base.table import read_only
from copulars._base.types import Floats

Design: TypeAlias = tuple[int, int, int]
"""The reference, the horizon and the number of cosines."""

_AR_COEFFICIENTS = (0.0, 0.2, 0.4, 0.65, 0.85, 0.95)
_LEAST_SIMULATIONS, _LEAST_SIMULATED_ALARMS = 20_000, 50
_CORRECTIONS = 4

# The defaults with one and two measures, from `python -m benches.size.alarms --thresholds`.
TABULATED_DESIGN = (250, 250, 15)
_TABULATED_KNOTS = (-0.004, 0.185, 0.376, 0.619, 0.821, 0.923)
_TABULATED = {
    0.05: (3.118, 3.235, 3.083, 2.82, 2.563, 2.595),
    0.025321: (3.273, 3.429, 3.275, 3.006, 2.746, 2.796),
}


@lru_cache(maxsize=64)
def thresholds_for(design: Design, level: float) -> Floats:
    """Rows of an autocorrelation and its threshold, at which a series has `level` false alarms."""
    if design == TABULATED_DESIGN and (tabulated := _TABULATED.get(round(level, 6))):
        return read_only(np.column_stack([_TABULATED_KNOTS, tabulated]))
    count = max(_LEAST_SIMULATIONS, math.ceil(_LEAST_SIMULATED_ALARMS / level))
    return read_only(calibrate(simulate(design, count), level))


def simulate(design: Design, count: int) -> list[Floats]:
    """For each AR coefficient: the series' estimates of it, and their largest statistics."""
    with running(None, None, "alarm thresholds") as job:
        return [_core.changes.simulate_watch(design, ar, count, job).T for ar in _AR_COEFFICIENTS]


def calibrate(runs: Sequence[Floats], level: float) -> Floats:
    knots = np.maximum.accumulate([np.median(estimates) for estimates, _ in runs])
    thresholds = np.array([np.quantile(largest, 1 - level) for _, largest in runs])
    # A reference that looks less persistent than it is gets both a low variance and the wrong
    # threshold. So the simulated series are judged in the same way, and the thresholds corrected.
    for _ in range(_CORRECTIONS):
        excesses = [largest - np.interp(own, knots, thresholds) for own, largest in runs]
        thresholds += np.quantile(excesses, 1 - level, axis=1)
    return np.column_stack([knots, thresholds])
