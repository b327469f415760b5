"""Long and wide tables as rows of numbers, and the way back to the caller's library."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars._base.text import counted, format_cell, nearest_hint, quoted
from copulars._base.types import Floats
from copulars._data.columns import as_frame, vector_numbers
from copulars._data.dates import code_dates
from copulars._data.labels import Vector, as_vector, code_labels
from copulars._data.panels.reading import long_table, pick_column
from copulars._data.panels.wide import align_wide, is_wide

Rows: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True)
class Source:
    """Observations in order of asset, then of date."""

    calendar: NDArray[Any]
    """The distinct dates, sorted."""
    dates: Rows
    assets: Rows
    values: Mapping[str, Floats]
    """Under "price", "returns" or both."""
    keys_of: Callable[[Rows], dict[Hashable, Vector]]
    """The date and id of some observations, as the caller wrote them."""
    others_of: Callable[[Rows], dict[Hashable, Vector]]
    backend: nw.Implementation | None

    def describe(self, row: int) -> str:
        asset = self.keys_of(np.array([row]))["id"][0]
        return f"{quoted(asset)} on {format_cell(self.calendar[self.dates[row]])}"

    def table(self, rows: Rows, known_rows: Rows, signal: Floats, ret: Floats) -> Any:
        columns = {**self.keys_of(rows), "signal": signal, "ret": ret, **self.others_of(known_rows)}
        if self.backend is None:
            return {name: np.asarray(values) for name, values in columns.items()}
        natives: dict[Any, Any] = {
            name: nw.maybe_reset_index(v).to_native() if isinstance(v, nw.Series) else v
            for name, v in columns.items()
        }
        return nw.from_dict(natives, backend=self.backend).to_native()  # type: ignore[arg-type]


def read_source(
    data: object, names: Mapping[str, Hashable], date: Hashable, id: Hashable
) -> Source:
    """`names` maps "price", "returns" or both to what the caller passed for it."""
    if any(name is True for name in names.values()):
        if len(names) > 1:
            raise ValueError(
                "a wide frame holds prices or returns; for both, pass a mapping of two wide frames"
            )
        return _from_wide(dict.fromkeys(names, data), date)
    if isinstance(data, Mapping) and is_wide(data):
        return _from_wide({role: pick_column(data, name) for role, name in names.items()}, date)
    frame = as_frame(data)
    table = long_table(data if frame is None else frame.to_native(), date)
    if table is None:
        raise TypeError(
            f"data must be a frame, not {type(data).__name__}; "
            f"for an array of dates by assets pass {next(iter(names))}=True"
        )
    if id not in table:
        raise ValueError(
            f"there is no column {quoted(id)} of assets; name it with id=, or if each column is "
            f"an asset pass {next(iter(names))}=True. {nearest_hint(id, list(table))}"
        )
    return _from_long(table, names, date, id, None if frame is None else frame.implementation)


def _from_long(
    table: Mapping[Hashable, Vector],
    names: Mapping[str, Hashable],
    date: Hashable,
    id: Hashable,
    backend: nw.Implementation | None,
) -> Source:
    keys = {"date": pick_column(table, date), "id": pick_column(table, id)}
    values = {role: vector_numbers(pick_column(table, n), n) for role, n in names.items()}
    others = {n: pick_column(table, n) for n in table if n not in (date, id, *names.values())}
    for name in others:
        if name in ("date", "id", "signal", "ret"):
            raise ValueError(
                f"column {quoted(name)} would be overwritten in the output; rename or drop it"
            )
    if not len(keys["date"]):
        raise ValueError("the data have no rows")
    coded = {date: code_dates(keys["date"], date), id: code_labels(keys["id"])}
    if len(coded) < 2:
        raise ValueError(f"date and id must be different columns, not both {quoted(id)}")
    dates, assets = (labels.per_row().astype(np.int64) for labels in coded.values())
    for (name, labels), codes in zip(coded.items(), (dates, assets), strict=True):
        if count := int(np.count_nonzero(codes == len(labels.keys))):
            raise ValueError(
                f"column {quoted(name)} is empty in {counted(count, 'row')}; drop them"
            )

    places = assets * len(coded[date].keys) + dates
    order = None if (places[1:] > places[:-1]).all() else np.argsort(places)

    def in_order(column: NDArray[Any]) -> NDArray[Any]:
        return column if order is None else column[order]

    def gather(columns: Mapping[Any, Vector], rows: Rows) -> dict[Hashable, Vector]:
        original = rows if order is None else order[rows]
        return {name: column[original] for name, column in columns.items()}

    source = Source(
        coded[date].keys,
        in_order(dates),
        in_order(assets),
        {role: in_order(column).astype(np.float64, copy=False) for role, column in values.items()},
        partial(gather, keys),
        partial(gather, others),
        backend,
    )
    if order is not None and len(repeats := np.flatnonzero(np.diff(places[order]) == 0)):
        raise ValueError(
            f"(date, id) keys are repeated: {source.describe(repeats[0])} appears more than once; "
            f"drop the {counted(len(repeats), 'duplicate row')}"
        )
    return source


def _from_wide(tables: Mapping[str, object], date: Hashable) -> Source:
    frames = {role: as_frame(table) for role, table in tables.items()}
    eager: dict[Hashable, object] = {
        role: tables[role] if frame is None else frame.to_native() for role, frame in frames.items()
    }
    frame = next(iter(frames.values()))
    if frame is not None and not (len(frame) and set(frame.columns) - {date}):
        raise ValueError("the wide frame needs a row for each date and a column for each asset")
    calendar, asset_names, grids = align_wide(eager, date)
    backend = None if frame is None else frame.implementation
    ids = np.fromiter(asset_names, object, len(asset_names))
    coded = code_labels(ids)
    by_name = np.argsort(coded.per_row(), kind="stable")
    assets, dates = np.divmod(np.arange(len(ids) * len(calendar)), len(calendar))
    id_labels = _vector("id", ids[by_name].tolist(), backend)
    date_labels = _date_labels(frame, date, calendar)
    return Source(
        calendar,
        dates,
        assets,
        {
            role: grid.T[by_name].astype(np.float64, copy=False).reshape(-1)
            for role, grid in zip(tables, grids, strict=True)
        },
        lambda rows: {"date": date_labels[dates[rows]], "id": id_labels[assets[rows]]},
        lambda rows: {},
        backend,
    )


def _date_labels(
    frame: "nw.DataFrame[Any] | None", date: Hashable, calendar: NDArray[Any]
) -> Vector:
    """The calendar in the frame's own type, time zone included, if the frame has every date."""
    if frame is None or len(frame) < len(calendar):
        return calendar
    if date in frame.columns:
        labels: Vector = frame.get_column(date)
    elif (index := nw.maybe_get_index(frame)) is not None:
        labels = as_vector(index.to_series().reset_index(drop=True))
    else:
        return calendar
    return labels[np.argsort(code_dates(labels, date).per_row())]


def _vector(name: str, values: list[Any], backend: nw.Implementation | None) -> Vector:
    if backend is None:
        return np.array(values)
    return nw.new_series(name, values, backend=backend)  # type: ignore[arg-type]
