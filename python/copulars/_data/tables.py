"""Any table of observations as numeric columns, matched by their rows' labels and set in order."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars._base.text import format_cell, listed, quoted
from copulars._data.columns import (
    array_numbers,
    as_frame,
    as_matrix,
    as_series,
    series_numbers,
    vector_numbers,
)
from copulars._data.dates import AmbiguousDates, code_row_dates, holds_dates
from copulars._data.labels import Vector, as_vector
from copulars._data.rows import (
    Level,
    Levels,
    Positions,
    index_levels,
    join_rows,
    labelled_sources,
    pandas_index,
    same_rows,
    with_gaps,
)


@dataclass(frozen=True)
class DataTable:
    """The columns may be views of the user's data, with NaN for gaps. Dates are no column."""

    labels: tuple[str, ...]
    columns: list[NDArray[Any]]
    levels: Levels = ()
    """The labels of the input's rows."""
    matrix: NDArray[Any] | None = None
    """The columns side by side, if they came so."""
    dates: NDArray[Any] | None = None
    """Set by `in_date_order`, if each row has its own."""
    input_rows: Positions | None = None
    """The position in the input of each row, if any has moved."""
    n_left_out: int = 0

    @property
    def n_rows(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def select(self, positions: Sequence[int]) -> Self:
        labels = tuple(self.labels[j] for j in positions)
        return replace(
            self, labels=labels, columns=[self.columns[j] for j in positions], matrix=None
        )

    def take(self, rows: Positions) -> Self:
        return replace(
            self,
            columns=[column[rows] for column in self.columns],
            levels=(),
            matrix=None,
            dates=None if self.dates is None else self.dates[rows],
            input_rows=rows if self.input_rows is None else self.input_rows[rows],
            n_left_out=self.n_left_out + self.n_rows - len(rows),
        )

    def in_date_order(self, *, strict: bool) -> Self:
        """Oldest row first. Dates that give no order are refused if `strict`, and else ignored."""
        level = next((one for one in self.levels if _tells_time(one)), None)
        if level is None or not self.n_rows:
            return self
        try:
            coded = code_row_dates(level.values, "index" if level.name is None else level.name)
        except ValueError as error:
            if strict and not (isinstance(error, AmbiguousDates) and error.is_rising):
                raise
            return self
        codes = coded.per_row()
        dated = np.flatnonzero(codes < len(coded.keys))
        is_rising = bool((codes[dated][1:] >= codes[dated][:-1]).all())
        if len(dated) > len(coded.keys):
            if strict and not is_rising:
                repeated = format_cell(coded.keys[np.bincount(codes[dated]).argmax()])
                raise ValueError(
                    f"the rows must be sorted by date, but several are dated {repeated}; drop the "
                    "repeats, or if they are different assets give each its own column"
                )
            return self
        if len(dated) < len(codes) and not strict:
            return self
        if is_rising and len(dated) == len(codes):
            return replace(self, levels=(), dates=coded.keys)
        return replace(self.take(dated[np.argsort(codes[dated])]), dates=coded.keys)

    def matching(self, other: "DataTable", name: str) -> list[NDArray[Any]]:
        """The columns of `other` on this table's rows: by label if both have labels."""
        labelled = labelled_sources({"the data": self.levels, name: other.levels})
        if len(labelled) == 2 and not same_rows(self.levels, other.levels):
            ours, theirs = join_rows(labelled)[1]
            rows = np.full(self.n_rows, -1, dtype=np.intp)
            rows[ours[ours >= 0]] = theirs[ours >= 0]
            return [with_gaps(column, rows) for column in other.columns]
        if other.n_rows != self.n_rows:
            raise ValueError(
                f"{other.n_rows:,} rows came as {name}, but the data have {self.n_rows:,}; "
                "without dates on both they are matched by position, so they must line up"
            )
        return other.columns


def read_table(x: object) -> DataTable:
    """From an array, a list of rows, a frame, a series, or a mapping of columns."""
    if isinstance(x, DataTable):
        return x
    if (frame := as_frame(x)) is not None:
        columns = {name: frame.get_column(name) for name in frame.columns}
        return _from_columns(columns, _levels_of(frame.to_native()))
    if isinstance(x, np.ndarray) and x.dtype.names:
        x = {name: x[name] for name in x.dtype.names}
    if isinstance(x, Mapping):
        return _from_mapping(x)
    if isinstance(series := as_series(x), nw.Series):
        label = series.name or 0
        return DataTable((str(label),), [vector_numbers(series, label)], _levels_of(x))
    if isinstance(x, list | tuple) and x and pandas_index(x[0]) is not None:
        x = _in_one_order(x)
    array = as_matrix(x)
    labels = tuple(map(str, range(array.shape[1])))
    numbers = [array_numbers(array[:, j], label) for j, label in enumerate(labels)]
    return DataTable(labels, numbers, matrix=array)


def dated_blocks(columns: Mapping[Any, Vector]) -> dict[Hashable, list[Hashable]]:
    """Each column of dates, with the columns that it dates."""
    names = list(columns)
    starts = [place for place, name in enumerate(names) if holds_dates(columns[name], name)]
    if len(starts) < 2:
        return {names[at]: names[:at] + names[at + 1 :] for at in starts}
    blocks = {names[at]: names[at + 1 : end] for at, end in pairwise([*starts, len(names)])}
    widths = {len(block) for block in blocks.values()}
    if starts[0] or len(widths) > 1 or widths == {0}:
        raise ValueError(
            f"{listed(map(quoted, blocks))} all hold dates; keep one, or put each series right "
            "after its own dates"
        )
    return blocks


def _tells_time(level: Level) -> bool:
    is_elapsed = isinstance(level.values, np.ndarray) and level.values.dtype.kind == "m"
    return is_elapsed or holds_dates(level.values, level.name)


def _in_one_order(rows: Sequence[Any]) -> Sequence[Any]:
    """Rows that are pandas series, with their values in the order of the first one's labels."""
    first = rows[0].index
    if all(pandas_index(row) is None or first.equals(row.index) for row in rows):
        return rows
    if not all(first.is_unique and set(first) == set(getattr(row, "keys", list)()) for row in rows):
        raise ValueError(
            "each series in a list is a row, and their labels differ; if they are the columns, "
            "pass a dict of them"
        )
    return [row[first] for row in rows]


def _levels_of(data: object) -> Levels:
    index = pandas_index(data)
    return () if index is None else index_levels(index)


def _from_columns(columns: Mapping[Any, Vector], levels: Levels) -> DataTable:
    def numbers(names: Sequence[Hashable], levels: Levels) -> DataTable:
        values = [vector_numbers(columns[name], name) for name in names]
        return DataTable(tuple(map(str, names)), values, levels)

    # Arrays are far quicker to look into than series.
    columns = {
        name: series_numbers(c, name) if isinstance(c, nw.Series) and c.dtype.is_float() else c
        for name, c in columns.items()
    }
    blocks = dated_blocks(columns)
    if not blocks:
        return numbers(list(columns), levels)
    return _joined({d: numbers(names, [Level(d, columns[d])]) for d, names in blocks.items()})


def _from_mapping(data: Mapping[Any, Any]) -> DataTable:
    if any(pandas_index(v) is not None or as_frame(v) is not None for v in data.values()):
        parts = {name: _one_column(values, name) for name, values in data.items()}
        if all(part.columns for part in parts.values()):
            return _joined(parts)
        shared = [part.levels for part in parts.values() if part.columns and part.levels]
        if not all(same_rows(shared[0], levels) for levels in shared[1:]):
            raise ValueError("the series have different indexes; put the dates in each one's index")
    columns = {name: _as_column(values, name) for name, values in data.items()}
    _check_lengths({name: len(values) for name, values in columns.items()})
    return _from_columns(columns, ())


def _one_column(values: object, name: Hashable) -> DataTable:
    """With no column if `values` are dates."""
    is_frame = as_frame(values) is not None
    table = (
        read_table(values)
        if is_frame
        else _from_columns({name: _as_column(values, name)}, _levels_of(values))
    )
    if is_frame and len(table.columns) != 1:
        raise ValueError(
            f"{quoted(name)} must be one column, perhaps with its dates, not {len(table.columns):,}"
            "; for frames of dates by assets use panel_test"
        )
    return replace(table, labels=(str(name),))


def _as_column(values: object, name: Hashable) -> Vector:
    column = as_vector(values)
    if isinstance(column, np.ndarray) and column.ndim != 1:
        raise ValueError(f"column {quoted(name)} must be one-dimensional, not {column.shape}")
    return column


def _joined(parts: Mapping[Any, DataTable]) -> DataTable:
    labels = tuple(label for part in parts.values() for label in part.labels)
    levels, positions = line_up(
        {name: part.levels for name, part in parts.items()},
        {name: part.n_rows for name, part in parts.items()},
    )
    columns = [
        column if positions is None else with_gaps(column, positions[place])
        for place, part in enumerate(parts.values())
        for column in part.columns
    ]
    return DataTable(labels, columns, levels)


def line_up(
    sources: Mapping[Any, Levels], lengths: Mapping[Any, int]
) -> tuple[Levels, list[Positions] | None]:
    """The joint rows' labels, and each source's positions; None if they line up as they are."""
    labelled = labelled_sources(sources)
    first = next(iter(labelled.values()), ())
    if all(levels is first or same_rows(first, levels) for levels in labelled.values()):
        _check_lengths(lengths)
        return first, None
    if bare := [name for name in sources if name not in labelled]:
        raise ValueError(
            f"the indexes of {listed(map(quoted, labelled), 3)} differ, and {quoted(bare[0])} has "
            "none to match them by; give it one, or align them all first"
        )
    return join_rows(labelled)


def _check_lengths(lengths: Mapping[Any, int]) -> None:
    if len(set(lengths.values())) > 1:
        shown = listed(f"{quoted(name)} {length:,}" for name, length in lengths.items())
        raise ValueError(f"the columns differ in length: {shown}")
