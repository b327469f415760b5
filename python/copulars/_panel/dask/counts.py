"""A first pass over a partitioned panel: its dates and labels, and the rows of each.

Labels are interpreted once, all together, because one partition cannot tell that 01/02/2020 is
day-first, or that another partition writes the same date in another way.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from copulars._data.columns import vector_numbers
from copulars._data.labels import Coded, Codes, as_vector
from copulars._data.panels.long import long_table, pick_column


@dataclass(frozen=True)
class Layout:
    """The names of the columns in use."""

    date: Hashable
    id: Hashable | None
    values: tuple[Hashable, ...]
    labels: tuple[Hashable, ...]
    returns: tuple[Hashable, ...] = ()
    """If given, a date that has none of these is no period, and is nobody's neighbour."""

    def reader(self, frame: Any) -> Any:
        """A function from a name to that column or index level of a pandas frame, as a series."""
        import pandas

        table = long_table(frame, self.date) or {}

        def pick(name: Hashable) -> Any:
            column = pick_column(table, name)
            return as_vector(pandas.Series(column)) if isinstance(column, np.ndarray) else column

        return pick


@dataclass(frozen=True)
class Counts:
    """What some partitions hold."""

    n_rows: int
    by_label: Mapping[Hashable, Any]
    """For the date and each column of labels, a pandas series of rows by label as written."""
    periods: Any
    """As `by_label`, for the dates of the rows that have a return."""
    gaps: NDArray[np.int64]
    """Missing values in each of the columns that were asked about."""

    @classmethod
    def of(cls, frame: Any, layout: Layout, gaps_in: Sequence[Hashable]) -> Self:
        pick = layout.reader(frame)
        by_label = {name: _counted(pick(name)) for name in (layout.date, *layout.labels)}
        gaps = [np.isnan(vector_numbers(pick(name), name)).sum() for name in gaps_in]
        periods = by_label[layout.date]
        if layout.returns:
            is_gap = [np.isnan(vector_numbers(pick(name), name)) for name in layout.returns]
            periods = _counted(pick(layout.date), ~np.logical_and.reduce(is_gap))
        return cls(len(frame), by_label, periods, np.array(gaps, dtype=np.int64))

    @classmethod
    def merge(cls, *parts: Self) -> Self:
        return cls(
            sum(part.n_rows for part in parts),
            {name: _added([part.by_label[name] for part in parts]) for name in parts[0].by_label},
            _added([part.periods for part in parts]),
            np.sum([part.gaps for part in parts], axis=0),
        )


@dataclass(frozen=True)
class Lookup:
    """The codes that all partitions share for one column of labels."""

    keys: NDArray[Any]
    sizes: NDArray[np.int64]
    """The number of rows of each key."""
    written: Any
    """A pandas index of the labels as written."""
    codes: Codes
    """For each of `written`, and last for a missing label."""

    @classmethod
    def of(cls, counts: Any, coded: Coded) -> Self:
        """`coded` holds the index of `counts`."""
        codes, count = coded.per_row(), len(coded.keys)
        sizes = np.bincount(codes, counts.to_numpy(np.int64), count + 1)[:count].astype(np.int64)
        return cls(coded.keys, sizes, counts.index, np.append(codes, np.uint32(count)))

    def code(self, labels: Any) -> Codes:
        numbers, distinct = _factorised(labels)
        return np.asarray(np.append(self.code_written(distinct), self.codes[-1])[numbers])

    def code_written(self, labels: Any) -> Codes:
        return np.asarray(self.codes[self.written.get_indexer(labels)])


def _counted(labels: Any, rows: Any = slice(None)) -> Any:
    import pandas

    numbers, distinct = _factorised(labels)
    sizes = np.bincount(numbers[rows] + 1, minlength=len(distinct) + 1)[1:]
    return pandas.Series(sizes, distinct)[sizes > 0]


def _factorised(labels: Any) -> tuple[NDArray[np.intp], Any]:
    """Each partition may have categories of its own, so the distinct labels are made plain."""
    numbers, distinct = labels.to_native().factorize()
    categories = getattr(distinct, "categories", None)
    return numbers, distinct if categories is None else categories.take(distinct.codes)


def _added(counts: Sequence[Any]) -> Any:
    import pandas

    filled = [part for part in counts if len(part)]
    if filled and all(getattr(part.index, "tz", None) for part in filled):
        filled = [part.tz_convert(filled[0].index.tz) for part in filled]
    if len({part.index.dtype for part in filled}) > 1:
        # A common type might round some labels.
        filled = [part.set_axis(part.index.astype(object)) for part in filled]
    return pandas.concat(filled).groupby(level=0, sort=False).sum() if filled else counts[0]
