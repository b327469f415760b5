"""A screen's measures on each date, as series to be watched."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.table import Table
from copulars._base.types import Floats
from copulars._panel.changes.series import Series
from copulars._panel.screen.settings import ScreenSettings
from copulars._panel.screen.skips import row_keys

WATCHED = ("ic", "risk_curvature")


def watchable(settings: ScreenSettings) -> list[str]:
    return [field for field in settings.fields if field not in ("status", "nobs")]


def screen_series(
    dates: NDArray[Any], values: Floats, measures: Sequence[str], settings: ScreenSettings
) -> Series:
    """`values` are by date, signal, outcome and measure. A new signal's series come last."""
    rows = np.arange(len(settings.signals) * len(settings.outcomes)).repeat(len(measures))
    labels = row_keys(settings, rows)
    for name, choices in (("returns", settings.returns), ("horizon", settings.horizons)):
        if len(choices) == 1:
            del labels[name]
    labels["measure"] = np.resize(np.array(measures, object), len(rows))
    overlaps = np.array([settings.overlap(outcome) for outcome in settings.outcomes])
    flat = np.asfortranarray(values.reshape(len(dates), len(rows)))
    return Series(dates, flat, Table(labels), overlaps[rows % len(overlaps)])
