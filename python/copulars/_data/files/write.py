"""Tables out, as CSV, TSV or Parquet."""

import io
import re
from pathlib import Path

import polars as pl

from copulars._base.table import Table
from copulars._base.text import printable, quoted
from copulars._base.writing import write_file

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_FORMULA_STARTS = ("=", "+", "-", "@")


def check_table_path(name: str) -> None:
    if name != "-" and Path(name).suffix.lower() not in (*_SEPARATORS, ".parquet"):
        raise ValueError(
            f"cannot tell the format of {quoted(name)}; end it in .csv, .tsv or .parquet"
        )


def table_csv(table: Table, separator: str = ",") -> str:
    """Labels are made inert for spreadsheets and terminals; numbers keep every digit."""
    frame = table.to_polars().fill_nan(None)
    columns = [_inert(column) if column.dtype == pl.String else column for column in frame]
    named = pl.DataFrame([column.alias(_inert_text(column.name)) for column in columns])
    return named.write_csv(separator=separator)


def write_table(table: Table, name: str) -> None:
    suffix = Path(name).suffix.lower()
    if suffix == ".parquet":
        buffer = io.BytesIO()
        table.to_polars().write_parquet(buffer)
        write_file(name, buffer.getvalue())
    else:
        write_file(name, table_csv(table, _SEPARATORS[suffix]).encode())


def _inert(labels: pl.Series) -> pl.Series:
    return labels.replace({label: _inert_text(label) for label in labels.unique().drop_nulls()})


def _inert_text(label: str) -> str:
    text = printable(label)
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
    text = re.sub(r"(?<=[;,])(?=\s*[=+@-])", "'", text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
