"""Dates as people write them. One reading must hold for the whole column."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone

import polars as pl

from copulars._base.text import quoted
from copulars._data.files.cells import MONTHS, PADDING, BadCell, is_missing
from copulars._data.files.options import ReadOptions

_EXCEL_EPOCH = datetime(1899, 12, 30)
_CLOCK = re.compile(
    r"(?:t|,?\s+|:)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]m)?"
    r"\s*(?:(z|utc|gmt)|([-+])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,.]? +")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NOT_A_DATE = "is not a date; write dates like 2020-01-31"


def parse_dates(column: pl.Series, options: ReadOptions, notes: list[str]) -> pl.Series:
    """Dates; datetimes if there are times of day; or integers that merely number the periods."""
    if column.dtype == pl.Date:
        return column
    if isinstance(column.dtype, pl.Datetime):
        local = column.dt.replace_time_zone(None)
        return local.dt.date() if (local.dt.time() == time()).all() else column
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Boolean):
        raise ValueError(f"column {quoted(column.name)} holds {column.dtype}, not dates")
    if column.dtype.is_float():
        column = column.fill_nan(None)
    elif not column.dtype.is_integer():
        column = column.cast(pl.String)

    # A panel has few dates for its rows, so each is parsed once.
    distinct = column.unique(maintain_order=True).drop_nulls()
    if column.dtype == pl.String and distinct.str.contains(r"^[12]\d{3}-\d\d-\d\d$").all():
        parsed = column.str.to_date("%Y-%m-%d", strict=False)
        if parsed.null_count() == column.null_count() and not options.missing:
            return parsed
    texts = {cell: unicodedata.normalize("NFKC", str(cell)).strip(PADDING) for cell in distinct}
    texts = {cell: text for cell, text in texts.items() if not is_missing(text, options.missing)}
    if not texts:
        raise ValueError(f"column {quoted(column.name)} holds no dates")
    try:
        values = _parse_all([text.lower() for text in texts.values()], options.date_order, notes)
    except BadCell as error:
        cell = next(cell for cell, text in texts.items() if text.lower() == error.cell)
        raise BadCell(cell, error.problem) from None
    old = pl.Series(list(texts), dtype=column.dtype)
    return column.replace_strict(old, values, default=None, return_dtype=values.dtype)


def _parse_all(texts: list[str], order: str | None, notes: list[str]) -> pl.Series:
    if all(re.fullmatch(r"-?\d{1,19}(\.\d+)?", text) for text in texts):
        if all(re.fullmatch(r"-?\d{1,4}(\.0+)?", text) for text in texts):
            return pl.Series([int(float(text)) for text in texts])
        if (moments := _from_serials(texts, order, notes)) is not None:
            return _as_series(moments)
    return _as_series(_from_calendar(texts, order, notes))


def _as_series(moments: list[datetime]) -> pl.Series:
    if all(moment.time() == time() for moment in moments):
        return pl.Series([moment.date() for moment in moments])
    return pl.Series([m.astimezone(UTC).replace(tzinfo=None) if m.tzinfo else m for m in moments])


def _from_serials(texts: list[str], order: str | None, notes: list[str]) -> list[datetime] | None:
    values = [float(text) for text in texts]
    low, high = min(values), max(values)
    if low >= 1 and high < 80_000 and order is None:
        what = "Excel dates"
        moments = [_EXCEL_EPOCH + timedelta(seconds=round(86_400 * value)) for value in values]
    elif per_second := next((u for u in (1, 1e3, 1e6, 1e9) if 2e8 * u < low <= high < 4e9 * u), 0):
        what = "Unix times"
        moments = [datetime(1970, 1, 1) + timedelta(seconds=v / per_second) for v in values]
    else:
        return None
    notes.append(f"Read the dates as {what}: {texts[0]} is {moments[0]:%Y-%m-%d}.")
    return moments


def _from_calendar(texts: list[str], order: str | None, notes: list[str]) -> list[datetime]:
    split = [_split_clock(text) for text in texts]
    readings: dict[str, list[datetime]] = {}
    failures: list[int] = []
    for candidate in [order] if order else _ORDER_NAMES:
        moments: list[datetime] = []
        for day, clock in split:
            if (found := _day(day, candidate)) is None:
                failures.append(len(moments))
                break
            moments.append(datetime.combine(found, clock))
        else:
            if moments not in readings.values():
                readings[candidate] = moments
    if not readings:
        at = max(failures)
        if any(_day(split[at][0], other) for other in _ORDER_NAMES):
            clash = f"--date-order {order}" if order else "the dates above it"
            raise BadCell(texts[at], f"does not fit the order of day and month in {clash}")
        raise BadCell(texts[at], _NOT_A_DATE)
    # Nearly any 31/01/20 could be the 20th of January 2031, but then the days scatter over decades.
    if len(readings) > 1 and "ymd" in readings:
        spans = {name: _span(moments) for name, moments in readings.items()}
        if spans["ymd"] > min(spans.values()):
            del readings["ymd"]
    if len(readings) > 1:
        _refuse_ambiguous(texts, readings)
    [moments] = readings.values()
    if not re.search(r"\d{4}", split[0][0]):
        notes.append(f"The years have two digits: {texts[0]} was read as {moments[0]:%Y-%m-%d}.")
    return moments


def _span(moments: Sequence[datetime]) -> timedelta:
    days = [moment.date() for moment in moments]
    return max(days) - min(days)


def _refuse_ambiguous(texts: list[str], readings: dict[str, list[datetime]]) -> None:
    at = next(i for i, row in enumerate(zip(*readings.values(), strict=True)) if len(set(row)) > 1)
    choices = " or ".join(
        f"--date-order {name} ({moments[at].day} {moments[at]:%B %Y})"
        for name, moments in readings.items()
    )
    raise BadCell(texts[at], f"is ambiguous and no other date settles it; pass {choices}")


def _split_clock(text: str) -> tuple[str, time]:
    found = _CLOCK.search(text)
    if found is None:
        return text, time()
    hour, minute, second, fraction, half, utc, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    micro = int((fraction or "")[:6].ljust(6, "0"))
    try:
        zone = UTC if utc else None
        if sign:
            offset = timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0))
            zone = timezone(offset if sign == "+" else -offset)
        return text[: found.start()], time(hours, int(minute), int(second or 0), micro, zone)
    except ValueError:
        raise BadCell(text, "has an impossible time of day") from None


def _day(text: str, order: str) -> date | None:
    """The day that the text means if doubtful parts come in this order."""
    text = _WEEKDAY.sub("", re.sub(r"(?<=\d)(st|nd|rd|th)\b|(?<=^\d{8})\.0+$", "", text))
    for pattern, parts_of in _FORMS:
        if found := pattern.fullmatch(text):
            try:
                year, month, day = parts_of(found.groups(), order)
                result = date(_year(year), MONTHS.get(month) or int(month), int(day))
            except ValueError:
                continue
            if 1600 <= result.year <= 2200:
                return result
    return None


def _year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits)
    # Market data lie in the past, back to 1926, so no fixed pivot would do.
    recent = 2000 + int(digits)
    return recent if recent <= date.today().year + 1 else recent - 100


def _ordered(parts: Sequence[str], order: str) -> Sequence[str]:
    return [parts[order.index(letter)] for letter in "ymd"]


def _packed(parts: Sequence[str], order: str) -> Sequence[str]:
    """31012020 or 200131, perhaps without its leading zero."""
    digits = parts[0].zfill(8 if len(parts[0]) > 6 else 6)
    return _ordered((digits[:2], digits[2:4], digits[4:]), order)


def _named_month(parts: Sequence[str], order: str) -> Sequence[str]:
    return parts if order == "ymd" and len(parts[2]) < 4 else parts[::-1]


_WORD = r"([^\W\d_]{3,10})"
_GAP = r"[-/., ]*"
_YEAR = r"(\d{4}|\d\d)"
_FORMS: list[tuple[re.Pattern[str], Callable[[Sequence[str], str], Sequence[str]]]] = [
    (re.compile(pattern), parts_of)
    for pattern, parts_of in (
        (r"(\d{4})[-/. 年](\d\d?)[-/. 月](\d\d?)日?", lambda p, _: p),
        (r"(\d{4})(\d\d)(\d\d)", lambda p, _: p),
        (r"(\d{4})(?:[-/m年](\d\d?)月?|(\d\d)(?:\.0+)?)", lambda p, _: (p[0], p[1] or p[2], "1")),
        (r"(\d\d?)[-/.](\d{4})", lambda p, _: (p[1], p[0], "1")),
        (r"(\d{4})[- ]?q([1-4])", lambda p, _: (p[0], str(3 * int(p[1]) - 2), "1")),
        (r"q([1-4])[- ]?(\d{4})", lambda p, _: (p[1], str(3 * int(p[0]) - 2), "1")),
        (rf"(\d\d?)[-/. ](\d\d?)[-/. ]{_YEAR}", _ordered),
        (r"(\d{5,8})", _packed),
        (rf"(\d{{4}}){_GAP}{_WORD}{_GAP}(\d\d?)?", lambda p, _: (p[0], p[1], p[2] or "1")),
        (rf"(\d\d?){_GAP}{_WORD}{_GAP}{_YEAR}", _named_month),
        (rf"{_WORD}{_GAP}{_YEAR}", lambda p, _: (p[1], p[0], "1")),
        (rf"{_WORD}{_GAP}(\d\d?)[-/., ]+{_YEAR}", lambda p, _: (p[2], p[0], p[1])),
    )
]
