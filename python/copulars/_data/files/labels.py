"""Identifiers and group names, kept as they are written."""

import polars as pl

from copulars._base.text import quoted
from copulars._data.files.cells import ERROR_CELL, PADDING
from copulars._data.files.options import ReadOptions


def parse_labels(column: pl.Series, options: ReadOptions, notes: list[str]) -> pl.Series:
    """Categories, with null only for empty cells, spreadsheet errors and ``--missing`` values."""
    if column.dtype.is_nested() or column.dtype == pl.Binary:
        raise ValueError(f"column {quoted(column.name)} holds {column.dtype}, not labels")
    if column.dtype.is_float():
        # Whole numbers turn into floats wherever pandas meets a gap.
        column = column.fill_nan(None)
        whole = column.cast(pl.Int64, strict=False)
        column = whole if whole.cast(column.dtype).equals(column) else column
    column = column.cast(pl.String)

    distinct = column.unique().drop_nulls().to_frame("written")
    tidy = pl.col("written").str.strip_chars(PADDING).str.normalize("NFC")
    gap = tidy.is_in(["", *options.missing]) | tidy.str.to_lowercase().str.contains(ERROR_CELL)
    distinct = distinct.with_columns(label=pl.when(~gap).then(tidy))
    changed = distinct.filter(pl.col("label").ne_missing(pl.col("written")))
    if changed.height:
        column = column.replace(changed["written"], changed["label"])
    _note_lookalikes(distinct["label"].drop_nulls().unique(), column.name, notes)
    return column.cast(pl.Categorical)


def _note_lookalikes(labels: pl.Series, name: str, notes: list[str]) -> None:
    # They are not merged, since TpC and TPC are different securities.
    keys = labels.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    alike = pl.DataFrame({"key": keys, "label": labels}).filter(keys.is_duplicated())
    if alike.height:
        first, second = alike.sort("key", "label")["label"][:2]
        notes.append(
            f"Column {quoted(name)} has both {quoted(first)} and {quoted(second)}; "
            "they count as different labels."
        )
