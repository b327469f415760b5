"""What must be known about a workbook before its cells are loaded.

The library loads a sheet as one full rectangle, so a stray cell far out would exhaust memory and
end the process. Nor does it give the merged cells, or the day from which dates are counted.
"""

import datetime
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

import polars as pl

from copulars._base.extras import require
from copulars._data.files import options as limits
from copulars._data.files.source import check_expansion, zip_of

EXCEL_EPOCH = datetime.date(1899, 12, 30)
MAC_EPOCH = datetime.date(1904, 1, 1)
UNREADABLE = (LookupError, struct.error, ElementTree.ParseError, expat.ExpatError)


@dataclass
class Extent:
    """How far a sheet's filled cells reach. Rows and columns count from 0."""

    n_rows: int = 0
    n_filled: int = 0
    columns: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, last row and first column of each merged range."""

    def add(self, row: int, column: int, width: int = 1) -> None:
        """One cell, or one record of a run of cells."""
        self.n_rows = max(self.n_rows, row + 1)
        self.columns.update(range(column, column + min(width, limits.MAX_COLUMNS)))
        self.columns.add(column + width - 1)
        self.n_filled += 1

    def checked(self) -> "Extent":
        bearable = max(limits.SMALL_SHEET_CELLS, limits.MAX_SHEET_SPARSITY * self.n_filled)
        n_columns = max(self.columns, default=-1) + 1
        if self.n_rows * n_columns > min(bearable, limits.MAX_SHEET_CELLS):
            raise ValueError(
                f"a sheet reaches column {_letters(n_columns)} and row {self.n_rows:,} with "
                f"{self.n_filled:,} filled cells, too far to load; delete the stray cells out "
                "there, or copy the table to a new workbook"
            )
        return self


@dataclass(frozen=True)
class Survey:
    epoch: datetime.date
    extent: Callable[[int], Extent]
    """Of a sheet, by its position. It refuses one that is too large."""


def survey(data: bytes) -> Survey:
    if not data.startswith(b"PK"):
        return _survey_xls(data)
    archive = zip_of(data)
    size = sum(member.file_size for member in archive.infolist())
    if size > limits.MAX_WORKBOOK_BYTES:
        raise ValueError(
            f"the workbook unpacks to more than the limit of {limits.MAX_WORKBOOK_BYTES / 1e9:g} "
            "GB; save the sheet as CSV"
        )
    check_expansion(len(data), size)
    if "xl/workbook.xml" in archive.namelist():
        return _survey_xlsx(archive)
    return (
        _survey_xlsb(archive) if "xl/workbook.bin" in archive.namelist() else _survey_ods(archive)
    )


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters.upper())))


def _part_reader(archive: zipfile.ZipFile, workbook: str) -> Callable[[str], bytes]:
    """Reads the part that the workbook knows by a relationship's id."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def read(link: str) -> bytes:
        path = posixpath.normpath(posixpath.join("/xl", targets[link]))[1:].lower()
        return archive.read(members.get(path) or members[path.removeprefix("xl/")])

    return read


def _survey_xlsx(archive: zipfile.ZipFile) -> Survey:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    is_mac = any(node.get("date1904") in ("1", "true") for node in book.iterfind("{*}workbookPr"))
    links = [
        {name.rpartition("}")[2]: value for name, value in sheet.items()}["id"]
        for sheet in book.iterfind("{*}sheets/{*}sheet")
    ]
    read = _part_reader(archive, "workbook.xml")
    return Survey(MAC_EPOCH if is_mac else EXCEL_EPOCH, lambda i: _xlsx_extent(read(links[i])))


def _xlsx_extent(content: bytes) -> Extent:
    """The declared dimension may be stale, and counts cells that are merely formatted."""
    xml = pl.Series([content.decode(errors="replace")])

    def tags(pattern: str) -> pl.Series:
        found: pl.Series = xml.str.extract_all(rf"<(?:\w+:)?{pattern}")[0]
        return found

    def last_row(elements: pl.Series) -> int:
        rows = elements.str.extract(r"""\sr\s*=\s*["'][A-Za-z]*(\d+)""").cast(pl.Float64)
        return int(rows.fill_null(0).to_numpy().max(initial=0).clip(max=2**63))

    cells = tags(r"c(?:\s[^>]*[^/>])?\s*>\s*<[^/]")
    letters = cells.str.extract(r"""\sr\s*=\s*["']([A-Za-z]{1,9})""")
    columns = {_column_number(name) - 1 for name in letters.unique().drop_nulls()}
    extent = Extent(last_row(cells), len(cells), columns)
    if letters.has_nulls():
        # A cell with no address follows the one before it.
        rows = tags(r"row[\s/>][^<]*")
        unnumbered = len(rows) - int(rows.str.contains(r"\sr\s*=").sum())
        extent.n_rows = max(extent.n_rows, last_row(rows)) + unnumbered
        starts = tags(r"(?:row|c)[\s/>]").str.contains(r"row.$")
        longest = int(starts.cum_sum().unique_counts().to_numpy().max()) - 1
        extent.add(0, 0, max(columns, default=-1) + 1 + longest)
    for tag in tags(r"mergeCell\s[^>]*"):
        if found := re.search(r"([A-Z]{1,3})(\d{1,9}):[A-Z]+(\d{1,9})", tag):
            extent.merged.append(
                (int(found[2]) - 1, int(found[3]) - 1, _column_number(found[1]) - 1)
            )
    return extent.checked()


def _xlsb_records(data: bytes) -> Iterator[tuple[int, int]]:
    """Each record's type and the offset of its content. Types and sizes have 7 bits a byte."""
    at = 0
    while at < len(data):
        fields = []
        for longest in (2, 4):
            value = 0
            for place in range(longest):
                value |= (data[at] & 0x7F) << 7 * place
                at += 1
                if data[at - 1] < 0x80:
                    break
            fields.append(value)
        yield fields[0], at
        at += fields[1]


def _survey_xlsb(archive: zipfile.ZipFile) -> Survey:
    row_record, book_record, sheet_record, merge_record = 0, 153, 156, 176
    cell_records = {*range(2, 12), 62}
    book, read = archive.read("xl/workbook.bin"), _part_reader(archive, "workbook.bin")
    epoch, links = EXCEL_EPOCH, []
    for kind, at in _xlsb_records(book):
        if kind == book_record and book[at] & 1:
            epoch = MAC_EPOCH
        elif kind == sheet_record and (length := struct.unpack_from("<i", book, at + 8)[0]) >= 0:
            links.append(book[at + 12 : at + 12 + 2 * length].decode("utf-16-le", "replace"))

    def extent_of(position: int) -> Extent:
        sheet, extent, row = read(links[position]), Extent(), 0
        for kind, at in _xlsb_records(sheet):
            if kind in cell_records:
                extent.add(row, struct.unpack_from("<I", sheet, at)[0])
            elif kind == row_record:
                [row] = struct.unpack_from("<I", sheet, at)
            elif kind == merge_record:
                extent.merged.append(struct.unpack_from("<3I", sheet, at))
        return extent.checked()

    return Survey(epoch, extent_of)


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, int, int]]:
    """The type, offset and size of each record, up to the one that ends a sheet or the preface."""
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, at)
        if kind == 0x0A:
            return
        yield kind, at + 4, size
        at += 4 + size


def _survey_xls(data: bytes) -> Survey:
    epoch_record, password_record, sheet_record, run_record, merge_record = 34, 47, 133, 189, 229
    cell_records = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
    with require("olefile", "cli").OleFileIO(io.BytesIO(data)) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    epoch, starts = EXCEL_EPOCH, []
    for kind, at, _ in _xls_records(stream, 0):
        if kind == password_record:
            raise OSError("it is encrypted")
        if kind == epoch_record and stream[at]:
            epoch = MAC_EPOCH
        elif kind == sheet_record:
            starts.append(struct.unpack_from("<I", stream, at)[0])

    def extent_from(start: int) -> Extent:
        extent = Extent()
        for kind, at, size in _xls_records(stream, start):
            if kind in cell_records or kind == run_record:
                row, column = struct.unpack_from("<2H", stream, at)
                count = (size - 6) // 6 if kind == run_record else 1
                extent.add(row, column, count)
                extent.n_filled += count - 1
            elif kind == merge_record:
                ranges = struct.iter_unpack("<4H", stream[at + 2 : at + size])
                extent.merged += (merged[:3] for merged in ranges)
        return extent.checked()

    # In this format and the next, opening the workbook loads every sheet.
    return Survey(epoch, [extent_from(start) for start in starts].__getitem__)


def _survey_ods(archive: zipfile.ZipFile) -> Survey:
    extents: list[Extent] = []
    epoch = EXCEL_EPOCH
    row = next_row = column = 0

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal epoch, row, next_row, column
        if tag in ("table:table-cell", "table:covered-table-cell"):
            width = int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or "formula" in name for name in attributes):
                extents[-1].add(next_row - 1, column, width)
            if (height := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                extents[-1].merged.append((row, row + height - 1, column))
            column += width
        elif tag == "table:table-row":
            row, column = next_row, 0
            next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            extents.append(Extent())
            next_row = 0
        elif tag == "table:null-date" and "table:date-value" in attributes:
            epoch = datetime.date.fromisoformat(attributes["table:date-value"][:10])

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return Survey(epoch, [extent.checked() for extent in extents].__getitem__)
