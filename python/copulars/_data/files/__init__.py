"""Tables in and out of the command.

A file goes: bytes (``source``) -> UTF-8 (``decode``) -> cells of text (``delimited``, ``sheets``,
both placed by ``layout``) or typed columns (``columnar``) -> a ``DataFile``. A column becomes
numbers, dates or labels only when a command asks for it as such, so a ticker ``NA`` or an
identifier ``007`` is never guessed to be something else.
"""

from copulars._data.files.data_file import DataFile, read_file
from copulars._data.files.options import ReadOptions
from copulars._data.files.write import check_table_path, table_csv, write_table

__all__ = ["DataFile", "ReadOptions", "check_table_path", "read_file", "table_csv", "write_table"]
