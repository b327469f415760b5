"""A file's column of dates, read by the grammar that Python input shares."""

import re
import unicodedata
import zoneinfo
from collections.abc import Sequence
from datetime import UTC, datetime, time

import polars as pl

from copulars._base.text import quoted
from copulars._data.clocks import common_dates
from copulars._data.date_grammar import BadDate, read_dates
from copulars._data.dates import code_dates, is_days
from copulars._data.files.cells import PADDING, BadCell, is_missing
from copulars._data.files.options import ReadOptions
from copulars._data.labels import as_vector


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
    texts = {c: text.lower() for c, text in texts.items() if not is_missing(text, options.missing)}
    if not texts:
        raise ValueError(f"column {quoted(column.name)} holds no dates")
    try:
        values = _parse_all(list(texts.values()), options.date_order, notes)
    except BadDate as error:
        at = list(texts.values()).index(error.text)
        choices = " or ".join(
            f"--date-order {name} ({moments[at].day} {moments[at]:%B %Y})"
            for name, moments in error.readings.items()
        )
        raise BadCell(list(texts)[at], error.problem + (choices and f"; pass {choices}")) from None
    old = pl.Series(list(texts), dtype=column.dtype)
    return column.replace_strict(old, values, default=None, return_dtype=values.dtype)


def on_one_clock(frames: Sequence[pl.DataFrame], sources: Sequence[str]) -> list[pl.DataFrame]:
    """The frames of several files, with columns `date` that agree in type, unit and zone."""
    kinds = [frame["date"].dtype for frame in frames]
    if len(frames) < 2 or (len(set(kinds)) == 1 and kinds[0] != pl.Datetime):
        return list(frames)
    coded = [code_dates(as_vector(frame["date"])) for frame in frames]
    names = sources if len(set(sources)) == len(sources) else range(1, len(frames) + 1)
    keys, instants, places = common_dates(dict(zip(names, coded, strict=True)))
    if instants is None or is_days(keys):
        dates = pl.Series("date", keys)
    else:
        zone = next(zone for kind in kinds if (zone := getattr(kind, "time_zone", None)))
        dates = (
            pl.Series("date", instants).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone)
        )
    parts = zip(frames, places, coded, strict=True)
    return [frame.with_columns(dates.gather(own[rows.per_row()])) for frame, own, rows in parts]


def _parse_all(texts: list[str], order: str | None, notes: list[str]) -> pl.Series:
    if all(re.fullmatch(r"-?\d{1,4}(\.0+)?", text) for text in texts):
        return pl.Series([int(float(text)) for text in texts])
    moments = read_dates(texts, order, notes)
    if all(moment.time() == time() for moment in moments):
        return pl.Series([moment.date() for moment in moments])
    zoned = [moment for moment in moments if moment.tzinfo]
    if not zoned:
        return pl.Series(moments)
    if len(zoned) < len(moments):
        bare = next(text for text, m in zip(texts, moments, strict=True) if not m.tzinfo)
        raise BadDate(bare, "has no time zone, though other dates have one; give it to all or none")
    return pl.Series([m.astimezone(UTC) for m in zoned]).dt.convert_time_zone(_zone_of(zoned))


def _zone_of(moments: Sequence[datetime]) -> str:
    """A zone whose clocks show these moments as they were written, or else UTC.

    Text has offsets, and a column of polars a zone. With one, each stamp keeps both its instant
    and its own day.
    """
    if not any(moment.utcoffset() for moment in moments):
        return "UTC"
    for name in sorted(zoneinfo.available_timezones()):
        zone = zoneinfo.ZoneInfo(name)
        if all(m.astimezone(zone).utcoffset() == m.utcoffset() for m in moments):
            try:
                pl.Series(dtype=pl.Datetime("us", "UTC")).dt.convert_time_zone(name)
            except pl.exceptions.PolarsError:
                continue  # The system knows some names that polars does not.
            return name
    return "UTC"
