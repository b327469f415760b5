"""The one reader of long, wide and array data. A column is converted only when it is asked for."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars._base.text import listed, quoted
from copulars._data.clocks import common_dates
from copulars._data.columns import array_numbers, as_frame, vector_numbers
from copulars._data.dates import CodedDates, code_dates
from copulars._data.labels import Coded, Vector, as_vector, code_labels
from copulars._data.panels.long import (
    check_unique_keys,
    data_names,
    find_assets,
    find_dates,
    is_numeric,
    long_table,
    pick_column,
)
from copulars._data.panels.sections import Sections, split_by_date
from copulars._data.panels.wide import Grids, by_variable, is_wide, read_wide
from copulars._data.rows import check_shared, common_labels, is_default, label_text, pandas_index

MAX_ROWS = 2**32 - 1


class PanelSource(ABC):
    """Everything has a row for each (date, asset), in one order."""

    dates: CodedDates
    names: list[Hashable]
    """The columns that hold data."""

    @cached_property
    def sections(self) -> Sections:
        return split_by_date(self.dates)

    @abstractmethod
    def numbers(self, name: Hashable) -> NDArray[Any]:
        """In its own real type, with NaN for gaps. It may be a view of the user's data."""

    @abstractmethod
    def labels(self, by: Any, option: str = "by") -> Coded:
        """From a column's name, or from each asset's label in a mapping or series.

        Errors call it `option`.
        """

    @abstractmethod
    def assets(self) -> Coded | None:
        """None for a long table without ids."""


def open_panel(
    data: object,
    names: Sequence[Hashable] | None = None,
    *,
    date: Hashable = "date",
    id: Hashable | None = None,
    labels: Sequence[Any] = (),
) -> PanelSource:
    """`names` are the numbers that will be asked for, if known, and `labels` the labels.

    With `id`, a repeated (date, id) key is an error.
    """
    data = by_variable(data, names)
    taken = [label for label in labels if isinstance(label, Hashable)]
    if isinstance(data, Mapping) and is_wide(data):
        return WideSource(
            data, [n for n in data if n not in taken] if names is None else names, date
        )
    if (table := long_table(data, date)) is not None:
        return LongSource(table, find_dates(table, date, [id, *taken, *(names or ())]), id, taken)
    cube = array_numbers(data, "data")
    if cube.ndim != 3:
        raise ValueError(
            f"an array must have shape (dates, assets, columns), not {cube.shape}; "
            "for a single sample use score_test"
        )
    names = range(cube.shape[2]) if names is None else names
    if len(names) != cube.shape[2]:
        raise ValueError(f"columns must name all {cube.shape[2]} columns of the array")
    _check_size(cube.size)
    return WideSource(dict(zip(names, np.moveaxis(cube, 2, 0), strict=True)), names, date)


def named_labels(within: Any, data: object) -> dict[str, Any]:
    """From `within=`, which is one set of labels or a list of them: each by a name to show."""
    if within is None:
        return {}
    is_list = isinstance(within, list | tuple) and not _is_label_for_each_asset(within, data)
    several = within if is_list else [list(within) if isinstance(within, tuple) else within]
    return {
        str(label) if isinstance(label, Hashable) else f"labels {j}".removesuffix(" 1"): label
        for j, label in enumerate(several, 1)
    }


class LongSource(PanelSource):
    def __init__(
        self,
        table: Mapping[Hashable, Vector],
        date: Hashable,
        id: Hashable | None,
        taken: Sequence[Hashable],
    ) -> None:
        _check_size(len(column := pick_column(table, date)))
        self.table, self.date, self.dates = table, date, code_dates(column, date)
        self.id = find_assets(table, date) if id is None else id
        self.names = [n for n in data_names(table, (date, id, *taken)) if is_numeric(table[n])]
        if id is not None:
            check_unique_keys(pick_column(table, id), self.sections, id)

    def numbers(self, name: Hashable) -> NDArray[Any]:
        column = pick_column(self.table, name)
        if isinstance(column, nw.Series) and column.dtype == nw.Float32:
            return array_numbers(column.to_numpy(), name)
        return vector_numbers(column, name)

    def labels(self, by: Any, option: str = "by") -> Coded:
        if isinstance(by, Hashable):
            return code_labels(pick_column(self.table, by))
        if not _is_keyed(by) or (assets := self.assets()) is None:
            raise TypeError(
                f"for a long frame, {option} must be the name of a column, or map each id to its "
                "group"
            )
        groups = code_labels(_asset_groups(by, assets.keys.tolist(), option))
        codes = np.append(groups.per_row(), np.uint32(len(groups.keys)))
        return replace(assets, keys=groups.keys, codes=codes[assets.codes])

    def assets(self) -> Coded | None:
        return None if self.id is None else code_labels(pick_column(self.table, self.id))


class WideSource(PanelSource):
    def __init__(self, data: Mapping[Any, Any], names: Sequence[Hashable], date: Hashable) -> None:
        self._data, self._date, self.names = data, date, list(names)
        self.grids = Grids({name: pick_column(data, name) for name in names}, date)
        count, width = len(self.grids.dates), len(self.grids.assets)
        _check_size(count * width)
        run_ends = width * np.arange(1, count + 1, dtype=np.int64)
        codes = np.arange(count, dtype=np.uint32)
        self.dates = CodedDates(self.grids.dates, codes, run_ends, self.grids.instants)

    def numbers(self, name: Hashable) -> NDArray[Any]:
        pick_column(self.grids.tables, name)
        return self.grids.numbers(name).reshape(-1)

    def labels(self, by: Any, option: str = "by") -> Coded:
        by = self._data.get(by, by) if isinstance(by, Hashable) else by
        if as_frame(by) is not None:
            return self._changing_labels(by, option)
        groups = code_labels(_asset_groups(by, self.grids.assets.tolist(), option))
        return Coded(groups.keys, np.tile(groups.per_row(), len(self.dates.keys)))

    def assets(self) -> Coded:
        keys = self.grids.assets
        if all(isinstance(key, int) for key in keys):
            keys = np.array(keys.tolist())
        return Coded(keys, np.tile(np.arange(len(keys), dtype=np.uint32), len(self.dates.keys)))

    def _changing_labels(self, frame: object, option: str) -> Coded:
        """From a wide frame of labels."""
        wide = read_wide(frame, option, self._date)
        cells = wide.content if isinstance(wide.content, np.ndarray) else wide.content.to_numpy()
        groups = code_labels(cells.reshape(-1))
        dates, _, rows = common_dates({"the data": self.dates, option: wide.dates})
        assets, columns = common_labels([self.grids.assets.tolist(), wide.assets])
        check_shared({"the data": self.dates.keys, option: wide.dates.keys}, rows, "dates")
        check_shared({"the data": self.grids.assets, option: wide.assets}, columns, "assets")
        codes = np.full((len(dates), len(assets)), len(groups.keys), dtype=np.uint32)
        codes[np.ix_(rows[1][wide.dates.per_row()], columns[1])] = groups.per_row().reshape(
            cells.shape
        )
        return Coded(groups.keys, codes[np.ix_(rows[0], columns[0])].reshape(-1))


def _is_label_for_each_asset(labels: Sequence[Any], data: object) -> bool:
    """Not a list of columns, since the data have no such columns."""
    if not labels or not all(isinstance(label, Hashable) for label in labels):
        return False
    if isinstance(data, Mapping):
        return is_wide(data) and not any(label in data for label in labels)
    return isinstance(data, list | tuple) or getattr(data, "ndim", 2) == 3


def _is_keyed(by: object) -> bool:
    return isinstance(by, Mapping) or (pandas_index(by) is not None and np.ndim(by) == 1)  # type: ignore[arg-type]


def _asset_groups(by: Any, assets: Sequence[Hashable], option: str) -> Vector:
    if _is_keyed(by):
        groups: dict[str, Any] = {}
        for asset, group in by.items():
            if str(groups.setdefault(label_text(asset), group)) != str(group):
                raise ValueError(f"{option} puts {quoted(asset)} in more than one group; keep one")
        texts = list(map(label_text, assets))
        is_counted = not isinstance(by, Mapping) and is_default(by.index)
        if is_counted and len(by) == len(assets) and not groups.keys() & texts:
            return as_vector(by)
        if groups.keys() >= set(texts) or (groups.keys() & texts and not is_counted):
            return np.fromiter(map(groups.get, texts), object, len(texts))
    elif np.shape(by) == (len(assets),):
        return as_vector(by)
    raise ValueError(
        f"{option} must map assets ({listed(assets, 3)}) to groups, "
        f"or for wide or array data list a group for each of the {len(assets):,} assets"
    )


def _check_size(rows: int) -> None:
    if not 0 < rows <= MAX_ROWS:
        raise ValueError(f"a panel in memory must have 1 to {MAX_ROWS:,} rows, not {rows:,}")
