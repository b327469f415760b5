"""Long and wide tables as rows of numbers, and the way back to the caller's library."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars._base.text import counted, format_cell, listed, nearest_hint, quoted
from copulars._base.types import Floats
from copulars._data.calendars import Rows
from copulars._data.columns import as_frame, vector_numbers
from copulars._data.dates import code_dates
from copulars._data.labels import Vector, code_labels
from copulars._data.panels.long import find_assets, find_dates, long_table, pick_column
from copulars._data.panels.wide import Grids, by_variable, has_two_levels, is_wide
from copulars._data.rows import pandas_index
from copulars._data.tables import read_table


@dataclass(frozen=True)
class SourceRows:
    """Observations in order of asset, then of date."""

    calendar: NDArray[Any]
    """The distinct dates, sorted."""
    written_dates: Vector
    """The calendar as the caller wrote it."""
    dates: Rows
    assets: Rows
    values: Mapping[str, Floats]
    """Under "price", "returns" or both."""
    columns_of: Callable[[Rows], dict[Hashable, Vector]]
    """The id and the other columns of some observations."""
    backend: nw.Implementation | None

    def describe(self, row: int) -> str:
        asset = self.columns_of(np.array([row]))["id"][0]
        return f"{quoted(asset)} on {format_cell(self.calendar[self.dates[row]])}"

    def table(self, dates: Rows, known_rows: Rows, signal: Floats, ret: Floats) -> Any:
        known = self.columns_of(known_rows)
        keys: dict[Hashable, Vector] = {"date": self.written_dates[dates], "id": known.pop("id")}
        columns: dict[Hashable, Vector] = {**keys, "signal": signal, "ret": ret}
        columns.update(known)
        if self.backend is None:
            return {name: np.asarray(values) for name, values in columns.items()}
        natives: dict[Any, Any] = {
            name: nw.maybe_reset_index(v).to_native() if isinstance(v, nw.Series) else v
            for name, v in columns.items()
        }
        return nw.from_dict(natives, backend=self.backend).to_native()  # type: ignore[arg-type]


def read_source(
    data: Any, names: Mapping[str, Hashable], date: Hashable, id: Hashable
) -> SourceRows:
    """`names` maps "price", "returns" or both to what the caller passed for it."""
    role = next(iter(names))
    if any(name is True for name in names.values()):
        if len(names) > 1:
            raise ValueError(
                "a wide frame holds prices or returns; for both, pass a mapping of two wide frames"
            )
        data, names = _only_variable(data, role), {role: role}
    else:
        data = by_variable(data, list(names.values()))
    if isinstance(data, Mapping) and is_wide(data):
        return _from_wide({role: pick_column(data, name) for role, name in names.items()}, date)
    frame = as_frame(data)
    table = long_table(data if frame is None else frame.to_native(), date)
    if table is None:
        raise TypeError(
            f"data must be a frame, not {type(data).__name__}; "
            f"for an array of dates by assets pass {role}=True"
        )
    date = find_dates(table, date, [id, *names.values()])
    id = find_assets(table, date) or id if id == "id" else id
    if id not in table:
        raise ValueError(
            f"there is no column {quoted(id)} of assets; name it with id=, or if each column is "
            f"an asset pass {role}=True. {nearest_hint(id, list(table))}"
        )
    return _from_long(table, names, date, id, None if frame is None else frame.implementation)


def _only_variable(data: Any, role: str) -> Any:
    """Data that hold nothing but prices, or returns, with those under the name `role`."""
    if isinstance(data, Mapping) and not is_wide(data) and data:
        table = read_table(data)  # A series for each asset.
        if table.levels and pandas_index(first := next(iter(data.values()))) is not None:
            columns = dict(zip(data, table.columns, strict=True))
            data = type(first.to_frame())(columns, np.asarray(table.levels[0].values))
    index = pandas_index(data)
    if index is not None and index.nlevels == 2 and data.shape[1:] in ((), (1,)):
        return by_variable(data, None).set_axis([role], axis=1)
    if has_two_levels(data):
        sizes = [len(data.columns.unique(level)) for level in (0, 1)]
        # Tickers under their sectors appear once each; under several fields they repeat.
        if min(sizes) == 1 or max(sizes) < len(data.columns):
            fields = by_variable(data, None)
            if len(fields) > 1:
                raise ValueError(
                    f"the columns hold several fields ({listed(fields)}); name one, as in "
                    f"{role}={next(iter(fields))!r}"
                )
            [data] = fields.values()
    frame = as_frame(data)
    data = np.asanyarray(data) if frame is None else frame.to_native()
    if len(data.shape) != 2:
        raise ValueError(f"{quoted(role)} must be dates by assets, not shape {data.shape}")
    return {role: data}


def _from_long(
    table: Mapping[Hashable, Vector],
    names: Mapping[str, Hashable],
    date: Hashable,
    id: Hashable,
    backend: nw.Implementation | None,
) -> SourceRows:
    written, ids = pick_column(table, date), pick_column(table, id)
    values = {role: vector_numbers(pick_column(table, n), n) for role, n in names.items()}
    others = {n: pick_column(table, n) for n in table if n not in (date, id, *names.values())}
    for name in others:
        if name in ("date", "id", "signal", "ret"):
            raise ValueError(
                f"column {quoted(name)} would be overwritten in the output; rename or drop it"
            )
    if not len(ids):
        raise ValueError("the data have no rows")
    coded = {date: code_dates(written, date), id: code_labels(ids)}
    if len(coded) < 2:
        raise ValueError(f"date and id must be different columns, not both {quoted(id)}")
    dates, assets = (labels.per_row().astype(np.int64) for labels in coded.values())
    for (name, labels), codes in zip(coded.items(), (dates, assets), strict=True):
        if count := int(np.count_nonzero(codes == len(labels.keys))):
            raise ValueError(
                f"column {quoted(name)} is empty in {counted(count, 'row')}; drop them"
            )

    calendar = coded[date].keys
    places = assets * len(calendar) + dates
    order = None if (places[1:] > places[:-1]).all() else np.argsort(places)

    def in_order(column: NDArray[Any]) -> NDArray[Any]:
        return column if order is None else column[order]

    def columns_of(rows: Rows) -> dict[Hashable, Vector]:
        original = rows if order is None else order[rows]
        return {name: column[original] for name, column in {"id": ids, **others}.items()}

    source = SourceRows(
        calendar,
        _one_of_each(written, dates, len(calendar)),
        in_order(dates),
        in_order(assets),
        {role: in_order(column).astype(np.float64, copy=False) for role, column in values.items()},
        columns_of,
        backend,
    )
    if order is not None and len(repeats := np.flatnonzero(np.diff(places[order]) == 0)):
        raise ValueError(
            f"(date, id) keys are repeated: {source.describe(repeats[0])} appears more than once; "
            f"drop the {counted(len(repeats), 'duplicate row')}"
        )
    return source


def _from_wide(tables: Mapping[Hashable, object], date: Hashable) -> SourceRows:
    grids = Grids(tables, date)
    calendar, ids = grids.dates, grids.assets
    role, first = next(iter(grids.tables.items()))
    frame = as_frame(tables[role])
    backend = None if frame is None else frame.implementation
    by_name = np.argsort(code_labels(ids).per_row(), kind="stable")
    assets, dates = np.divmod(np.arange(len(ids) * len(calendar)), len(calendar))
    id_labels = _vector("id", ids[by_name].tolist(), backend)
    written: Vector = calendar
    if len(first.dates.keys) == len(calendar):
        written = _one_of_each(first.written_dates, grids.rows[role], len(calendar))
    values = {
        str(role): grids.numbers(role).T[by_name].astype(np.float64, copy=False).reshape(-1)
        for role in tables
    }
    return SourceRows(
        calendar,
        written,
        dates,
        assets,
        values,
        lambda rows: {"id": id_labels[assets[rows]]},
        backend,
    )


def _one_of_each(written: Vector, dates: NDArray[Any], count: int) -> Vector:
    rows = np.empty(count, dtype=np.int64)
    rows[dates] = np.arange(len(dates))
    return written[rows]


def _vector(name: str, values: list[Any], backend: nw.Implementation | None) -> Vector:
    if backend is None:
        return np.array(values)
    return nw.new_series(name, values, backend=backend)  # type: ignore[arg-type]
