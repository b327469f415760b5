"""A first look at a partitioned panel: its dates and groups, and the rows of each.

Labels are interpreted once, all together, because one partition cannot tell that 01/02/2020 is
day-first, or that another partition writes the same date in another way.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from copulars._data.columns import vector_numbers
from copulars._data.labels import Coded, Codes
from copulars._data.panels.reading import long_table, pick_column


@dataclass(frozen=True)
class Layout:
    columns: tuple[Hashable, ...]
    date: Hashable
    id: Hashable | None
    by: Hashable | None

    def pick(self, frame: Any, name: Hashable) -> Any:
        """A column or an index level of a pandas frame, as a series."""
        column: Any = pick_column(long_table(frame, self.date) or {}, name)
        return column.to_native()


@dataclass(frozen=True)
class Tally:
    """What some partitions hold. Labels are as they were written, counted in pandas series."""

    rows: int
    dates: Any
    groups: Any
    gaps: NDArray[np.int64]
    """Missing values in each of the columns that were asked about."""

    @classmethod
    def of(cls, frame: Any, layout: Layout, gaps_in: Sequence[Hashable]) -> Self:
        dates = _counted(layout.pick(frame, layout.date))
        groups = dates[:0] if layout.by is None else _counted(layout.pick(frame, layout.by))
        gaps = [np.isnan(vector_numbers(layout.pick(frame, name), name)).sum() for name in gaps_in]
        return cls(len(frame), dates, groups, np.array(gaps, dtype=np.int64))

    @classmethod
    def merge(cls, *parts: Self) -> Self:
        return cls(
            sum(part.rows for part in parts),
            _added([part.dates for part in parts]),
            _added([part.groups for part in parts]),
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
        numbers, distinct = labels.factorize()
        places = np.append(self.written.get_indexer(_plain(distinct)), -1)
        return np.asarray(self.codes[places][numbers])


def _counted(labels: Any) -> Any:
    import pandas

    numbers, distinct = labels.factorize()
    return pandas.Series(np.bincount(numbers + 1, minlength=1)[1:], _plain(distinct))


def _plain(labels: Any) -> Any:
    """Each partition may have categories of its own."""
    categories = getattr(labels, "categories", None)
    return labels if categories is None else categories.take(labels.codes)


def _added(counts: Sequence[Any]) -> Any:
    import pandas

    filled = [part for part in counts if len(part)]
    return pandas.concat(filled).groupby(level=0, sort=False).sum() if filled else counts[0]
