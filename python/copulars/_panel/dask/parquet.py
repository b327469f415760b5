"""The files of a Parquet data set, decoded by Arrow a few row groups at a time."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from copulars._base.text import printable, quoted
from copulars._data.dtypes import ordinary_arrow
from copulars._data.parquet_folder import mixed_zones, read_folder


@dataclass(frozen=True)
class _Piece:
    file: Path
    row_groups: list[int]
    labels: dict[str, Any]
    """An Arrow scalar for each column that the file's folders give."""


class ParquetData:
    def __init__(self, path: Path, rows_per_task: Callable[[int], int]) -> None:
        import pyarrow

        self._rows_per_task = rows_per_task
        self._schemas: dict[Path, Any] = {}
        self._sizes: dict[Path, list[int]] = {}
        try:
            self._folder = read_folder(path, self._describe)
        except ValueError as error:
            raise ValueError(f"{printable(path)}: {error}") from None
        if not any(self._sizes[self._folder.files[0]]):
            raise ValueError(f"{printable(path)} holds no rows of Parquet")
        self._labels = {name: pyarrow.array(own) for name, own in self._folder.labels.items()}

    @property
    def folder_columns(self) -> tuple[str, ...]:
        return tuple(self._labels)

    def template(self) -> Any:
        import pyarrow

        fields = {name: pyarrow.field(name, own.type) for name, own in self._labels.items()}
        for file in self._folder.files:
            for field in self._schemas[file]:
                if field.name not in fields or pyarrow.types.is_null(fields[field.name].type):
                    fields[field.name] = field
        schema = pyarrow.schema([fields.get(name, (name, "string")) for name in self._folder.names])
        template = _to_pandas(_ordinary(pyarrow.Table.from_batches([], schema)))
        saved = self._schemas[self._folder.files[0]].pandas_metadata or {}
        index = saved.get("index_columns", [])
        levels = [n for n in template if n in index or n.startswith("__index_level_")]
        return template.set_index(levels) if levels else template

    def select(self, labels: Sequence[Hashable], values: Sequence[Hashable]) -> list[Any]:
        import dask

        names = [name for name in self._folder.names if name in (*labels, *values)]
        for name in names:
            self._check(name, is_value=name in values)
        stored = [name for name in names if name not in self._labels]
        return [dask.delayed(_Reader(batch, stored))() for batch in self._batches(names, stored)]

    def _describe(self, file: Path) -> tuple[list[str], int]:
        with _opened(file) as parquet:
            groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
            self._schemas[file] = parquet.schema_arrow
            self._sizes[file] = [group.num_rows for group in groups]
        return self._schemas[file].names, sum(self._sizes[file])

    def _check(self, name: str, *, is_value: bool) -> None:
        from pyarrow import types

        if name in self._folder.refusals:
            raise ValueError(self._folder.refusals[name])
        if name in self._labels:
            return
        files = {self._schemas[file].field(name).type: file for file in self._folder.files}
        times = [kind for kind in files if types.is_timestamp(kind) or types.is_date(kind)]
        if len({getattr(kind, "tz", None) is None for kind in times}) > 1:
            raise ValueError(mixed_zones(name))
        texts = [file for kind, file in files.items() if "string" in str(kind)]
        if is_value and 0 < len(texts) < len(files):
            raise ValueError(
                f"the files differ in a column's type: {quoted(name)} is text in "
                f"{printable(texts[0])}; write them alike"
            )

    def _batches(self, names: Sequence[str], stored: Sequence[str]) -> Iterator[list[_Piece]]:
        """Files of other types never share a batch, so that no value is converted."""
        batch: list[_Piece] = []
        rows, kinds, most_rows = 0, None, self._rows_per_task(len(names))
        for place, file in enumerate(self._folder.files):
            own_kinds = [self._schemas[file].field(name).type for name in stored]
            labels = {name: own[place] for name, own in self._labels.items() if name in names}
            for group, size in enumerate(self._sizes[file]):
                if batch and (rows + size > most_rows or own_kinds != kinds):
                    yield batch
                    batch, rows = [], 0
                if not batch or batch[-1].file != file:
                    batch.append(_Piece(file, [], labels))
                batch[-1].row_groups.append(group)
                rows, kinds = rows + size, own_kinds
        yield batch


class _Reader:
    """A class, since Dask would search a function's arguments for tasks."""

    def __init__(self, pieces: list[_Piece], columns: list[str]) -> None:
        self._pieces, self._columns = pieces, columns

    def __call__(self) -> Any:
        import pyarrow

        tables = []
        for piece in self._pieces:
            with _opened(piece.file) as parquet:
                table = parquet.read_row_groups(piece.row_groups, self._columns, use_threads=False)
            labels = {name: pyarrow.repeat(own, len(table)) for name, own in piece.labels.items()}
            tables.append(_ordinary(table.select(self._columns), labels))
        return _to_pandas(pyarrow.concat_tables(tables))


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(file) as parquet:
            yield parquet
    except (MemoryError, PermissionError):
        raise
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(
            f"{printable(file)} is damaged or is not Parquet ({printable(error)}); "
            "copy it again, or read other formats into a frame"
        ) from None


def _ordinary(table: Any, labels: dict[str, Any] | None = None) -> Any:
    import pyarrow

    columns = {f.name: ordinary_arrow(table[f.name], f.metadata) for f in table.schema}
    return pyarrow.table(columns | (labels or {}))


def _to_pandas(table: Any) -> Any:
    """Exactly, and without a Python object for each value."""
    import pandas
    from pyarrow import types

    def pandas_type(kind: Any) -> Any:
        is_text = types.is_string(kind) or types.is_large_string(kind)
        is_kept = is_text or types.is_decimal(kind) or types.is_integer(kind)
        return pandas.ArrowDtype(kind) if is_kept else None

    return table.to_pandas(date_as_object=False, types_mapper=pandas_type, use_threads=False)
