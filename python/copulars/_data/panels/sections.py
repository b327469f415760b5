"""A panel as columns of floats, and the rows of each of its dates."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.types import Floats
from copulars._data.labels import Coded, Codes


@dataclass(frozen=True)
class Sections:
    """Where each date's rows are, in date order."""

    dates: NDArray[Any]
    spans: NDArray[np.int64]
    """A start and an end for each date: in `rows`, or in the columns if that is None."""
    rows: Codes | None = None

    def rows_of(self, section: int) -> slice | Codes:
        span = slice(*self.spans[section])
        return span if self.rows is None else self.rows[span]


@dataclass(frozen=True)
class Panel:
    """The columns may be views of the user's data, with NaN for gaps."""

    labels: tuple[str, ...]
    columns: list[Floats]
    sections: Sections
    groups: Mapping[Hashable, Sections] = field(default_factory=dict)
    instants: NDArray[Any] | None = None
    """Each date of `sections` in UTC, if the dates came with a time zone."""
    within: Mapping[str, Coded] = field(default_factory=dict)
    """Labels, by name. Rows that agree in all of them are ranked together."""

    @property
    def n_undated(self) -> int:
        return len(self.columns[0]) - int(np.diff(self.sections.spans).sum())

    def group_numbers(self) -> Floats | None:
        """A number for each combination of `within`, in their order; NaN where one is missing."""
        numbers = None
        for labels in self.within.values():
            own = np.append(np.arange(len(labels.keys)), np.nan)[labels.per_row()]
            if numbers is not None:
                # Renumbered, the product stays far below 2^53 however many labels there are.
                dense = np.unique(numbers, return_inverse=True)[1]
                own += np.where(np.isnan(numbers), np.nan, dense * len(labels.keys))
            numbers = own
        return numbers


def split_by_date(dates: Coded) -> Sections:
    """Rows without a date belong to no section."""
    count = len(dates.keys)
    if dates.run_ends is not None and np.count_nonzero(dates.codes < count) == count:
        spans = _spans(dates.run_ends)[np.argsort(dates.codes)[:count]]
        return Sections(dates.keys, spans)
    rows, spans = _group(dates.per_row(), count)
    return Sections(dates.keys, spans, rows)


def split_by_group(dates: Coded, groups: Coded) -> dict[Hashable, Sections]:
    """Each group's sections, on the dates that it has rows for."""
    date_codes = dates.per_row()
    members, spans = _group(groups.per_row(), len(groups.keys))
    sections = {}
    for label, (start, end) in zip(groups.keys.tolist(), spans, strict=True):
        own = members[start:end]
        order, date_spans = _group(date_codes[own], len(dates.keys))
        has_rows = date_spans[:, 1] > date_spans[:, 0]
        sections[label] = Sections(dates.keys[has_rows], date_spans[has_rows], own[order])
    return sections


def _group(codes: Codes, count: int) -> tuple[Codes, NDArray[np.int64]]:
    """Row numbers by code, and the span of each code below `count`."""
    rows = np.empty(len(codes), dtype=np.uint32)
    ends = _core.panel.group_rows(codes, count + 1, rows)
    return rows, _spans(np.array(ends[:count], dtype=np.int64))


def _spans(ends: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.column_stack([ends - np.diff(ends, prepend=0), ends])
