"""Dates that are written as plain numbers, and so are known by their pattern alone."""

import numpy as np
from numpy.typing import NDArray

from copulars._base.types import Floats

FIRST_YEAR, _LAST_YEAR = 1800, 2100
# The days from 1927 to 2099, as a spreadsheet counts them.
FIRST_SERIAL, LAST_SERIAL = 10_000, 73_000
_WEEK_MONTH_QUARTER_YEAR = ((4, 10), (26, 35), (86, 96), (360, 370))


def are_dates(values: Floats, *, leading: bool) -> bool:
    """Whether whole numbers are 20200131, 202001, a spreadsheet's days or Unix times.

    Identifiers also count up in ones, so years and unbroken days must be `leading` the table.
    """
    if not len(values) or values.min() < FIRST_YEAR or values.max() > 4e18 or (values % 1).any():
        return False
    distinct = np.unique(values).astype(np.int64)
    if _are_months(distinct // 100) and np.isin(distinct % 100, range(1, 32)).all():
        return True
    if len(distinct) < 3:
        return False
    if _are_months(distinct):
        return True
    steps, moves = np.diff(distinct), np.diff(values)
    in_order = bool((moves > 0).all() or (moves < 0).all())
    if distinct[-1] <= _LAST_YEAR:
        return leading and in_order and _mostly(np.isin(steps, (1, 5, 10)))
    if distinct[0] >= FIRST_SERIAL and distinct[-1] <= LAST_SERIAL:
        return len(steps) >= 5 and _are_serials(distinct, steps, leading and in_order)
    return any(
        2e8 * unit < distinct[0] and distinct[-1] < 4e9 * unit and _is_clock(steps, unit)
        for unit in (1, 10**3, 10**6, 10**9)
    )


def _are_months(values: NDArray[np.int64]) -> bool:
    years, months = np.divmod(values, 100)
    valid = (years >= FIRST_YEAR) & (years <= _LAST_YEAR) & (months >= 1) & (months <= 12)
    return bool(valid.all())


def _are_serials(days: NDArray[np.int64], steps: NDArray[np.int64], may_be_unbroken: bool) -> bool:
    if any(_mostly((steps >= low) & (steps <= high)) for low, high in _WEEK_MONTH_QUARTER_YEAR):
        return True
    # Trading days: two days of the week are left out.
    has_weekends = len(days) >= 10 and len(np.unique(days % 7)) == 5
    return _mostly(steps <= 4) and (has_weekends or (may_be_unbroken and _mostly(steps == 1)))


def _is_clock(steps: NDArray[np.int64], per_second: int) -> bool:
    """Round amounts of money are whole minutes too, but do not follow each other evenly."""
    usual = np.sort(steps)[len(steps) // 2]
    is_even = len(steps) >= 5 and 2 * np.count_nonzero(steps == usual) > len(steps)
    return bool(usual % (60 * per_second) == 0 and is_even)


def _mostly(flags: NDArray[np.bool_]) -> bool:
    return bool(flags.mean() >= 0.9)
