"""Dates as people write them, for Python, the command and Dask alike.

One reading must hold for a whole column. Texts come trimmed and in lower case.
"""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mars marzo março maart mrz mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_EXCEL_EPOCH = datetime(1899, 12, 30)
_ORDERS = ("dmy", "mdy", "ymd")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,.]? +")
_CLOCK = re.compile(
    r"(?:t|,?\s+|:)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]m)?"
    r"\s*(?:(z|utc|gmt)|([-+])(\d\d):?(\d\d)?)?$"
)
_NUMERIC_DATE = re.compile(
    r"(\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{4}[-/m]\d{1,2}|\d{1,2}[-/]\d{4}|\d{4}[- ]?q[1-4]"
    r"|q[1-4][- ]?\d{4}|\d{4}年\d{1,2}月(\d{1,2}日)?)([t\s]+\d{1,2}:\d\d.*)?"
)
_NAMED_DATE = re.compile(
    r"(?:[a-z]{3,9},? )??(?:\d{1,4}(?:st|nd|rd|th)?[-/. ]*)?([^\W\d]{3,10})[-/., ]*\d"
    r"(?:[-/., :\d]|st|nd|rd|th|[ap]m)*"
)


class BadDate(ValueError):
    """If the text can be read in several ways, `readings` has the whole column in each order."""

    def __init__(
        self, text: str, problem: str, readings: dict[str, list[datetime]] | None = None
    ) -> None:
        super().__init__(text, problem)
        self.text, self.problem, self.readings = text, problem, readings or {}


def looks_like_date(text: str) -> bool:
    """By its shape alone. Digits without a mark between them count as a number."""
    if _NUMERIC_DATE.fullmatch(text):
        return True
    named = _NAMED_DATE.fullmatch(text)
    return named is not None and named[1] in MONTHS


def read_dates(texts: Sequence[str], order: str | None, notes: list[str]) -> list[datetime]:
    """`order` is "dmy", "mdy" or "ymd"; with None the texts must settle it themselves."""
    if all(re.fullmatch(r"-?\d{1,19}(\.\d+)?", text) for text in texts):
        return _from_serials(texts, order, notes) or _from_calendar(texts, order, notes)
    try:
        return [datetime.fromisoformat(text.upper()) for text in texts]
    except ValueError:
        return _from_calendar(texts, order, notes)


def _from_serials(texts: Sequence[str], order: str | None, notes: list[str]) -> list[datetime]:
    values = [float(text) for text in texts]
    low, high = min(values), max(values)
    if low >= 1 and high < 80_000 and order is None:
        what = "Excel dates"
        moments = [_EXCEL_EPOCH + timedelta(seconds=round(86_400 * value)) for value in values]
    elif per_second := next((u for u in (1, 1e3, 1e6, 1e9) if 2e8 * u < low <= high < 4e9 * u), 0):
        what = "Unix times"
        moments = [datetime(1970, 1, 1) + timedelta(seconds=v / per_second) for v in values]
    else:
        return []
    notes.append(f"Read the dates as {what}: {texts[0]} is {moments[0]:%Y-%m-%d}.")
    return moments


def _from_calendar(texts: Sequence[str], order: str | None, notes: list[str]) -> list[datetime]:
    split = [_split_clock(text) for text in texts]
    readings: dict[str, list[datetime]] = {}
    failures: list[int] = []
    for candidate in [order] if order else _ORDERS:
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
        if any(_day(split[at][0], other) for other in _ORDERS):
            clash = f"--date-order {order}" if order else "the dates above it"
            raise BadDate(texts[at], f"does not fit the order of day and month in {clash}")
        raise BadDate(texts[at], "is not a date; write dates like 2020-01-31")
    if len(readings) > 1 and "ymd" in readings and not _may_start_with_year(texts[0], readings):
        del readings["ymd"]
    if len(readings) > 1:
        rows = zip(texts, *readings.values(), strict=True)
        text = next(text for text, *moments in rows if len(set(moments)) > 1)
        raise BadDate(text, "is ambiguous and no other date settles it", readings)
    [moments] = readings.values()
    if not re.search(r"\d{4}", split[0][0]):
        notes.append(f"The years have two digits: {texts[0]} was read as {moments[0]:%Y-%m-%d}.")
    return moments


def _may_start_with_year(text: str, readings: dict[str, list[datetime]]) -> bool:
    """Nearly any 31/01/20 could be the 20th of January 2031, but then the days scatter."""
    days = {name: [moment.date() for moment in moments] for name, moments in readings.items()}
    spans = {name: max(own) - min(own) for name, own in days.items()}
    if not any(spans.values()):
        return re.match(r"\d\d[-/]?\d", text) is not None  # but not 31 Jan 20, or 31.01.20
    return spans["ymd"] == min(spans.values())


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
        raise BadDate(text, "has an impossible time of day") from None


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
