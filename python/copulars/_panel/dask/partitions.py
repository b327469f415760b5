"""A Dask frame or a Parquet data set, as delayed pandas frames."""

import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from copulars._base.extras import require
from copulars._data.labels import Vector
from copulars._data.panels.long import find_assets, find_dates, long_table, pick_column
from copulars._panel.dask.parquet import ParquetData

PARTITION_ROWS = 1_000_000
"""What a task aims to hold, for two columns. A row group of Parquet is never split."""
_PROBED_ROWS = 1000


@dataclass(frozen=True)
class Partitions:
    template: Any
    """An empty pandas frame. What is in its index can be named, but is not used by default."""
    select: Callable[[Sequence[Hashable], Sequence[Hashable]], list[Any]]
    """Delayed frames that hold at least the named labels and numbers."""
    folder_columns: tuple[Hashable, ...] = ()
    """Nor are these used by default."""

    def find_dates(self, date: Hashable, taken: Sequence[Hashable]) -> Hashable:
        """As in memory, judged on the first rows."""
        table = self._table(date)
        if date != "date" or date in table:
            return date
        floats = self.template.select_dtypes("floating").columns
        names = [name for name in table if name not in taken and name not in floats]
        for delayed in self.select(names, ()):
            if len(rows := delayed.head(_PROBED_ROWS).compute()):
                first = long_table(rows, date) or {}
                return find_dates({name: first[name] for name in names}, date)
        return date

    def find_assets(self, date: Hashable) -> Hashable | None:
        return find_assets(self._table(date), date)

    def stand_in(self, date: Hashable, named: Sequence[Hashable]) -> dict[Hashable, Vector]:
        """Made-up rows of the same types, on which columns can be chosen and checked in memory."""
        table = self._table(date)
        table[date] = np.arange(len(pick_column(table, date)))
        kept = (*self.template.columns.difference(self.folder_columns, False), date, *named)
        return {name: pick_column(table, name) for name in table if name in kept}

    def _table(self, date: Hashable) -> dict[Hashable, Vector]:
        from dask.dataframe.utils import meta_nonempty

        return long_table(meta_nonempty(self.template), date) or {}


def is_partitioned(data: object) -> bool:
    return isinstance(data, str | os.PathLike) or hasattr(data, "__dask_graph__")


def open_partitions(data: Any) -> Partitions:
    frames = require("dask.dataframe", "dask")
    if isinstance(data, str | os.PathLike):
        parquet = ParquetData(Path(os.path.abspath(os.path.expanduser(data))), rows_per_task)
        return Partitions(parquet.template(), parquet.select, parquet.folder_columns)
    if not isinstance(data, frames.DataFrame):
        raise TypeError(
            f"a Dask collection must be a long DataFrame, not {type(data).__name__}; "
            "convert or compute it"
        )

    def select(labels: Sequence[Hashable], values: Sequence[Hashable]) -> list[Any]:
        # With no column at all, some readers lose the index too.
        columns = [name for name in data.columns if name in (*labels, *values)]
        return list(data[columns or list(data.columns[:1])].to_delayed())

    return Partitions(data._meta, select)


def rows_per_task(n_columns: int) -> int:
    return max(PARTITION_ROWS * 6 // max(n_columns + 2, 6), 1)
