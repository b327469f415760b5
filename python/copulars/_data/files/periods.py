"""Dates that a file writes as numbers in its header, or counts from an epoch of its own."""

import datetime
import re
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from copulars._data.numbered_dates import FIRST_SERIAL, LAST_SERIAL, are_dates

# The World Bank writes "2008 [YR2008]", and R makes it X2008.
_NUMBERED = re.compile(r"(?i)(?:x|y|yr|fy|cy)?[ _]?(\d{4,8})(?:\.0+|年| \[yr\d{4}\])?")
_NO_DATE = re.compile(r"\s*(-\d|\d{1,3}\s*$|\d*[.,]\d*[1-9]\d*\s*$)")


def could_be_dates(cells: Iterable[object]) -> bool:
    """A quick test of a few of a column's cells: none is a fraction or a small number."""
    return not any(_NO_DATE.match(str(cell)) for cell in cells)


def period_number(name: str) -> str | None:
    """The digits of a column's name, if it may be a year or another numbered date."""
    found = _NUMBERED.fullmatch(name)
    return found[1] if found else None


def dated_run(cells: Sequence[str]) -> bool:
    """Whether the numbers among a row's cells are dates in order, as they head a table."""
    values = np.array([float(digits) for cell in cells if (digits := period_number(cell))])
    steps = np.diff(values)
    in_order = len(values) >= 3 and ((steps > 0).all() or (steps < 0).all())
    return bool(in_order) and are_dates(values, leading=True)


def with_days_counted(column: pl.Series, epoch: datetime.date, notes: list[str]) -> pl.Series:
    """Write out the dates that lack a date's format, as days since the file's own `epoch`."""
    if not (column.dtype == pl.String or column.dtype.is_numeric()):
        return column
    days = column.cast(pl.Float64, strict=False).fill_nan(None)
    known = days.drop_nulls().to_numpy()
    if not len(known) or not FIRST_SERIAL <= known.max() <= LAST_SERIAL or known.min() < -4e4:
        return column
    seconds = pl.lit((86_400 * days).round().cast(pl.Int64))
    moments = pl.select(pl.lit(epoch).cast(pl.Datetime) + pl.duration(seconds=seconds)).to_series()
    what = "days since 1960" if epoch.year == 1960 else "Excel dates"
    system = " of the 1904 system" * (epoch.year == 1904)
    notes.append(
        f"Read the dates as {what}{system}: {known[0]:g} is {moments.drop_nulls()[0]:%Y-%m-%d}."
    )
    written = moments.dt.strftime("%Y-%m-%d %H:%M:%S").fill_null(column.cast(pl.String))
    return written.alias(column.name)
