"""CSV and its kin as cells of text.

Polars reads the body whenever it can be shown to be a plain rectangle. Anything else goes through
the ``csv`` module, which is slower but knows the line of each fault.
"""

import csv
import dataclasses
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import polars as pl

from copulars._data.files.cells import PADDING, Kind, kind_of
from copulars._data.files.layout import (
    EDGE_ROWS,
    FileLayout,
    Grid,
    build_grid,
    count_footer,
    find_layout,
)
from copulars._data.files.options import ReadOptions, check_shape
from copulars._data.files.profile import Row, usual_width

# On a tie the earlier wins: "1,5;2,5" has two fields, not three.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_EDGE_BYTES = 1 << 20
_LONGEST_LINE = 1 << 25
_BATCH_CELLS = 1_000_000


def read_delimited(data: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    if options.last_row is not None:
        data = data[: _line_start(data, options.last_row + 1)]
    first_line, separator = 1, options.separator
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*\n', data, re.IGNORECASE):
        first_line, separator = 2, separator or declared[1].decode()
    first_line = options.header_row or first_line
    head = _head_lines(data, first_line)
    separator = separator or _find_separator(head)
    rows = _edge_rows(head, first_line, separator)
    rows = _with_corner(rows) if separator == " " else rows
    layout = find_layout(rows, options, "line", notes)

    start = _line_start(data, layout.first_data_row)
    end, last_line = _end_of_table(data, start, separator, layout, notes)
    body, n_lines = data[start:end], last_line - layout.first_data_row + 1
    check_shape(n_lines, layout.profile.width)
    layout = _with_fitted_header(layout, body)
    width = len(layout.header.names)
    misfits: dict[int, int] = {}
    cells = _read_rectangle(body, separator, layout.profile.width, n_lines)
    if cells is not None and cells.width == width + _spare_columns(cells, width):
        numbers = pl.int_range(n_lines, eager=True, dtype=pl.UInt32) + layout.first_data_row
    else:
        cells, numbers = _read_carefully(body, separator, layout.first_data_row, width, misfits)
    grid = build_grid(cells, numbers, layout, options, "line", notes)
    # Titles and later tables may have any width.
    if misfits and grid.row_numbers is not None:
        ends = _ends_of_series(cells.row(0))
        faults = [number for number, found in misfits.items() if found not in ends]
        for number in grid.row_numbers.filter(grid.row_numbers.is_in(faults)).head(1):
            raise _wrong_width(number, misfits[number], width, separator)
    grid.separator = separator
    return grid


def _line_start(data: bytes, line: int) -> int:
    offset = 0
    for _ in range(line - 1):
        offset = data.find(b"\n", offset) + 1
        if offset == 0:
            return len(data)
    return offset


def _head_lines(data: bytes, first_line: int) -> list[str]:
    stream = io.BytesIO(data)
    stream.seek(_line_start(data, first_line))
    lines: list[str] = []
    size = filled = 0
    while filled < EDGE_ROWS and (size < _EDGE_BYTES or filled < 5):
        line = stream.readline(_LONGEST_LINE)
        if not line:
            break
        if len(line) == _LONGEST_LINE or len(lines) > 10_000 * EDGE_ROWS:
            raise ValueError("the file is not a table: it starts with an endless line or gap")
        lines.append(line.decode())
        size += len(line)
        filled += bool(line.strip(b' \t\n,;|"'))
    return lines


def _records(lines: Iterator[str], first: int, separator: str, *, strict: bool) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    elif strict:
        # Padding after a closing quote is harmless, but the strict reader would refuse it.
        padded = re.compile(rf'" +(?={re.escape(separator)}|$)')
        lines = (padded.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number = first
    try:
        for cells in reader:
            yield Row(number, cells)
            number = first + reader.line_num
    except csv.Error:
        raise ValueError(
            f'line {number:,} has a quotation mark (") that is not closed, or a field that '
            "does not end; mend that line"
        ) from None


def _edge_rows(lines: list[str], first: int, separator: str) -> list[Row]:
    rows = (
        Row(row.number, [cell.strip(PADDING) for cell in row.cells])
        for row in _records(iter(lines), first, separator, strict=False)
    )
    return [row for row in rows if any(row.cells)]


def _with_corner(rows: list[Row]) -> list[Row]:
    """Between spaces, a header cannot show that the first column has no name."""
    width = usual_width(rows) if rows else 0
    for i, (above, row) in enumerate(pairwise(rows)):
        if len(row.cells) == width and Kind.TEXT not in map(kind_of, row.cells):
            is_header = len(above.cells) == width - 1 > 1 and kind_of(above.cells[0]) is Kind.TEXT
            if is_header and row.cells[0].isdigit():
                titles = [Row(title.number, [" ".join(title.cells)]) for title in rows[:i]]
                return [*titles, Row(above.number, ["", *above.cells]), *rows[i + 1 :]]
            break
    return rows


def _find_separator(head: list[str]) -> str:
    """The separator that gives most lines the same number of fields, all of them whole."""

    def merit(separator: str) -> tuple[bool, float, float]:
        try:
            rows = _edge_rows(sample, 1, separator)
        except ValueError:
            rows = []
        if not rows or (width := usual_width(rows)) < 2:
            return False, 0.0, 0.0
        regular = [row.cells for row in rows if len(row.cells) == width]
        cells = [cell for cells in regular[-10:] for cell in cells[:20]]
        values = [cell for cell in cells if kind_of(cell) in (Kind.NUMBER, Kind.DATE)]
        unsplit = sum(any(mark in cell for mark in "\t;|") for cell in cells)
        share = len(regular) / len(rows)
        if separator == " " and any(cell.endswith(",") for cell in cells):
            share = 0.0
        return bool(values), -round(unsplit / len(cells), 1), share

    # The table may begin below a long preamble, and very wide lines need not be read whole.
    sample = head if sum(map(len, head)) < 100_000 else head[-10:]
    present = [mark for mark in _SEPARATORS if any(mark in line for line in sample)]
    merits = {mark: merit(mark) for mark in present}
    for mark in ("\t", ";", "|"):
        if mark in merits and merits[mark][0] and merits[mark][2] > 0.5:
            return mark
    best = max(present, key=merits.__getitem__, default=",")
    return best if merits.get(best, (False, 0.0, 0.0))[2] > 0 else ","


def _end_of_table(
    data: bytes, start: int, separator: str, layout: FileLayout, notes: list[str]
) -> tuple[int, int]:
    """The offset at which the table's last line ends, and that line's number."""
    blank = b' \t\n"' + separator.encode()
    ends: list[int] = []
    rows: list[Row] = []
    end = len(data)
    number = data.count(b"\n") + 1
    while end > start and len(rows) < EDGE_ROWS:
        begin = max(start, data.rfind(b"\n", start, end) + 1)
        line = data[begin:end]
        if line.count(b'"') % 2:
            # Part of a cell with a line break in it: leave the rest to the full reader.
            ends.append(end)
            rows.append(Row(number, ["0"] * layout.profile.width))
            break
        if line.strip(blank) and (found := _edge_rows([line.decode()], number, separator)):
            ends.append(end)
            rows.extend(found)
            if layout.profile.is_data(found[0]):
                break
        end, number = begin - 1, number - 1
    if not rows:
        raise ValueError("the file has no rows of data")
    last = count_footer(rows[::-1], layout, "line", notes)
    return ends[last], rows[last].number


def _with_fitted_header(layout: FileLayout, body: bytes) -> FileLayout:
    names = layout.header.names
    positions = list(range(len(names)))
    while len(positions) > layout.profile.width and not names[positions[-1]]:
        positions.pop()
    # R's write.table numbers the rows and gives that column no name.
    if len(positions) == layout.profile.width - 1 and re.match(rb'"1"[^"]', body):
        positions.insert(0, -1)
    return dataclasses.replace(layout, header=layout.header.take(positions))


def _spare_columns(cells: pl.DataFrame, named: int) -> int:
    """How many columns beyond the header are empty, as a separator at each line's end leaves."""
    return sum(column.null_count() == cells.height for column in cells.get_columns()[named:])


def _read_rectangle(body: bytes, separator: str, width: int, n_lines: int) -> pl.DataFrame | None:
    mark = separator.encode()
    has_quotes = b'"' in body
    # Polars would unpack a body that happens to start like a compressed stream, such as "x^".
    if separator == " " or (has_quotes and mark + b' "' in body) or body.startswith(b"x^"):
        return None
    try:
        cells = pl.read_csv(body, has_header=False, separator=separator, infer_schema=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    if cells.shape != (n_lines, width):
        return None
    if cells.to_series(width - 1).has_nulls():
        # Polars pads a short line in silence; only a count of separators tells it from a gap.
        found = body.count(mark)
        if has_quotes:
            inside = pl.all().str.count_matches(separator, literal=True).sum()
            found -= sum(cells.select(inside).row(0))
        if found != n_lines * (width - 1):
            return None
    return cells


def _read_carefully(
    body: bytes, separator: str, first_line: int, width: int, misfits: dict[int, int]
) -> tuple[pl.DataFrame, pl.Series]:
    """`misfits` gains the number of fields of each line that has too few or too many."""
    lines = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="\n")
    records = _records(lines, first_line, separator, strict=True)
    rows = (_to_width(row, width, misfits) for row in records if "".join(row.cells).strip())
    schema = {f"column_{i}": pl.String for i in range(width)}
    parts = [pl.DataFrame(schema=schema)]
    numbers: list[int] = []
    while batch := list(islice(rows, 1 + _BATCH_CELLS // width)):
        columns = list(zip(*(row.cells for row in batch), strict=True))
        parts.append(pl.DataFrame(columns, schema=schema, orient="col"))
        numbers.extend(row.number for row in batch)
    return pl.concat(parts), pl.Series(numbers, dtype=pl.UInt32)


def _to_width(row: Row, width: int, misfits: dict[int, int]) -> Row:
    found = len(row.cells)
    if found == width:
        return row
    if found < width or "".join(row.cells[width:]).strip():
        misfits[row.number] = found
    cells = [*row.cells, *[""] * (width - found)]
    return Row(row.number, [*cells[: width - 1], " ".join(filter(None, cells[width - 1 :]))])


def _ends_of_series(first_row: Sequence[str]) -> set[int]:
    """Where a line may stop, once the series to its right have run out of their own dates."""
    kinds = [kind_of(cell.strip(PADDING)) for cell in first_row]
    starts = [i for i, pair in enumerate(pairwise(kinds)) if pair == (Kind.DATE, Kind.NUMBER)]
    return {*starts[1:], *(i - 1 for i in starts[1:] if not first_row[i - 1])}


def _wrong_width(line: int, found: int, width: int, separator: str) -> ValueError:
    if found > width:
        remedy = f"put quotes around any value that holds {separator!r}, or set --separator"
    else:
        remedy = f"mend it, or if the table ends above it pass --last-row {line - 1}"
    return ValueError(
        f"line {line:,} has {found:,} field(s) where the header has {width:,}; {remedy}"
    )
