"""Each return, beside the return compounded over an earlier window.

Only observed values are held, in order of asset and period, so a sparse panel stays small. Each has
a slot, and slots are consecutive only where one asset has consecutive periods.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from copulars._base.options import check_choice, check_integer, check_number
from copulars._base.text import counted, format_cell, listed
from copulars._base.types import Floats
from copulars._base.warnings import warn
from copulars.signals._calendar import PERIODS, Period, closing_dates, period_numbers, stray_dates
from copulars.signals._source import Rows, Source, read_source

_MAX_PERIODS = 1_000_000


@dataclass(frozen=True)
class Recipe:
    window: int
    skip: int
    period: Period | None
    min_price: float | None
    min_history: int

    @classmethod
    def checked(
        cls, window: int, skip: int, period: Period | None, min_price: object, min_history: int
    ) -> Self:
        if period is not None:
            check_choice("period", period, PERIODS)
        return cls(
            check_integer("window", window, 1, _MAX_PERIODS),
            check_integer("skip", skip, 0, _MAX_PERIODS),
            period,
            None if min_price is None else check_number("min_price", min_price),
            check_integer("min_history", min_history, 0, _MAX_PERIODS),
        )


@dataclass(frozen=True)
class _History:
    rows: Rows
    """In the source."""
    periods: Rows
    values: Floats


def signal_panel(
    data: object,
    recipe: Recipe,
    *,
    price: Hashable | None,
    returns: Hashable | None,
    date: Hashable,
    id: Hashable,
) -> Any:
    given = {"price": price, "returns": returns}
    names = {role: name for role, name in given.items() if name is not None and name is not False}
    if not names:
        raise ValueError(
            "name the column of prices with price=, or that of returns with returns=; "
            "for a wide frame pass price=True or returns=True"
        )
    if recipe.min_price is not None and "price" not in names:
        raise ValueError("min_price needs prices; name their column with price= as well")
    source = read_source(data, names, date, id)
    from_prices = "returns" not in names
    history = _usable_prices(source) if from_prices else _usable_returns(source, recipe)
    history = _by_period(history, source, recipe, from_prices)
    n_periods = int(history.periods.max(initial=-1)) + 1
    # The padding keeps a window from reaching into the asset before.
    slots = source.assets[history.rows] * (n_periods + recipe.skip + 1) + history.periods

    over = _price_change if from_prices else _compounded
    ret = over(history.values, slots, 1)
    trailing = ret if recipe.window == 1 else over(history.values, slots, recipe.window)
    signal = _lagged(trailing, slots, recipe.skip + 1)
    keep = ~(np.isnan(signal) | np.isnan(ret))
    if not keep.any():
        needed = recipe.window + recipe.skip + 1 + from_prices
        raise ValueError(
            f"no asset has both a signal and a return: window={recipe.window} and "
            f"skip={recipe.skip} need {needed:,} periods in a row, and the longest run without a "
            f"gap has {_longest_run(slots):,}; add dates, shorten the window or drop holidays"
        )
    keep = _filtered(keep, ret, history, slots, source, recipe)

    kept = np.flatnonzero(keep)
    # A stable sort of 16-bit keys is a radix sort.
    kept = kept[
        np.argsort(history.periods[kept].astype(np.min_scalar_type(n_periods)), kind="stable")
    ]
    return source.table(history.rows[kept], history.rows[kept - 1], signal[kept], ret[kept])


def _usable_prices(source: Source) -> _History:
    prices = source.values["price"]
    is_usable = (prices > 0) & (prices < np.inf)
    if len(bad := np.flatnonzero(~is_usable & ~np.isnan(prices))):
        warn(
            f"{counted(len(bad), 'price')} counted as missing for being zero, negative or "
            f"infinite, such as {prices[bad[0]]:g} for {source.describe(bad[0])}"
        )
    rows = np.flatnonzero(is_usable)
    return _History(rows, source.dates[rows], prices[rows])


def _usable_returns(source: Source, recipe: Recipe) -> _History:
    returns = source.values["returns"]
    if len(bad := np.flatnonzero(np.isinf(returns))):
        warn(
            f"{counted(len(bad), 'infinite return')} counted as missing, "
            f"such as that of {source.describe(bad[0])}"
        )
    rows = np.flatnonzero(np.isfinite(returns))
    if len(bad := rows[returns[rows] < -1]):
        problem = (
            f"{counted(len(bad), 'return')} below -1, such as {returns[bad[0]]:g} for "
            f"{source.describe(bad[0])}; divide percentages by 100, pass log returns through "
            "expm1, and replace codes for missing values by NaN"
        )
        if recipe.window > 1 or recipe.period:
            raise ValueError(f"cannot compound {problem}")
        warn(f"kept {problem}")
    return _History(rows, source.dates[rows], returns[rows])


def _by_period(history: _History, source: Source, recipe: Recipe, from_prices: bool) -> _History:
    counts = np.bincount(history.periods, minlength=len(source.calendar))
    is_stray = stray_dates(counts)
    if recipe.period is None:
        if is_stray.any() and (span := recipe.window + recipe.skip) > 1:
            warn(
                f"most assets have no value on {counted(int(is_stray.sum()), 'date')} "
                f"({listed(map(format_cell, source.calendar[is_stray]), 3)}) and so lose up to "
                f"{span:,} later signals each time; if those are holidays, drop their rows"
            )
        return history
    if not len(history.rows):
        return history
    numbers = period_numbers(source.calendar, recipe.period)
    is_trading = (counts > 0) & ~is_stray
    closes = closing_dates(numbers, is_trading)
    if from_prices:
        kept = np.isin(history.periods, closes)
        return _History(history.rows[kept], numbers[history.periods[kept]], history.values[kept])

    # A return on a stray date after a close belongs to the next period.
    owner = np.searchsorted(closes, np.arange(len(counts)))
    needed = np.bincount(owner, weights=is_trading, minlength=len(closes) + 1)
    owners = owner[history.periods]
    starts = np.flatnonzero(np.diff(source.assets[history.rows] * len(needed) + owners, prepend=-1))
    ends = np.append(starts[1:], len(owners)) - 1
    found = np.add.reduceat(is_trading[history.periods], starts, dtype=np.int64)
    kept = (found == needed[owners[ends]]) & (owners[ends] < len(closes))
    compounded = np.multiply.reduceat(1 + history.values, starts) - 1
    ends = ends[kept]
    return _History(history.rows[ends], numbers[history.periods[ends]], compounded[kept])


def _price_change(prices: Floats, slots: Rows, window: int) -> Floats:
    """One ratio, not a product of returns: an unchanged price must give exactly 0, to be a tie."""
    change = np.full(len(prices), np.nan)
    with np.errstate(over="ignore"):
        change[window:] = prices[window:] / prices[:-window] - 1
    change[window:][slots[window:] - slots[:-window] != window] = np.nan
    return change


def _compounded(returns: Floats, slots: Rows, window: int) -> Floats:
    """Products by doubling. Unlike a running product, they depend on their own window alone."""
    if window == 1:
        return returns
    result = np.full(len(returns), np.nan)
    count = len(returns) - window + 1
    if count > 0:
        product, blocks, size, done = np.ones(count), 1 + returns, 1, 0
        with np.errstate(over="ignore", invalid="ignore"):
            while size <= window:
                if window & size:
                    product *= blocks[done : done + count]
                    done += size
                blocks, size = blocks[:-size] * blocks[size:], 2 * size
        is_whole = slots[window - 1 :] - slots[:count] == window - 1
        result[window - 1 :] = np.where(is_whole, product - 1, np.nan)
    return result


def _lagged(values: Floats, slots: Rows, lag: int) -> Floats:
    """The same asset's value `lag` periods earlier, or NaN."""
    wanted = slots - lag
    places = np.maximum(np.arange(len(slots)) - lag, 0)
    after_gap = np.flatnonzero(slots[places] != wanted)
    places[after_gap] = np.searchsorted(slots, wanted[after_gap])
    return np.where(slots[places] == wanted, values[places], np.nan)


def _filtered(
    keep: NDArray[np.bool_],
    ret: Floats,
    history: _History,
    slots: Rows,
    source: Source,
    recipe: Recipe,
) -> NDArray[np.bool_]:
    """Both filters use only what was known before the return was earned."""
    if recipe.min_price is not None:
        keep = keep & (_lagged(source.values["price"][history.rows], slots, 1) >= recipe.min_price)
        if not keep.any():
            raise ValueError(f"min_price={recipe.min_price:g} leaves no rows; lower it")
    if recipe.min_history:
        has_return = ~np.isnan(ret)
        earlier = np.cumsum(has_return) - has_return
        is_first = np.diff(source.assets[history.rows], prepend=-1) != 0
        of_other_assets = np.maximum.accumulate(np.where(is_first, earlier, 0))
        keep = keep & (earlier - of_other_assets >= recipe.min_history)
        if not keep.any():
            raise ValueError(f"min_history={recipe.min_history:,} leaves no rows; lower it")
    return keep


def _longest_run(slots: Rows) -> int:
    breaks = np.flatnonzero(np.diff(slots) != 1) + 1
    return int(np.diff(breaks, prepend=0, append=len(slots)).max())
