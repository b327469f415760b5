"""Dates of any type, as keys that sort in time order, and which column holds them.

A key is a `datetime64` (in days if no date has a time of day), or a number where the dates came as
numbers. A stamp with a time zone is keyed as its own clock shows it; see `clock_keys`.
"""

import datetime
import numbers
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars._base.text import quoted
from copulars._base.types import Floats
from copulars._data.columns import series_numbers
from copulars._data.date_grammar import BadDate, looks_like_date, read_dates
from copulars._data.dtypes import ordinary
from copulars._data.key_names import DATE_NAMES, DATE_PARTS, ID_NAMES, OTHER_KEYS, plain_name
from copulars._data.labels import Coded, Vector, code_labels
from copulars._data.numbered_dates import FIRST_YEAR, are_dates

Times: TypeAlias = NDArray[Any]

_BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "<na>", "null", "none"})
_PROBED_CELLS = 20
_UNIX_EPOCH_IN_EXCEL = 25_569


@dataclass(frozen=True)
class CodedDates(Coded):
    instants: Times | None = None
    """Each key in UTC, if the dates came with a time zone."""


class AmbiguousDates(ValueError):
    """Day and month cannot be told apart. `is_rising` if the dates rise either way."""

    is_rising = False


def code_dates(values: Vector, label: object = "date") -> CodedDates:
    instants = None

    def normalise(distinct: NDArray[Any]) -> NDArray[Any]:
        nonlocal instants
        keys, utc = _keys_and_instants(distinct, label)
        if utc is not None:
            instants = utc[np.unique(keys, return_index=True)[1]]
        return keys

    coded = code_labels(values, normalise)
    count = int(np.count_nonzero(coded.keys == coded.keys))  # A blank text sorts last.
    codes = coded.codes if count == len(coded.keys) else np.minimum(coded.codes, np.uint32(count))
    instants = None if instants is None else instants[:count]
    return CodedDates(coded.keys[:count], codes, coded.run_ends, instants)


def code_row_dates(values: Vector, label: object) -> CodedDates:
    """`code_dates`, but quick where each row has a time of its own and they rise."""
    local, utc = values, None
    if isinstance(values, nw.Series) and values.dtype in (nw.Date, nw.Datetime):
        if getattr(values.dtype, "time_zone", None):
            utc = values.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        local = (values if utc is None else values.dt.replace_time_zone(None)).to_numpy()
    is_time = isinstance(local, np.ndarray) and local.dtype.kind == "M" and len(local) > 1
    if is_time and (local[1:] > local[:-1]).all():
        keys = date_keys(np.asarray(local))
        return CodedDates(keys, np.arange(len(keys), dtype=np.uint32), None, utc)
    return code_dates(values, label)


def date_keys(distinct: NDArray[Any]) -> NDArray[Any]:
    """Times or numbers in the coarsest type that holds them."""
    if distinct.dtype.kind == "M":
        for unit in ("D", "us"):
            coarse = distinct.astype(f"datetime64[{unit}]")
            if ((coarse == distinct) | np.isnat(distinct)).all():
                return coarse
        return distinct
    if distinct.dtype.kind == "f" and (distinct != np.clip(distinct.round(), -1e18, 1e18)).any():
        return distinct.astype(np.float64)
    return distinct.astype(np.int64)


def clock_keys(local: Times, utc: Times) -> Times:
    """Local times, so that a stamp stays on its own day; UTC if a clock change would mix them.

    Midnights name days, in whatever zones.
    """
    keys = date_keys(local)
    if is_days(keys):
        return keys
    shown, true = (np.unique(times, return_inverse=True)[1] for times in (local, utc))
    return keys if np.array_equal(shown, true) else date_keys(utc)


def is_days(keys: NDArray[Any]) -> bool:
    return bool(keys.dtype == np.dtype("datetime64[D]"))


def as_calendar(keys: NDArray[Any]) -> Times | None:
    """Keys as times, or None if they only number the periods.

    Numbers such as 20200131 stay numbers in results, so that those join with the input.
    """
    if keys.dtype.kind == "M":
        return keys
    if not len(keys) or not keys.min() >= _UNIX_EPOCH_IN_EXCEL:
        return None
    try:
        moments = read_dates([str(key) for key in keys.tolist()], None, [])
    except BadDate:
        return None
    times = date_keys(np.array(moments, dtype="datetime64[us]"))
    return times if np.array_equal(np.argsort(times), np.argsort(keys)) else None


def holds_dates(values: Vector, name: object = None) -> bool:
    """Judged by the contents. The name matters only for numbers, which may be ids or periods."""
    if isinstance(values, nw.Series):
        values = ordinary(values)
        if values.dtype in (nw.Date, nw.Datetime):
            return True
        if values.dtype.is_numeric():
            return _may_be_dates(values, name) and holds_dates(series_numbers(values, name), name)
        cells = values.head(_PROBED_CELLS).drop_nulls().to_list()
        cells = cells or values.drop_nulls().head(_PROBED_CELLS).to_list()
    elif values.ndim != 1 or values.dtype.kind not in "OSUTfiu":
        return values.dtype.kind == "M"
    elif values.dtype.kind in "fiu":
        return _may_be_dates(values, name) and _numbers_are_dates(values.astype(np.float64), name)
    else:
        cells = values[:_PROBED_CELLS].tolist()
    cells = [_tidy(cell) if isinstance(cell, str | bytes) else cell for cell in cells]
    cells = [cell for cell in cells if str(cell).lower() not in _BLANKS]
    if cells and all(isinstance(cell, str) and cell.isdecimal() for cell in cells):
        return holds_dates(np.array(cells, dtype=np.float64), name)
    return bool(cells) and all(map(_is_date, cells))


def _is_date(cell: object) -> bool:
    if isinstance(cell, str):
        return len(cell) <= 64 and looks_like_date(cell)
    return isinstance(getattr(cell, "start_time", cell), datetime.date | np.datetime64)


def _may_be_dates(values: Vector, name: object) -> bool:
    """A quick look, at the name and the first number."""
    if plain_name(name) in DATE_NAMES:
        return True
    if not len(values) or plain_name(name) in (*ID_NAMES, *OTHER_KEYS):
        return False
    first = values[0]
    return (
        isinstance(first, numbers.Real) and float(first) >= FIRST_YEAR and float(first).is_integer()
    )


def _numbers_are_dates(values: Floats, name: object) -> bool:
    known = values[np.isfinite(values)]
    if plain_name(name) in DATE_NAMES:
        # The returns of a ticker DATE are neither whole nor sorted.
        return bool((known % 1 == 0).all()) or len(set(np.sign(np.diff(known))) - {0}) < 2
    return are_dates(known, leading=plain_name(name) in DATE_PARTS)


def _keys_and_instants(distinct: NDArray[Any], label: object) -> tuple[NDArray[Any], Times | None]:
    if distinct.dtype.kind not in "OSUT" or not len(distinct):
        return _in_calendar_order(date_keys(distinct)), None
    values = distinct.tolist()
    if all(isinstance(value, numbers.Number) for value in values):
        whole = all(isinstance(value, numbers.Integral) for value in values)
        return _keys_and_instants(np.array(values, dtype=None if whole else np.float64), label)
    texts = {value: _tidy(value) for value in values if isinstance(value, str | bytes)}
    if len(texts) == len(values) and all(re.fullmatch(r"-?\d{1,18}", t) for t in texts.values()):
        return _keys_and_instants(np.array([int(texts[value]) for value in values]), label)
    parsed = _parse({cell: text for cell, text in texts.items() if text not in _BLANKS}, label)
    moments = [
        parsed.get(value, np.datetime64("NaT")) if value in texts else value for value in values
    ]
    moments = [getattr(moment, "start_time", moment) for moment in moments]  # pandas periods
    for moment in moments:
        if not isinstance(moment, datetime.date | np.datetime64):
            raise _unreadable(label, moment, "is not a date like the others")
    return _on_clocks(moments)


def _in_calendar_order(keys: NDArray[Any]) -> NDArray[Any]:
    """Numbers such as 31012020 do not sort in time order, so they become dates."""
    if keys.dtype.kind != "i" or len(keys) < 2 or keys.min() < 1_011_900 or keys.max() > 31_122_099:
        return keys
    if (
        not are_dates(keys.astype(np.float64), leading=False)
        and (abs(keys % 10_000 - 2000) < 100).all()
    ):
        with suppress(BadDate):
            moments = read_dates([str(key) for key in keys.tolist()], None, [])
            return np.array(moments, dtype="datetime64[D]")
    return keys


def _on_clocks(moments: Sequence[Any]) -> tuple[Times, Times | None]:
    zoned = [getattr(moment, "tzinfo", None) is not None for moment in moments]
    bare = (m.replace(tzinfo=None) if has else m for m, has in zip(moments, zoned, strict=True))
    local = np.array([np.datetime64(getattr(moment, "asm8", moment)) for moment in bare])
    if not any(zoned):
        return date_keys(local), None
    offsets = [m.utcoffset() if has else 0 for m, has in zip(moments, zoned, strict=True)]
    utc = local - np.array(offsets, dtype="timedelta64[s]")
    return clock_keys(local, utc), utc


def _tidy(cell: str | bytes) -> str:
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    return unicodedata.normalize("NFKC", text).strip().lower()


def _parse(texts: dict[Any, str], label: object) -> dict[Any, datetime.datetime]:
    if not texts:
        return {}
    try:
        return dict(zip(texts, read_dates(list(texts.values()), None, []), strict=True))
    except BadDate as error:
        cell = next(cell for cell, text in texts.items() if text == error.text)
        if not error.readings:
            problem = error.problem.partition(";")[0].replace("a date", "a date like the others")
            raise _unreadable(label, cell, problem) from None
        words = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
        ambiguity = AmbiguousDates(
            f"column {quoted(label)} has dates such as {quoted(cell)} that could be "
            f"{' or '.join(map(words.__getitem__, error.readings))}; convert them to dates, or "
            "write them as YYYY-MM-DD"
        )
        ambiguity.is_rising = all(one == sorted(one) for one in error.readings.values())
        raise ambiguity from None


def _unreadable(label: object, value: object, problem: str) -> ValueError:
    return ValueError(
        f"column {quoted(label)} holds {quoted(value)}, which {problem}; "
        "use dates, YYYY-MM-DD text or period numbers"
    )
