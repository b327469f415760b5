"""One sheet of an Excel or OpenDocument workbook as cells of text, beside its exact numbers."""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from copulars._base.extras import require
from copulars._base.text import counted, listed, quoted
from copulars._data.files.cells import PADDING
from copulars._data.files.layout import EDGE_ROWS, Grid, build_grid, count_footer, find_layout
from copulars._data.files.options import ReadOptions
from copulars._data.files.profile import Row
from copulars._data.files.source import DAMAGED_ARCHIVE, zip_of
from copulars._data.files.survey import UNREADABLE, Extent, Survey, survey

_ERROR_VALUE = re.compile(
    rb"""(\st=["']e["'][^>]*(?<!/)>(?:(?!</(?:\w+:)?c>).)*?<(?:\w+:)?v>)[^<]*""", re.S
)
# A few cells beyond this many empty rows are no part of the table.
_FAR_ROWS = 50
_FEW_CELLS = 5


class _Sheet(NamedTuple):
    texts: pl.DataFrame
    numbers: pl.DataFrame
    """Null wherever a cell is not stored as a number."""


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    fastexcel = require("fastexcel", "cli")
    faults = (fastexcel.FastExcelError, pl.exceptions.PanicException, *DAMAGED_ARCHIVE, *UNREADABLE)
    try:
        surveyed = survey(data)
        try:
            sheet = _choose_sheet(fastexcel.read_excel(data), surveyed, options.sheet, notes)
        except fastexcel.FastExcelError:
            if not data.startswith(b"PK"):
                raise
            workbook = fastexcel.read_excel(_with_older_errors(data))
            sheet = _choose_sheet(workbook, surveyed, options.sheet, notes)
    except faults as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"the workbook is damaged or has a password ({cause}); save it again, or as CSV"
        ) from None

    numbered = sheet.texts.with_row_index("number", offset=1)[: options.last_row]
    filled = pl.any_horizontal(pl.exclude("number").str.strip_chars(PADDING) != "")
    numbered = numbered.filter(filled, pl.col("number") >= (options.header_row or 0))
    numbered = _without_strays(numbered, notes)
    layout = find_layout(_rows(numbered.head(EDGE_ROWS)), options, "row", notes)
    body = numbered.filter(pl.col("number") >= layout.first_data_row)
    body = body.head(body.height - count_footer(_rows(body.tail(EDGE_ROWS)), layout, "row", notes))
    grid = build_grid(body.drop("number"), body["number"], layout, options, "row", notes)
    if grid.row_numbers is not None:
        grid.numbers = sheet.numbers[grid.frame.collect_schema().names()][grid.row_numbers - 1]
    grid.epoch = surveyed.epoch
    return grid


def _with_older_errors(data: bytes) -> bytes:
    """The library stops at an error that it does not know, such as #SPILL!; all are gaps here."""
    archive, packed = zip_of(data), io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in archive.namelist():
            content = archive.read(name)
            is_xml = name.endswith(".xml")
            copy.writestr(name, _ERROR_VALUE.sub(rb"\1#N/A", content) if is_xml else content)
    return packed.getvalue()


def _rows(numbered: pl.DataFrame) -> list[Row]:
    return [
        Row(number, [(cell or "").strip(PADDING) for cell in cells])
        for number, *cells in numbered.iter_rows()
    ]


def _without_strays(numbered: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    for start in (numbered["number"].diff() > _FAR_ROWS).arg_true():
        if start > _FEW_CELLS >= numbered.height - start:
            strays = _rows(numbered[start:])
            if (count := sum(len(row.filled) for row in strays)) <= _FEW_CELLS:
                notes.append(
                    f"Skipped {counted(count, 'stray cell')} far below the table, from "
                    f"{quoted(strays[0].filled[0])} in row {strays[0].number:,}."
                )
                return numbered[:start]
    return numbered


def _choose_sheet(workbook: Any, surveyed: Survey, wanted: str | None, notes: list[str]) -> _Sheet:
    names: list[str] = workbook.sheet_names
    if wanted is not None:
        by_key = {str(i + 1): name for i, name in enumerate(names)}
        by_key |= {name.strip().casefold(): name for name in names}
        if (name := by_key.get(wanted.strip().casefold())) is None:
            raise ValueError(f"there is no sheet {quoted(wanted)}; the sheets are {listed(names)}")
        names = [name]
    for name in names:
        extent = surveyed.extent(workbook.sheet_names.index(name))
        if not extent.n_filled:
            continue
        texts, is_visible = _load(workbook, name, extent, "string")
        # A cover sheet is passed over for one that holds a table.
        is_cover = texts.width < 2 and name != names[-1]
        if not texts.width or is_cover or (wanted is None and not is_visible):
            continue
        sheet = _with_numbers(
            texts, *(_load(workbook, name, extent, t)[0] for t in ("float", "boolean"))
        )
        if len(names) > 1:
            notes.append(f"Read sheet {quoted(name)} of {listed(names)}; --sheet picks another.")
        return _Sheet(*(_filled_down(frame, extent.merged) for frame in sheet))
    raise ValueError("the sheet is empty" if wanted else "the workbook holds no table")


def _load(workbook: Any, name: str, extent: Extent, dtype: str) -> tuple[pl.DataFrame, bool]:
    """The columns that hold such cells, each named by its position, and if the sheet is shown."""
    sheet = workbook.load_sheet(
        name,
        header_row=None,
        skip_rows=0,
        dtypes=dtype,
        use_columns=lambda column: column.absolute_index in extent.columns,
    )
    columns = {
        str(info.absolute_index): column
        for info, column in zip(sheet.selected_columns, sheet.to_polars(), strict=True)
        if column.null_count() < len(column)
    }
    return pl.DataFrame(columns), sheet.visible == "visible"


def _with_numbers(texts: pl.DataFrame, floats: pl.DataFrame, truths: pl.DataFrame) -> _Sheet:
    """The library reads text such as "1.5" as a float too, but only numbers as true or false."""
    shown, exact = [], []
    for text in texts:
        number = pl.Series(text.name, dtype=pl.Float64).extend_constant(None, len(text))
        if text.name in floats and text.name in truths:
            is_number = truths[text.name].is_not_null() & ~text.is_in(["true", "false"])
            number = floats[text.name].zip_with(is_number.fill_null(False), number)
        # Its text for a number stops at nine decimals.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        shown.append(number.cast(pl.String).zip_with(rounded, text))
        exact.append(number)
    return _Sheet(pl.DataFrame(shown), pl.DataFrame(exact))


def _filled_down(cells: pl.DataFrame, merged: Sequence[tuple[int, int, int]]) -> pl.DataFrame:
    """A merged cell is stored in its first row, and stands for all of them."""
    sources: dict[str, Any] = {}
    names = set(cells.columns)
    for first, last, column in merged:
        if first < last and (name := str(column)) in names:
            if name not in sources:
                sources[name] = np.arange(cells.height)
            sources[name][first : last + 1] = first
    return cells.with_columns(cells[name].gather(rows) for name, rows in sources.items())
