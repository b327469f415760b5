"""The one way from prices to returns, for `signals` and for every command.

A bad price is missing. A date whose row is empty is no period, as if it were absent. A holiday
filled with the last prices is pointed out and never tested. A missing price or period is never
bridged.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copulars._base.text import counted, format_cell, listed, quoted
from copulars._base.types import Floats
from copulars._data.calendars import Observed, Rows, missing_periods, rest_days
from copulars._data.cautions import filled_holidays

Tell: TypeAlias = Callable[[str], None]
"""Takes what the user must know: a warning in Python, and a note in the command."""

_MOST_BAD_SHARE = 0.25


def usable_prices(prices: Floats, describe: Callable[[int], str], tell: Tell) -> Rows:
    """The places of the prices that are positive and finite."""
    is_usable = (prices > 0) & (prices < np.inf)
    rows = np.flatnonzero(is_usable)
    if len(bad := np.flatnonzero(~is_usable & ~np.isnan(prices))):
        n_negative = np.count_nonzero(prices[bad] < 0)
        signed = "if a minus sign marks a quote, take absolute values (--abs-price in the command)"
        if n_negative > _MOST_BAD_SHARE * (len(bad) + len(rows)):
            raise ValueError(
                "many of the prices are zero or negative; if they are returns, pass them as such "
                f"(in the command, drop --price for --returns), and {signed}"
            )
        tell(
            f"{counted(len(bad), 'price')} counted as missing for being zero, negative or "
            f"infinite, such as {prices[bad[0]]:g} for {describe(bad[0])}"
            + (f"; {signed}" if n_negative else "")
        )
    return rows


def filled_dates(seen: Observed, n_dates: int, *, are_prices: bool) -> NDArray[np.bool_]:
    """The holidays on which every price is the one before, or every return zero."""
    is_zero = seen.values[1:] == seen.values[:-1] if are_prices else seen.values == 0
    if not is_zero.any():
        return np.zeros(n_dates, dtype=bool)
    has_return = seen.follows_own() if are_prices else slice(None)
    dates, assets = (keys[are_prices:][has_return] for keys in (seen.dates, seen.assets))
    return filled_holidays(is_zero[has_return], dates, assets, n_dates)


def describe_filled(dates: NDArray[Any]) -> str:
    return (
        f"no price moved on {counted(len(dates), 'date')} ({shown_dates(dates)}), which look like "
        "holidays filled with the last price"
    )


def number_periods(calendar: NDArray[Any], is_open: NDArray[np.bool_], tell: Tell) -> Rows:
    """Each open date's period, from 0. The numbers jump where periods are missing."""
    dates = calendar[is_open]
    missing = missing_periods(dates)
    if missing.any():
        after = int(np.flatnonzero(missing)[0])
        tell(
            f"the dates have {counted(int(np.count_nonzero(missing)), 'gap')}, the first from "
            f"{format_cell(dates[after])} to {format_cell(dates[after + 1])}; what would span a "
            "gap counts as missing"
        )
    steps = np.zeros(len(calendar), dtype=np.int64)
    steps[np.flatnonzero(is_open)[1:]] = 1 + missing
    return np.cumsum(steps)


def price_change(prices: Floats, slots: Rows, window: int) -> Floats:
    """Over `window` periods, where slots count the periods and jump between assets.

    One ratio, not a product of returns: an unchanged price must give exactly 0, to be a tie.
    """
    change = np.full(len(prices), np.nan)
    with np.errstate(over="ignore"):
        change[window:] = prices[window:] / prices[:-window] - 1
    change[window:][slots[window:] - slots[:-window] != window] = np.nan
    return change


def side_by_side_returns(
    values: Floats, calendar: NDArray[Any], labels: Sequence[str], tell: Tell, *, are_prices: bool
) -> tuple[Rows, Floats]:
    """From prices or returns by date and asset: the rows that have returns, and those returns."""

    def describe(cell: int) -> str:
        asset, date = divmod(cell, len(calendar))
        return f"{quoted(labels[asset])} on {format_cell(calendar[date])}"

    cells = values.ravel(order="F")
    rows = usable_prices(cells, describe, tell) if are_prices else np.flatnonzero(~np.isnan(cells))
    seen = Observed(rows, *np.divmod(rows, max(len(calendar), 1)), cells[rows])
    if (is_filled := filled_dates(seen, len(calendar), are_prices=are_prices)).any():
        tell(f"{describe_filled(calendar[is_filled])} and were left out")
        seen = seen.take(~is_filled[seen.dates])
    if not are_prices:
        return np.flatnonzero(~is_filled), values[~is_filled]
    if (is_rest := np.asarray(rest_days(calendar, seen)[1].any(axis=0))).any():
        tell(
            f"left out {counted(int(is_rest.sum()), 'weekend date')} on which only some assets "
            "trade, so that each row's returns span the same days"
        )
        seen = seen.take(~is_rest[seen.dates])
    is_open = np.bincount(seen.dates, minlength=len(calendar)) > 0
    periods = number_periods(calendar, is_open, tell)
    slots = seen.assets * (periods.max(initial=0) + 2) + periods[seen.dates]
    returns = np.full(values.shape, np.nan, order="F")
    returns[seen.dates, seen.assets] = price_change(seen.values, slots, 1)
    places = np.cumsum(is_open)[seen.dates]
    if lost := int(np.count_nonzero((np.diff(places) > 1) & seen.follows_own())):
        tell(
            f"lost {counted(lost, 'return')} after a missing price; if the assets keep different "
            "holidays, keeping only the dates that all have would save them"
        )
    kept = np.flatnonzero(is_open)[1:]
    return kept, returns[kept]


def shown_dates(dates: NDArray[Any]) -> str:
    return listed(map(format_cell, dates), 3)
