"""Each return, beside the return compounded over an earlier window.

Only observed values are held, in order of asset and period, so a sparse panel stays small. Each has
a slot, and slots are consecutive only where one asset has consecutive periods.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from copulars._base.options import check_choice, check_flag, check_integer, check_number
from copulars._base.text import counted
from copulars._base.types import Floats
from copulars._base.warnings import warn
from copulars._data.calendars import Observed, Rows
from copulars._data.cautions import return_cautions
from copulars._data.prices import price_change, usable_prices
from copulars.signals._calendar import PERIODS, AssetHistory, Period, by_date, by_period
from copulars.signals._source import SourceRows, read_source

_MAX_PERIODS = 1_000_000


@dataclass(frozen=True)
class Recipe:
    window: int
    skip: int
    period: Period | None
    min_price: float | None
    min_history: int
    keep_missing: bool

    @classmethod
    def checked(
        cls,
        window: int,
        skip: int,
        period: Period | None,
        min_price: object,
        min_history: int,
        keep_missing: bool,
    ) -> Self:
        if period is not None:
            check_choice("period", period, PERIODS)
        return cls(
            check_integer("window", window, 1, _MAX_PERIODS),
            check_integer("skip", skip, 0, _MAX_PERIODS),
            period,
            None if min_price is None else check_number("min_price", min_price),
            check_integer("min_history", min_history, 0, _MAX_PERIODS),
            check_flag("keep_missing", keep_missing),
        )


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
    history = _read_history(source, recipe, from_prices)
    lag = recipe.skip + 1
    # The padding keeps a window from reaching into the asset before.
    slots = history.assets * (history.closes.shape[1] + lag) + history.periods

    over = price_change if from_prices else _compounded
    returned = over(history.values, slots, 1)
    signal = returned if recipe.window == 1 else over(history.values, slots, recipe.window)
    # From here on, a value's place stands for the period that its signal is about.
    closes = np.pad(history.closes, ((0, 0), (0, lag)), constant_values=-1)
    dates = closes[history.kinds[history.assets] if len(closes) > 1 else 0, history.periods + lag]
    known = _last_known(slots, recipe.skip)
    ret = _value_at(returned, slots, np.minimum(known + 1, len(slots) - 1), slots + lag)
    is_paired = ~(np.isnan(signal) | np.isnan(ret))
    if not is_paired.any():
        raise _no_pairs(recipe, from_prices, _longest_run(slots))
    keep = ~np.isnan(signal) & (dates >= 0) if recipe.keep_missing else is_paired
    if recipe.min_price is not None:
        prices = source.values["price"][history.rows]
        keep &= _value_at(prices, slots, known, slots + recipe.skip) >= recipe.min_price
        if not keep.any():
            raise ValueError(f"min_price={recipe.min_price:g} leaves no rows; lower it")
    if recipe.min_history:
        keep &= _returns_so_far(returned, history.assets)[known] >= recipe.min_history
        if not keep.any():
            raise ValueError(f"min_history={recipe.min_history:,} leaves no rows; lower it")

    kept = np.flatnonzero(keep)
    # A stable sort of 16-bit keys is a radix sort.
    small = np.min_scalar_type(len(source.calendar))
    kept = kept[np.argsort(dates[kept].astype(small), kind="stable")]
    return source.table(dates[kept], history.rows[known[kept]], signal[kept], ret[kept])


def _read_history(source: SourceRows, recipe: Recipe, from_prices: bool) -> AssetHistory:
    values = source.values["price" if from_prices else "returns"]
    if from_prices:
        rows = usable_prices(values, source.describe, warn)
    else:
        rows = _usable_returns(source, recipe)
    if not len(rows):
        raise _no_pairs(recipe, from_prices, 0)
    seen = Observed(rows, source.assets[rows], source.dates[rows], values[rows])
    if recipe.period is None:
        return by_date(seen, source.calendar, from_prices)
    return by_period(seen, source.calendar, from_prices, recipe.period)


def _no_pairs(recipe: Recipe, from_prices: bool, longest_run: int) -> ValueError:
    needed = recipe.window + recipe.skip + 1 + from_prices
    return ValueError(
        f"no asset has both a signal and a return: window={recipe.window} and "
        f"skip={recipe.skip} need {needed:,} periods in a row, and the longest run without a "
        f"gap has {longest_run:,}; add dates, shorten the window or drop holidays"
    )


def _usable_returns(source: SourceRows, recipe: Recipe) -> Rows:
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
            f"{source.describe(bad[0])}; divide percentages by 100 (--percent in the command), "
            "pass log returns through expm1, and replace codes for missing values by NaN"
        )
        if recipe.window > 1 or recipe.period:
            raise ValueError(f"cannot compound {problem}")
        warn(f"kept {problem}")
    else:
        for caution in return_cautions(returns[rows], "the column of returns"):
            warn(caution)
    return rows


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


def _last_known(slots: Rows, skip: int) -> Rows:
    """For each value, the place of its asset's last one no more than `skip` periods later."""
    places = np.minimum(np.arange(len(slots)) + skip, len(slots) - 1)
    past_gap = np.flatnonzero(slots[places] != slots + skip)
    places[past_gap] = np.searchsorted(slots, slots[past_gap] + skip, "right") - 1
    return places


def _value_at(values: Floats, slots: Rows, places: Rows, wanted: Rows) -> Floats:
    return np.where(slots[places] == wanted, values[places], np.nan)


def _returns_so_far(returns: Floats, assets: Rows) -> Rows:
    has_return = ~np.isnan(returns)
    counts = np.cumsum(has_return)
    is_first = np.diff(assets, prepend=-1) != 0
    return np.asarray(counts - np.maximum.accumulate(np.where(is_first, counts - has_return, 0)))


def _longest_run(slots: Rows) -> int:
    breaks = np.flatnonzero(np.diff(slots) != 1) + 1
    return int(np.diff(breaks, prepend=0, append=len(slots)).max())
