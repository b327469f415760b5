"""One sheet of an Excel or OpenDocument workbook as cells of text."""

import re
import zipfile
from typing import Any

import polars as pl

from copulars._base.extras import require
from copulars._base.text import listed, quoted
from copulars._data.files import options as limits
from copulars._data.files.cells import PADDING
from copulars._data.files.layout import EDGE_ROWS, Grid, Row, build_grid, count_footer, find_layout
from copulars._data.files.options import ReadOptions
from copulars._data.files.source import DAMAGED_ARCHIVE, check_expansion, zip_of


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    fastexcel = require("fastexcel", "cli")
    try:
        if data.startswith(b"PK"):
            _check_size(data)
        cells = _choose_sheet(fastexcel.read_excel(data), options.sheet, notes)
    except (fastexcel.FastExcelError, pl.exceptions.PanicException, *DAMAGED_ARCHIVE) as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"the workbook is damaged or has a password ({cause}); save it again, or as CSV"
        ) from None

    numbered = cells.with_row_index("number", offset=1)[: options.last_row]
    filled = pl.any_horizontal(pl.exclude("number").str.strip_chars(PADDING) != "")
    numbered = numbered.filter(filled, pl.col("number") >= (options.header_row or 0))
    layout = find_layout(_rows(numbered.head(EDGE_ROWS)), options, "row", notes)
    body = numbered.filter(pl.col("number") >= layout.first_data_row)
    body = body.head(body.height - count_footer(_rows(body.tail(EDGE_ROWS)), layout, "row", notes))
    return build_grid(body.drop("number"), body["number"], layout.header, "row", notes)


def _rows(numbered: pl.DataFrame) -> list[Row]:
    return [
        Row(number, [(cell or "").strip(PADDING) for cell in cells])
        for number, *cells in numbered.iter_rows()
    ]


def _choose_sheet(workbook: Any, wanted: str | None, notes: list[str]) -> pl.DataFrame:
    names: list[str] = workbook.sheet_names
    if wanted is not None:
        by_key = {str(i + 1): name for i, name in enumerate(names)}
        by_key |= {name.strip().casefold(): name for name in names}
        if (name := by_key.get(wanted.strip().casefold())) is None:
            raise ValueError(f"there is no sheet {quoted(wanted)}; the sheets are {listed(names)}")
        names = [name]
    for name in names:
        sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if not sheet.width or (wanted is None and sheet.visible != "visible"):
            continue
        # A cover sheet is passed over for one that holds a table.
        if sheet.width < 2 and name != names[-1]:
            continue
        if len(names) > 1:
            notes.append(f"Read sheet {quoted(name)} of {listed(names)}; --sheet picks another.")
        numbers = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
        return _with_all_digits(sheet.to_polars(), numbers.to_polars())
    raise ValueError("the sheet is empty" if wanted else "the workbook holds no table")


def _with_all_digits(texts: pl.DataFrame, numbers: pl.DataFrame) -> pl.DataFrame:
    """fastexcel's text for a number stops at nine decimals, which would create ties."""
    columns = []
    for text, number in zip(texts, numbers, strict=True):
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        columns.append(number.cast(pl.String).zip_with(rounded, text).alias(text.name))
    return pl.DataFrame(columns)


def _check_size(data: bytes) -> None:
    archive = zip_of(data)
    size = sum(member.file_size for member in archive.infolist())
    if size > limits.MAX_WORKBOOK_BYTES:
        raise ValueError(
            f"the workbook unpacks to more than the limit of {limits.MAX_WORKBOOK_BYTES / 1e9:g} "
            "GB; save the sheet as CSV"
        )
    check_expansion(len(data), size)
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
            _check_extent(archive, name)


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far out could exhaust memory."""
    with archive.open(name) as stream:
        declared = re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', stream.read(4096))
    if declared and _column_number(declared[1]) * int(declared[2]) <= limits.MAX_SHEET_CELLS:
        return
    # The declared range also counts cells that are merely formatted, which cost nothing.
    column, row = b"A", 0
    for cell in re.finditer(rb'c r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', archive.read(name)):
        column = max(column, cell[1], key=lambda letters: (len(letters), letters))
        row = max(row, int(cell[2]))
    if _column_number(column) * row > limits.MAX_SHEET_CELLS:
        raise ValueError(
            f"a sheet reaches column {column.decode()} and row {row:,}, beyond the limit of "
            f"{limits.MAX_SHEET_CELLS:,} cells; delete its stray cells, or save it as CSV"
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
