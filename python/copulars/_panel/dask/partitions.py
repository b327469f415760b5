"""A Dask frame or a Parquet data set, as delayed pandas frames."""

import glob
import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from copulars._base.extras import require
from copulars._base.text import printable

PARTITION_ROWS = 1_000_000
"""What a task aims to hold, for two columns. A row group of Parquet is never split."""


@dataclass(frozen=True)
class Partitions:
    template: Any
    """An empty pandas frame with the columns and the index."""
    select: Callable[[Sequence[Hashable]], list[Any]]
    """Delayed frames that hold at least the named columns or index levels."""


def open_partitions(data: Any) -> Partitions:
    frames = require("dask.dataframe", "dask")
    if isinstance(data, str | os.PathLike):
        return _from_parquet(os.path.abspath(os.path.expanduser(data)))
    if not isinstance(data, frames.DataFrame):
        raise TypeError(
            f"a Dask collection must be a long DataFrame, not {type(data).__name__}; "
            "convert or compute it"
        )

    def select(names: Sequence[Hashable]) -> list[Any]:
        # With no column at all, some readers lose the index too.
        columns = [name for name in data.columns if name in names] or list(data.columns[:1])
        return list(data[columns].to_delayed())

    return Partitions(data._meta, select)


def rows_per_task(n_columns: int) -> int:
    return max(PARTITION_ROWS * 6 // max(n_columns + 2, 6), 1)


def _from_parquet(path: str) -> Partitions:
    import dask
    import pyarrow
    import pyarrow.dataset

    files = (
        []
        if os.path.exists(path)
        else sorted(filter(os.path.isfile, glob.glob(path, recursive=True)))
    )
    if not files and not os.path.exists(path):
        raise FileNotFoundError(f"there is no Parquet file or folder {printable(path)}")
    try:
        dataset = pyarrow.dataset.dataset(files or path, format="parquet", partitioning="hive")
        fragments = list(dataset.get_fragments())
        pieces = [piece for file in fragments for piece in file.split_by_row_group()]
    except pyarrow.ArrowException as error:
        raise ValueError(
            f"{printable(path)} is not Parquet throughout ({printable(error)}); "
            "pass a pattern such as 'folder/*.parquet', or read other formats into a frame"
        ) from None
    schema = dataset.schema
    if not pieces:
        raise ValueError(f"{printable(path)} holds no rows of Parquet")

    def select(names: Sequence[Hashable]) -> list[Any]:
        columns = [name for name in schema.names if name in names]
        common = _common_schema([schema, *(file.physical_schema for file in fragments)], columns)
        batches = _batches(pieces, rows_per_task(len(columns)))
        return [dask.delayed(_Reader(batch, common))() for batch in batches]

    template = _to_pandas(schema.empty_table())
    # A saved pandas index can be named, but is not among the columns that are tested by default.
    levels = (schema.pandas_metadata or {}).get("index_columns", [])
    levels = [level for level in levels if level in schema.names]
    return Partitions(template.set_index(levels) if levels else template, select)


def _common_schema(schemas: Sequence[Any], columns: Sequence[str]) -> Any:
    """Types that hold every file's values. The first file's alone might round the others'."""
    import pyarrow

    chosen = [pyarrow.schema([f for f in schema if f.name in columns]) for schema in schemas]
    try:
        return pyarrow.unify_schemas(chosen, promote_options="permissive")
    except pyarrow.ArrowException as error:
        raise ValueError(
            f"the files differ in a column's type ({printable(error)}); write them alike"
        ) from None


def _batches(pieces: Sequence[Any], most_rows: int) -> Iterator[list[Any]]:
    batch: list[Any] = []
    rows = 0
    for piece in pieces:
        size = piece.row_groups[0].num_rows
        if batch and rows + size > most_rows:
            yield batch
            batch, rows = [], 0
        batch.append(piece)
        rows += size
    yield batch


class _Reader:
    def __init__(self, pieces: list[Any], schema: Any) -> None:
        self._pieces, self._schema = pieces, schema

    def __call__(self) -> Any:
        import pyarrow

        tables = []
        for piece in self._pieces:
            try:
                tables.append(piece.to_table(schema=self._schema, use_threads=False))
            except (pyarrow.ArrowException, OSError) as error:
                message = f"cannot read {printable(piece.path)}: {printable(error)}"
                raise ValueError(message) from None
        return _to_pandas(pyarrow.concat_tables(tables))


def _to_pandas(table: Any) -> Any:
    """Without a Python object for each value, and with any pandas index as plain columns."""
    import pandas
    import pyarrow

    for place, field in enumerate(table.schema):
        if pyarrow.types.is_decimal(field.type):
            table = table.set_column(place, field.name, table[place].cast("float64"))
        elif pyarrow.types.is_large_string(field.type):  # which pandas 2.1 cannot hold
            table = table.set_column(place, field.name, table[place].cast("string"))
    types = {pyarrow.string(): pandas.StringDtype("pyarrow")}
    # As floats, long integer ids with a null among them would merge.
    types[pyarrow.int64()] = pandas.Int64Dtype()
    return table.to_pandas(
        ignore_metadata=True, date_as_object=False, types_mapper=types.get, use_threads=False
    )
