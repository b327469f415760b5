"""From a file's name to its columns, whatever the format."""

from collections.abc import Sequence

from copulars._data.files.columnar import read_columnar
from copulars._data.files.data_file import DataFile
from copulars._data.files.decode import decode
from copulars._data.files.delimited import read_delimited
from copulars._data.files.headers import from_tuples
from copulars._data.files.layout import Grid
from copulars._data.files.names import most_expected
from copulars._data.files.options import ReadOptions
from copulars._data.files.sheets import read_workbook
from copulars._data.files.source import open_source
from copulars._data.files.statistical import READERS, read_statistical


def read_file(
    name: str,
    options: ReadOptions | None = None,
    *,
    expected: Sequence[str] = (),
    notes: list[str] | None = None,
) -> DataFile:
    """Open a path, or standard input for ``-``. Every fault is a ``ValueError`` naming the file.

    `expected` are the names that the user has typed. They settle the code page, and which of
    several header rows names the columns. `notes` gains the reader's notes even if it fails.
    """
    options = options or ReadOptions()
    source = "standard input" if name == "-" else name
    notes = [] if notes is None else notes
    try:
        grid = _read_grid(name, options, expected, notes)
        if grid.n_rows == 0:
            raise ValueError("the file has no rows of data")
    except OSError as error:
        raise ValueError(f"{source}: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    if grid.notes is not notes:
        notes += grid.notes
        grid.notes = notes
    if not grid.levels and (header := from_tuples(grid.names)):
        grid.names, grid.levels, grid.aliases = header.names, header.levels, header.aliases
    elif grid.aliases:
        grid.names = most_expected([grid.names, *grid.aliases], expected)
    return DataFile(source, grid, options)


def _read_grid(name: str, options: ReadOptions, expected: Sequence[str], notes: list[str]) -> Grid:
    kind, content = open_source(name)
    if options.sheet is not None and kind != "workbook":
        raise ValueError("--sheet is for workbooks, and this is not one")
    if kind == "text" and isinstance(content, bytes):
        content = decode(content, options.encoding, expected, notes)
        return read_delimited(content, options, notes)
    if kind == "workbook" and isinstance(content, bytes):
        return read_workbook(content, options, notes)
    if options.header_row is not None or options.last_row is not None:
        raise ValueError("--header-row and --last-row are for text files and workbooks")
    if kind in READERS and isinstance(content, bytes):
        return read_statistical(kind, content, options, notes)
    return read_columnar(kind, content)
