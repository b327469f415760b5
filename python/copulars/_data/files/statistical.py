"""Stata, SAS and SPSS files, through ReadStat."""

import datetime
import io
import re

import polars as pl

from copulars._base.extras import require
from copulars._data.files.layout import Grid
from copulars._data.files.options import ReadOptions, check_shape

READERS = {
    "Stata": "read_dta",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
    "SPSS": "read_sav",
}
_EPOCH = datetime.date(1960, 1, 1)
# A date is a number with a format. These are the milliseconds, or the months, in one unit of it.
_MILLISECONDS = {
    r"%-?t[cC].*": 1,
    r"(DATETIME|DATEAMPM|DT\w+|MDYAMPM|[BE]8601D[NTXZ]|IS8601D[NTZ]|NLDATM[A-Z]*)[\d.]*": 1000,
    r"%-?t?d.*|(DATE|(DDMMYY|MMDDYY|YYMMDD|YYMM|MMYY|YYQ)[BCDNPS]?|MONYY|YYMON|JULIAN|WEEKDAT[EX]"
    r"|WORDDAT[EX]|NLDATE[A-Z]*|([BE]|IS)8601DA)[\d.]*": 86_400_000,
}
_MONTHS = {r"%-?tm.*": 1, r"%-?tq.*": 3, r"%-?th.*": 6}


def read_statistical(kind: str, data: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    try:
        pyreadstat = require("pyreadstat", "readstat")
    except ImportError as error:
        raise ValueError(f"the file is a {kind} file, and {error}") from None
    try:
        frame, about = getattr(pyreadstat, READERS[kind])(
            io.BytesIO(data),
            encoding=options.encoding,
            output_format="polars",
            # ReadStat leaves months, and most formats of days, as numbers.
            disable_datetime_conversion=kind != "SPSS",
        )
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise ValueError(
            f"this {kind} file cannot be read ({error}); copy it again, name its --encoding, "
            "or save it as CSV"
        ) from None
    check_shape(*frame.shape)
    formats = {} if kind == "SPSS" else about.original_variable_types
    shown, codes = [], []
    for column in frame:
        labels = about.variable_value_labels.get(column.name)
        values = column.unique().drop_nulls() if labels and column.dtype.is_numeric() else []
        # Such a column is its labels to --by and --id, and its numbers to --columns.
        if len(values) and all(value in labels for value in values):
            shown.append(column.replace_strict(values, [str(labels[value]) for value in values]))
            codes.append(column.cast(pl.Float64))
        else:
            shown.append(_as_dates(column, formats.get(column.name) or ""))
            codes.append(
                pl.Series(column.name, dtype=pl.Float64).extend_constant(None, len(column))
            )
    grid = Grid(pl.DataFrame(shown).lazy(), frame.columns, frame.height, notes=notes)
    grid.numbers = pl.DataFrame(codes)
    grid.epoch = None if kind == "SPSS" else _EPOCH
    return grid


def _as_dates(column: pl.Series, written: str) -> pl.Series:
    if not column.dtype.is_numeric():
        return column
    count = pl.first().cast(pl.Float64).fill_nan(None)
    whole = count.cast(pl.Int64, strict=False)
    dates = None
    for pattern, size in _MILLISECONDS.items():
        if re.fullmatch(pattern, written):
            since = pl.duration(milliseconds=(count * size).round().cast(pl.Int64, strict=False))
            dates = pl.lit(_EPOCH).cast(pl.Datetime("us")) + since
    for pattern, size in _MONTHS.items():
        if re.fullmatch(pattern, written):
            dates = pl.date(_EPOCH.year + whole * size // 12, 1 + whole * size % 12, 1)
    if re.fullmatch(r"%-?tw.*", written):
        # Stata's years have 52 weeks, of which the last is long.
        dates = pl.date(_EPOCH.year + whole // 52, 1, 1) + pl.duration(weeks=whole % 52)
    return (
        column if dates is None else column.to_frame().select(dates.alias(column.name)).to_series()
    )
