"""Long, wide and array input, as a `Panel`."""

import operator
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.options import NanPolicy, check_choice
from copulars._base.text import format_cell, listed, nearest_hint, quoted
from copulars._base.types import Floats
from copulars._data.columns import array_numbers, as_frame, vector_numbers
from copulars._data.dates import code_dates
from copulars._data.labels import Coded, Vector, as_vector, code_labels, compare_neighbours
from copulars._data.panels.sections import Panel, Sections, split_by_date, split_by_group
from copulars._data.panels.wide import align_wide, is_wide
from copulars._data.samples import missing_values_error, order_preserving

MAX_COLUMNS = 100
MAX_ROWS = 2**32 - 1


def read_panel(
    data: object,
    columns: Sequence[Hashable] | None = None,
    *,
    date: Hashable = "date",
    id: Hashable | None = None,
    by: Any = None,
    nan_policy: NanPolicy = "omit",
) -> Panel:
    """The arguments are those of `panel_test`."""
    check_choice("nan_policy", nan_policy, ("omit", "raise"))
    if isinstance(columns, str):
        raise ValueError(f"columns must list two or more names, not just {quoted(columns)}")
    if isinstance(data, Mapping) and is_wide(data):
        names = list(data if columns is None else columns)
        _check_names(names)
        dates, assets, grids = align_wide({name: _pick(data, name) for name in names}, date)
        panel = _from_grids(names, grids, dates, assets, by)
    elif (table := long_table(data, date)) is not None:
        panel = _from_long(table, columns, date, id, by)
    else:
        panel = _from_array(data, columns, by)
    if nan_policy == "raise":
        _refuse_gaps(panel, date)
    return panel


def long_table(data: object, date: Hashable = "date") -> dict[Hashable, Vector] | None:
    """A long frame's columns, and its pandas index levels, by name. None if `data` is no table."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        table = {name: as_vector(values) for name, values in data.items()}
        if len({values.shape for values in table.values()} | {()}) != 2:
            raise ValueError("the columns of a long table must be vectors of one length")
        return table
    if (frame := as_frame(data)) is None:
        return None
    table = {name: frame.get_column(name) for name in frame.columns}
    if (index := nw.maybe_get_index(frame)) is not None:
        for number, name in enumerate(index.names):
            if name is None and date not in (*table, *index.names):
                level = index.get_level_values(number)
                is_time = level.inferred_type in ("datetime64", "datetime", "date", "period")
                name = date if is_time else None
            if name is not None and name not in table:
                table[name] = _IndexLevel(index, number)  # type: ignore[assignment]
    return table


class _IndexLevel:
    """Expanding a level takes time, so it waits until the level is asked for."""

    def __init__(self, index: Any, number: int) -> None:
        self._index, self._number = index, number

    def expand(self) -> Vector:
        return as_vector(
            self._index.get_level_values(self._number).to_series().reset_index(drop=True)
        )


def pick_column(table: Mapping[Any, Any], name: Hashable) -> Vector:
    values = _pick(table, name)
    return values.expand() if isinstance(values, _IndexLevel) else values


def check_unique_keys(ids: Vector, sections: Sections, label: Hashable) -> None:
    if sections.rows is None:
        # Ids that rise within each date cannot repeat, and comparing is cheaper than hashing.
        falls = np.flatnonzero(compare_neighbours(ids, operator.le)) + 1
        if len(falls) <= len(sections.spans) and np.isin(falls, sections.spans).all():
            return
    coded = code_labels(ids)
    codes = coded.per_row()
    repeat = _core.panel.find_repeat(codes, len(coded.keys), sections.rows, sections.spans)
    if repeat is not None:
        section, row = repeat
        raise ValueError(
            f"(date, id) keys are repeated: {label} {quoted(coded.keys[codes[row]])} appears more "
            f"than once on {format_cell(sections.dates[section])}; drop the duplicate rows"
        )


def _from_long(
    table: Mapping[Hashable, Vector],
    columns: Sequence[Hashable] | None,
    date: Hashable,
    id: Hashable | None,
    by: Any,
) -> Panel:
    if not isinstance(by, Hashable):
        raise TypeError("for a long frame, by must be the name of a column")
    date_column = pick_column(table, date)
    _check_size(len(date_column))
    if columns is None:
        roles = (date, id, by, "id")
        columns = [name for name in table if name not in roles and _is_numeric(table[name])]
    _check_names(list(columns))
    values = [_floats(vector_numbers(pick_column(table, name), name)) for name in columns]
    dates = code_dates(date_column, date)
    sections = split_by_date(dates)
    if id is not None:
        check_unique_keys(pick_column(table, id), sections, id)
    groups = {} if by is None else split_by_group(dates, code_labels(pick_column(table, by)))
    return Panel(tuple(map(str, columns)), values, sections, groups)


def _from_array(data: object, columns: Sequence[Hashable] | None, by: Any) -> Panel:
    cube = array_numbers(data, "data")
    if cube.ndim != 3:
        raise ValueError(
            f"an array must have shape (dates, assets, columns), not {cube.shape}; "
            "for a single sample use score_test"
        )
    names = list(range(cube.shape[2]) if columns is None else columns)
    if len(names) != cube.shape[2]:
        raise ValueError(f"columns must name all {cube.shape[2]} columns of the array")
    _check_names(names)
    grids = list(np.moveaxis(cube, 2, 0))
    return _from_grids(names, grids, np.arange(len(cube)), range(cube.shape[1]), by)


def _from_grids(
    names: Sequence[Hashable],
    grids: Sequence[NDArray[Any]],
    date_keys: NDArray[Any],
    assets: Sequence[Hashable],
    by: Any,
) -> Panel:
    """Each grid is dates by assets."""
    count = len(date_keys)
    _check_size(count * len(assets))
    run_ends = len(assets) * np.arange(1, count + 1, dtype=np.int64)
    dates = Coded(date_keys, np.arange(count, dtype=np.uint32), run_ends)
    groups = {}
    if by is not None:
        labels = code_labels(_asset_groups(by, assets))
        groups = split_by_group(dates, Coded(labels.keys, np.tile(labels.per_row(), count)))
    values = [_floats(grid.reshape(-1)) for grid in grids]
    return Panel(tuple(map(str, names)), values, split_by_date(dates), groups)


def _asset_groups(by: Any, assets: Sequence[Hashable]) -> Vector:
    if hasattr(by, "keys"):
        labels = [by.get(asset) for asset in assets]
        if any(label is not None for label in labels):
            return np.fromiter(labels, object, len(labels))
    elif np.shape(by) == (len(assets),):
        return as_vector(by)
    raise ValueError(
        f"for wide or array data, by must map assets ({listed(assets, 3)}) to groups, "
        f"or list a group for each of the {len(assets):,} assets"
    )


def _floats(column: NDArray[Any]) -> Floats:
    return np.require(order_preserving(column), np.float64, "A")


def _is_numeric(values: object) -> bool:
    if isinstance(values, nw.Series):
        return values.dtype.is_numeric()
    return isinstance(values, np.ndarray) and values.dtype.kind in "fiu"


def _pick(table: Mapping[Any, Any], name: Hashable) -> Any:
    if name not in table:
        raise ValueError(f"there is no column {quoted(name)}. {nearest_hint(name, list(table))}")
    return table[name]


def _check_names(names: Sequence[Hashable]) -> None:
    if not 2 <= len(names) <= MAX_COLUMNS:
        raise ValueError(
            f"a panel needs 2 to {MAX_COLUMNS} numeric columns, such as a signal and a return, "
            f"but has {len(names):,} ({listed(names)}); name them with columns="
        )
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"column {quoted(name)} is listed twice; drop one")


def _check_size(rows: int) -> None:
    if not 0 < rows <= MAX_ROWS:
        raise ValueError(f"a panel in memory must have 1 to {MAX_ROWS:,} rows, not {rows:,}")


def _refuse_gaps(panel: Panel, date: Hashable) -> None:
    if panel.n_undated:
        raise missing_values_error(str(date), panel.n_undated)
    for label, column in zip(panel.labels, panel.columns, strict=True):
        if count := np.count_nonzero(np.isnan(column)):
            raise missing_values_error(label, int(count))
