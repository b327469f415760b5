"""Long data, with a row for each date and asset, as columns by name."""

import operator
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from copulars import _core
from copulars._base.text import format_cell, listed, nearest_hint, quoted
from copulars._data.columns import as_frame
from copulars._data.dates import holds_dates
from copulars._data.key_names import DATE_NAMES, ID_NAMES, plain_name
from copulars._data.labels import Vector, as_vector, code_labels, compare_neighbours
from copulars._data.panels.sections import Sections
from copulars._data.rows import Level, Positions, index_level, index_levels, pandas_index
from copulars._data.tables import line_up


class RepeatedKeys(ValueError):
    """An asset has two rows on one date."""


@dataclass(frozen=True)
class _IndexLevel:
    """Expanding a level takes time, so it waits until the level is asked for."""

    expand: Callable[[], Level]


def long_table(data: object, date: Hashable = "date") -> dict[Hashable, Vector] | None:
    """A long frame's columns, and its pandas index levels, by name. None if `data` is no table.

    Series in a mapping are joined on their indexes.
    """
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        table, levels = _joined_series(data)
        named = [(level.name, _IndexLevel(partial(Level, *level))) for level in levels]
    elif (frame := as_frame(data)) is None:
        return None
    else:
        table = {name: frame.get_column(name) for name in frame.columns}
        index = pandas_index(frame.to_native())
        names = enumerate(() if index is None else index.names)
        named = [(name, _IndexLevel(partial(index_level, index, k))) for k, name in names]
    for name, level in named:
        if name is None:
            known = (*table, *dict(named))
            if date not in known and holds_dates(level.expand().values):
                name = date
            elif len(named) == 2 and not holds_dates(level.expand().values):
                name = "id"
        if name is not None:
            table.setdefault(name, level)  # type: ignore[arg-type]
    return table


def pick_column(table: Mapping[Any, Any], name: Hashable) -> Any:
    if name not in table:
        raise ValueError(f"there is no column {quoted(name)}. {nearest_hint(name, list(table))}")
    values = table[name]
    return values.expand().values if isinstance(values, _IndexLevel) else values


def find_dates(table: Mapping[Any, Any], date: Hashable, taken: Collection[Any] = ()) -> Hashable:
    """The name of the dates. If the default is not there, the column that holds dates stands in."""
    if date != "date" or date in table:
        return date
    others = (name for name in table if name not in taken)
    found = [name for name in others if holds_dates(pick_column(table, name), name)]
    found = (
        [name for key in DATE_NAMES for name in found if plain_name(name) == key][:1]
        or [name for name in found if isinstance(table[name], _IndexLevel)]
        or found
    )
    if len(found) > 1:
        raise ValueError(f"{listed(map(quoted, found))} all hold dates; name one with date=")
    return found[0] if found else date


def find_assets(table: Mapping[Any, Any], date: Hashable) -> Hashable | None:
    """The name of the assets: "id", or the index level beside the dates."""
    levels: list[Hashable] = [
        name for name, values in table.items() if isinstance(values, _IndexLevel)
    ]
    if "id" not in table and len(levels) == 2 and date in levels:
        return levels[1 - levels.index(date)]
    return "id" if "id" in table else None


def data_names(table: Mapping[Any, Any], taken: Collection[Any]) -> list[Hashable]:
    """The columns that are not index levels, ids or `taken`."""
    return [
        name
        for name, values in table.items()
        if name not in (*taken, "id")
        and not isinstance(values, _IndexLevel)
        and not (_kind(values) == "i" and plain_name(name) in ID_NAMES)
    ]


def is_numeric(values: Vector) -> bool:
    return _kind(values) in ("i", "f")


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
        raise RepeatedKeys(
            f"(date, id) keys are repeated: {label} {quoted(coded.keys[codes[row]])} appears more "
            f"than once on {format_cell(sections.dates[section])}; drop the duplicate rows"
        )


def _kind(values: Vector) -> str:
    if isinstance(values, nw.Series):
        return "i" if values.dtype.is_integer() else "f" if values.dtype.is_numeric() else "O"
    return values.dtype.kind.replace("u", "i")


def _joined_series(data: Mapping[Any, Any]) -> tuple[dict[Hashable, Vector], list[Level]]:
    table = {name: as_vector(values) for name, values in data.items()}
    if not table or any(len(values.shape) != 1 for values in table.values()):
        raise ValueError("the columns of a long table must be vectors of one length")
    sources: dict[Hashable, list[Level]] = {}
    first = None
    for name, values in data.items():
        index = pandas_index(values)
        if first is not None and index is not None and _same_index(index, first[0]):
            sources[name] = first[1]
        else:
            sources[name] = [] if index is None else index_levels(index)
            first = first or (None if index is None else (index, sources[name]))
    levels, positions = line_up(sources, {name: len(values) for name, values in table.items()})
    if positions is not None:
        pairs = zip(data.items(), positions, strict=True)
        table = {name: _moved(series, rows) for (name, series), rows in pairs}
    return table, list(levels)


def _same_index(one: Any, other: Any) -> bool:
    return bool(one is other or (one.names == other.names and one.equals(other)))


def _moved(series: Any, rows: Positions) -> Vector:
    return as_vector(series.reset_index(drop=True).reindex(rows).reset_index(drop=True))
