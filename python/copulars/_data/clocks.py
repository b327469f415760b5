"""The dates of several tables on one clock, whatever the zone, unit and type of each."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from copulars._base.text import format_cell, quoted
from copulars._data.dates import CodedDates, Times, as_calendar, clock_keys, date_keys, is_days

_MONTH_END = np.timedelta64(5, "D")


class CommonDates(NamedTuple):
    keys: NDArray[Any]
    """Every date of any table, sorted."""
    instants: Times | None
    places: list[NDArray[np.intp]]
    """For each table, where its own keys are in `keys`."""


def common_dates(tables: Mapping[Any, CodedDates]) -> CommonDates:
    """One instant is one date. Daily tables may match by day instead, and month-ends by month."""
    keys, instants = _of_one_kind(tables), [dates.instants for dates in tables.values()]
    exact = [own if utc is None else utc for own, utc in zip(keys, instants, strict=True)]
    is_mixed = len({utc is None for utc in instants}) > 1
    if _all_equal(keys) and (is_mixed or _all_equal(exact)):
        return CommonDates(keys[0], instants[0], [np.arange(len(keys[0]))] * len(keys))
    if keys[0].dtype.kind != "M":
        return _union(keys)
    days = [own.astype("datetime64[D]") for own in keys]
    if all(map(_is_daily, keys)):
        if _are_month_ends(days) and not _all_equal(days):
            months = _union([own.astype("datetime64[M]") for own in days])
            last = np.full(len(months.keys), np.iinfo(np.int64).min)
            np.maximum.at(last, np.concatenate(months.places), np.concatenate(days).view(np.int64))
            return months._replace(keys=last.view("datetime64[D]"))
        by_day, by_instant = _count_shared(days), _count_shared(exact)
        # A series moved to another zone can gain one match by day at its end.
        if all(map(is_days, keys)) or by_day > by_instant + (by_instant > 0):
            return _union(days)
    elif is_mixed and not _all_equal(exact) and not all(map(np.array_equal, keys, exact)):
        names = {dates.instants is None: quoted(name) for name, dates in tables.items()}
        raise ValueError(
            f"the times of {names[False]} have a time zone and those of {names[True]} have none, "
            "so they cannot be matched; give a zone to both or to neither"
        )
    utc, _, places = _union(exact)
    zoned = [k for k, own in enumerate(instants) if own is not None and len(own)]
    if not zoned:
        return CommonDates(utc, None, places)
    shown = next((k for k in zoned if is_days(keys[k])), zoned[0])
    nearest = np.searchsorted(exact[shown], utc).clip(max=len(exact[shown]) - 1)
    local = utc + (keys[shown] - exact[shown])[nearest]
    merged = clock_keys(local, utc)
    return CommonDates(merged if (merged[1:] > merged[:-1]).all() else utc, utc, places)


def _of_one_kind(tables: Mapping[Any, CodedDates]) -> list[NDArray[Any]]:
    keys = [dates.keys for dates in tables.values()]
    dated = [name for name, dates in tables.items() if dates.keys.dtype.kind == "M"]
    for place, name in enumerate(tables if dated else ()):
        own = keys[place]
        times = as_calendar(own) if len(own) else own.astype("datetime64[D]")
        if times is None:
            raise ValueError(
                f"{quoted(dated[0])} has dates and {quoted(name)} only row numbers, such as "
                f"{format_cell(own[0])}; give dates to all"
            )
        keys[place] = times
    return keys


def _are_month_ends(days: Sequence[Times]) -> bool:
    """Whether each has a date a month, close to its end: the last day, or the last business day."""
    months = [own.astype("datetime64[M]") for own in days]
    return all(
        len(own) > 2
        and (month[1:] > month[:-1]).all()
        and ((own + _MONTH_END).astype("datetime64[M]") > month).all()
        for own, month in zip(days, months, strict=True)
    )


def _is_daily(keys: Times) -> bool:
    days = keys.astype("datetime64[D]")
    return is_days(keys) or (len(days) > 1 and bool((days[1:] > days[:-1]).all()))


def _all_equal(arrays: Sequence[NDArray[Any]]) -> bool:
    return all(np.array_equal(arrays[0], other) for other in arrays[1:])


def _count_shared(arrays: Sequence[NDArray[Any]]) -> int:
    return len(reduce(np.intersect1d, arrays))


def _union(arrays: Sequence[NDArray[Any]]) -> CommonDates:
    keys = np.unique(np.concatenate(arrays))
    return CommonDates(date_keys(keys), None, [np.searchsorted(keys, own) for own in arrays])
