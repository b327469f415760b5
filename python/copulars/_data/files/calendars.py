"""Files whose dates are not in one column, as files in which they are."""

import re

import polars as pl

from copulars._base.text import counted, listed, quoted
from copulars._data.files import roles, shapes
from copulars._data.files.cells import Kind
from copulars._data.files.data_file import DataFile
from copulars._data.files.fields import names_by_levels
from copulars._data.files.names import name_key

# A date that says something about its row, and is no calendar of the columns beside it.
_EVENT = re.compile(
    r"settl|report|announc|matur|expir|deliver|publi|releas|filing|record|effective|update|birth"
    r"|(?<![a-z])(ex|pay|payment|value|start|end|next|prev|previous|entry|exit|list|rdq)(?![a-z])"
)


def with_one_calendar(file: DataFile, date: str | None, duplicates: str | None) -> DataFile:
    """`date` is the column that the user has named, and `duplicates` the rule for repeats."""
    if blocks := _blocks(file, date):
        return _joined_on_dates(file, blocks, date, duplicates)
    return file if date else _with_times_joined(_with_parts_joined(file))


def _blocks(file: DataFile, date: str | None) -> dict[str, list[str]]:
    """Where series stand side by side with their own dates, the columns that each one dates."""
    dated = set(roles.dated_columns(file))
    dated |= {
        n for n in file.names if roles.has_date_name(file, n) and file.kinds[n] is Kind.NUMBER
    }
    if len(dated) < 2:
        return {}
    values = {*roles.data_names(file), *(file.unnamed - set(file.names[:1]))}
    values = {name for name in values if file.kinds[name] is Kind.NUMBER}
    order = [name for name in file.names if name in dated or name in values]
    # The dates stand before their values, or else all after them.
    step = 1 if order[0] in dated else -1
    if order[::step][0] not in dated:
        return {}
    blocks: dict[str, list[str]] = {}
    for name in order[::step]:
        if name in dated:
            members = blocks[name] = []
        else:
            members.append(name)
    blocks = {name: columns[::step] for name, columns in list(blocks.items())[::step] if columns}
    return blocks if len(blocks) > 1 and _are_calendars(file, list(blocks), date) else {}


def _are_calendars(file: DataFile, names: list[str], date: str | None) -> bool:
    """Or else they are several dates of one record, whose values belong together."""
    written = (_cells(file, name).drop_nulls() for name in names)
    if any(2 * cells.n_unique() <= len(cells) for cells in written):
        return False
    if (id := roles.id_column(file, None)) and _cells(file, id).drop_nulls().n_unique() > 1:
        return False
    if file.levels or all(n in file.unnamed or roles.has_date_name(file, n) for n in names):
        return True
    if any(_EVENT.search(name_key(name)) for name in names):
        return False
    calendars = [_dates_of(file, name, names).drop_nulls() for name in names]
    if not all(dates.is_sorted() or dates.is_sorted(descending=True) for dates in calendars):
        return False
    # --date says that one column dates every row, which cannot be if they differ in length.
    return date is None or len(set(map(len, calendars))) > 1


def _joined_on_dates(
    file: DataFile, blocks: dict[str, list[str]], date: str | None, duplicates: str | None
) -> DataFile:
    calendars: dict[str, pl.DataFrame] = {}
    for name, members in blocks.items():
        frame = _dates_of(file, name, list(blocks)).to_frame("date").with_row_index("row")
        _note_undated(file, name, frame["date"].is_null() & _cells(file, members[0]).is_not_null())
        try:
            frame = shapes.settle_repeats(frame.drop_nulls(), ["date"], duplicates, file.notes)
        except ValueError as error:
            raise file.error(f"column {quoted(name)} has {error}") from None
        calendars[name] = frame
    if len({frame["date"].dtype for frame in calendars.values()}) > 1:
        raise file.error(
            f"the series have their own dates ({listed(blocks)}), of different kinds, such as days "
            "and times of day; write them all one way"
        )
    calendar = pl.concat(frame.select("date") for frame in calendars.values()).unique().sort("date")
    rows: dict[str, pl.Series] = {}
    for name, frame in calendars.items():
        found = calendar.join(frame, on="date", how="left", maintain_order="left")["row"]
        rows |= dict.fromkeys(blocks[name], found)
    file.note(
        f"The series have their own columns of dates, and were joined on their "
        f"{counted(calendar.height, 'date')}."
    )
    dates = calendar.to_series().alias(date or "date")
    return file.view(_series_names(file, blocks), rows=rows, dates=dates)


def _cells(file: DataFile, name: str) -> pl.Series:
    """As text, even if the column's name is repeated."""
    return file.view({name: "cells of text"}).labels("cells of text").cast(pl.String)


def _dates_of(file: DataFile, name: str, all_names: list[str]) -> pl.Series:
    try:
        return file.view({name: "own dates"}).dates("own dates")
    except ValueError as error:
        # The other series may show whether the day or the month comes first.
        written = pl.concat(_cells(file, other) for other in all_names).unique().drop_nulls()
        try:
            dates = file.dates_in_names(written.to_list())
        except ValueError:
            raise error from None
        return _cells(file, name).replace_strict(written, dates, default=None)


def _note_undated(file: DataFile, name: str, is_undated: pl.Series) -> None:
    if count := int(is_undated.sum()):
        first = file.place(is_undated.arg_true()[0])
        file.note(f"Dropped {counted(count, 'value')} with no {quoted(name)}, from {first}.")


def _series_names(file: DataFile, blocks: dict[str, list[str]]) -> dict[str, str]:
    columns = [column for members in blocks.values() for column in members]
    written = {cell for level in file.levels for cell in level}
    if file.levels and not written.issuperset(columns):
        return names_by_levels(file, file.levels, columns)
    names = {name: name for name in columns}
    for number, (date, members) in enumerate(blocks.items(), start=1):
        # The series' name may stand above its dates.
        is_named = date not in file.unnamed and not roles.has_date_name(file, date)
        series = date if is_named else f"series {number}"
        for place, name in enumerate(members, start=1):
            if name in file.unnamed or name in file.repeated:
                field = file.repeated.get(name, place)
                names[name] = series if len(members) == 1 else f"{series} {field}"
    return names


def _with_parts_joined(file: DataFile) -> DataFile:
    """Columns of years, months and perhaps days as one of dates."""
    year, month, day = (file.lookup(part) for part in ("year", "month", "day"))
    if year is None or month is None or set(roles.dated_columns(file)) - {year}:
        return file
    parts = [year, month] if day is None else [year, month, day]
    texts = [file.labels(name).cast(pl.String) for name in parts]
    numbers = [text.cast(pl.Int32, strict=False) for text in texts]
    written = pl.concat_str(*numbers, *[pl.lit(1)] * (day is None), separator="-")
    dates = pl.select(date=written.str.to_date("%Y-%m-%d", strict=False)).to_series()
    if dates.null_count() > texts[0].null_count() or file.lookup("date"):
        return file
    file.note(f"Made the dates from the columns {listed(parts)}.")
    return file.view({name: name for name in file.names}, dates=dates)


def _with_times_joined(file: DataFile) -> DataFile:
    """One series' columns of days and of times of day as one. A panel's day stays one date."""
    day, time = file.lookup("date"), file.lookup("time")
    if (
        day is None
        or time is None
        or (roles.id_column(file, None) and not shapes.only_asset(file, None))
    ):
        return file
    # 9:30, 09:30:00 and 93000 alike.
    written = _cells(file, time)
    written = written if written.str.contains(":").any() else written.str.zfill(6)
    clock = written.str.extract_groups(r"^(\d\d?):?([0-5]\d):?([0-5]\d)?$")
    if clock.n_unique() < 2 or clock.struct[0].has_nulls() or day not in roles.dated_columns(file):
        return file
    hours, minutes, seconds = (part.cast(pl.Int64).fill_null(0) for part in clock.struct.unnest())
    days = file.dates(day)
    if days.dtype != pl.Date or days.is_unique().all():
        return file
    since = pl.duration(hours=pl.lit(hours), minutes=pl.lit(minutes), seconds=pl.lit(seconds))
    moments = pl.select((pl.lit(days).cast(pl.Datetime) + since).alias(day)).to_series()
    if not moments.is_unique().all():
        return file
    file.note(f"Made the dates from the columns {listed([day, time])}.")
    return file.view({name: name for name in file.names if name != day}, dates=moments)
