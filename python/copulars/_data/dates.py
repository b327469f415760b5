"""Dates of any type, as keys that sort in time order.

A key is a `datetime64` (in days if no date has a time of day), or a number for numbered periods.
"""

import datetime
import numbers
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.text import quoted
from copulars._data.labels import Coded, Vector, code_labels

_DAY_AND_MONTH = [
    f"%{first}{mark}%{second}{mark}%{year}{time}"
    for year in "Yy"
    for time in ("", " %H:%M", " %H:%M:%S")
    for mark in "/.-"
    for first, second in ("dm", "md")
]
_UNAMBIGUOUS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y/%m/%d %H:%M", "%Y/%m/%d %H:%M:%S"),
    *("%Y-%m", "%Y/%m", "%YM%m", "%m/%Y"),
    *(
        layout.replace("month", month).replace("year", year)
        for year in ("%Y", "%y")
        for month in ("%b", "%B")
        for layout in ("%d month year", "%d-month-year", "%dmonthyear", "month %d, year")
    ),
    *("%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y", "%b-%Y", "%Y-%b"),
]


def code_dates(values: Vector, label: object = "date") -> Coded:
    return code_labels(values, lambda distinct: date_keys(distinct, label))


def date_keys(distinct: NDArray[Any], label: object = "date") -> NDArray[Any]:
    """The key of each of some dates, none of them missing."""
    if distinct.dtype.kind in "OSUT" and len(distinct):
        distinct = _from_objects(distinct.tolist(), label)
    if distinct.dtype.kind == "M":
        days = distinct.astype("datetime64[D]")
        micros = distinct.astype("datetime64[us]")
        return (
            days if (days == distinct).all() else micros if (micros == distinct).all() else distinct
        )
    if distinct.dtype.kind == "f" and (distinct != np.clip(distinct.round(), -1e18, 1e18)).any():
        return distinct.astype(np.float64)
    return distinct.astype(np.int64)


def _from_objects(values: list[Any], label: object) -> NDArray[Any]:
    if all(isinstance(value, numbers.Real) for value in values):
        return np.array(values)
    if all(isinstance(value, str | bytes) for value in values):
        texts = [
            (v.decode(errors="replace") if isinstance(v, bytes) else v).strip() for v in values
        ]
        if all(re.fullmatch(r"-?\d{1,18}", text) for text in texts):
            return np.array([int(text) for text in texts])
        values = _parse(texts, label)
    values = [getattr(value, "start_time", value) for value in values]  # pandas periods
    for value in values:
        if not isinstance(value, datetime.date | np.datetime64):
            raise _unreadable(label, value)
    return _without_zones(values)


def _without_zones(moments: Sequence[Any]) -> NDArray[Any]:
    """Local times, so that midnight in Tokyo keeps its day; UTC if a clock change mixes them."""
    if all(getattr(moment, "tzinfo", None) is None for moment in moments):
        return np.array([np.datetime64(getattr(m, "asm8", m)) for m in moments])
    local = np.array([moment.replace(tzinfo=None) for moment in moments], dtype="datetime64[us]")
    offsets = [moment.utcoffset() or datetime.timedelta() for moment in moments]
    utc = local - np.array(offsets, dtype="timedelta64[us]")
    shown, true = (np.unique(times, return_inverse=True)[1] for times in (local, utc))
    return local if np.array_equal(shown, true) else utc


def _parse(texts: Sequence[str], label: object) -> list[datetime.datetime]:
    readers = [datetime.datetime.fromisoformat, _quarter, *map(_reader, _UNAMBIGUOUS)]
    for read in readers:
        if dates := _read_all(read, texts):
            return dates
    readings = [dates for form in _DAY_AND_MONTH if (dates := _read_all(_reader(form), texts))]
    if not readings:
        readers += map(_reader, _DAY_AND_MONTH)
        read = next((read for read in readers if _read_all(read, texts[:1])), readers[0])
        raise _unreadable(label, next(text for text in texts if not _read_all(read, [text])))
    for text, one, other in zip(texts, readings[0], readings[-1], strict=True):
        if one != other:
            raise ValueError(
                f"column {quoted(label)} has dates such as {quoted(text)} that could be day-first "
                "or month-first; convert them to dates, or write them as YYYY-MM-DD"
            )
    return readings[0]


def _reader(form: str) -> Callable[[str], datetime.datetime]:
    return lambda text: datetime.datetime.strptime(text, form)


def _quarter(text: str) -> datetime.datetime:
    match = re.fullmatch(r"(\d{4})[- ]?[Qq]([1-4])", text)
    if match is None:
        raise ValueError(text)
    return datetime.datetime(int(match[1]), 3 * int(match[2]) - 2, 1)


def _read_all(
    read: Callable[[str], datetime.datetime], texts: Sequence[str]
) -> list[datetime.datetime]:
    try:
        return [read(text) for text in texts]
    except ValueError:
        return []


def _unreadable(label: object, value: object) -> ValueError:
    return ValueError(
        f"column {quoted(label)} holds {quoted(value)}, which is not a date like the others; "
        "use dates, YYYY-MM-DD text or period numbers"
    )
