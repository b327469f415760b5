"""Which dates are periods, which periods are missing, and who trades on which."""

from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from copulars._base.types import Floats
from copulars._data.dates import as_calendar

Rows: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_NEIGHBOURS = 5
_LEAST_ABSENT = 10
_LEAST_ABSENT_SHARE = 0.2
_LONGEST_HOLIDAY = 14
_WEEKEND = (4, 5, 6)
"""Friday to Sunday, which covers the Gulf's."""
_LEAST_DAYS_SEEN = 15


@dataclass(frozen=True)
class Observed:
    """Values that are not missing, in order of asset, then of date."""

    rows: Rows
    """In the source."""
    assets: Rows
    dates: Rows
    """Places in the calendar."""
    values: Floats

    def take(self, kept: Mask | Rows) -> Self:
        return type(self)(*(column[kept] for column in vars(self).values()))

    def follows_own(self) -> Mask:
        """From the second value on, whether the one before is of the same asset."""
        return np.asarray(self.assets[1:] == self.assets[:-1])


def weekdays(times: NDArray[Any]) -> Rows:
    """Monday is 0. Day 0 was a Thursday."""
    return (times.astype("datetime64[D]").astype(np.int64) + 3) % 7


def missing_periods(calendar: NDArray[Any]) -> Rows:
    """How many periods are missing after each date but the last.

    None are where the dates have no regular spacing. Among daily dates a gap must be longer than
    any market's holidays.
    """
    times = as_calendar(calendar)
    steps = np.diff(calendar) if times is None else np.diff(times) / np.timedelta64(1, "D")
    if len(steps) < 2:
        return np.zeros(len(steps), dtype=np.int64)
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    if times is not None and usual < 5:
        is_gap, usual = steps > _LONGEST_HOLIDAY, np.median(steps) * 7 / 5
    else:
        n_irregular = np.count_nonzero(np.abs(steps / usual - 1) > 0.3)
        is_regular = n_irregular <= max(2, (0.1 if times is None else 0.25) * len(steps))
        is_gap = (steps > 1.75 * usual) & is_regular
    missing = np.rint(np.minimum(steps / usual, 1e6)).astype(np.int64) - 1
    return np.where(is_gap, np.maximum(missing, 1), 0)


def rest_days(calendar: NDArray[Any], seen: Observed) -> tuple[Rows, Mask]:
    """Each asset's kind of week, and for each kind the dates on which only others trade.

    Beside a coin, Saturday is no gap in a stock's prices.
    """
    n_assets = int(seen.assets.max(initial=-1)) + 1
    kinds, none = np.zeros(n_assets, dtype=np.int64), np.zeros((1, len(calendar)), dtype=bool)
    times = as_calendar(calendar)
    if times is None or len(times) < 2 or np.median(np.diff(times)) > np.timedelta64(1, "D"):
        return kinds, none
    days = weekdays(times)
    if not (days > 4).any():
        return kinds, none
    is_open = np.bincount(seen.dates, minlength=len(calendar)) > 0
    counts = np.bincount(7 * seen.assets + days[seen.dates], minlength=7 * n_assets).reshape(-1, 7)
    per_day = len(times) / len(np.unique(times.astype("datetime64[D]")))
    rests = (counts == 0) & (counts.sum(axis=1, keepdims=True) >= _LEAST_DAYS_SEEN * per_day)
    weeks, kinds = np.unique(rests & np.isin(np.arange(7), _WEEKEND), axis=0, return_inverse=True)
    return kinds.reshape(-1), weeks[:, days] & is_open


def absent_shares(seen: Observed, n_dates: int, resting: Rows | int = 0) -> Floats:
    """On each date, the share of assets that lack it though they have dates close on both sides.

    It is 0 unless many do. `resting` counts those whose week lacks the date anyway.
    """
    counts = np.bincount(seen.dates, minlength=n_dates)
    n_assets = int(seen.assets[-1]) + 1
    if counts[counts > 0].min() > n_assets - max(_LEAST_ABSENT, _LEAST_ABSENT_SHARE * n_assets):
        return np.zeros(n_dates)
    places = (np.cumsum(counts > 0) - 1)[seen.dates]
    steps = np.diff(places)
    skips = np.flatnonzero((steps > 1) & (steps <= _NEIGHBOURS + 1) & seen.follows_own())
    starts, ends = seen.dates[skips] + 1, seen.dates[skips + 1]
    absent = np.cumsum(
        np.bincount(starts, minlength=n_dates) - np.bincount(ends, minlength=n_dates)
    )
    absent = np.maximum(absent - resting, 0) * (counts > 0)
    shares = absent / np.maximum(absent + counts, 1)
    return np.where((absent >= _LEAST_ABSENT) & (shares >= _LEAST_ABSENT_SHARE), shares, 0.0)


def thin_dates(seen: Observed, n_dates: int) -> Mask:
    """The dates that far more assets lack than is usual: the holidays of one of the markets."""
    shares = absent_shares(seen, n_dates)
    usual = np.median(shares[np.bincount(seen.dates, minlength=n_dates) > 0])
    return np.asarray(shares >= usual + _LEAST_ABSENT_SHARE)


def stray_dates(counts: Rows) -> Mask:
    """Dates that most assets lack though they have dates on both sides: holidays, as a rule."""
    most = sliding_window_view(np.pad(counts, _NEIGHBOURS), _NEIGHBOURS).max(axis=1)
    around = np.minimum(most[: len(counts)], most[_NEIGHBOURS + 1 :])
    return np.asarray((2 * counts < around) & (around - counts >= _LEAST_ABSENT))
