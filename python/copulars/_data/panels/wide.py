"""Wide frames, one for each variable, lined up by date and asset."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars._base.text import format_cell, listed, quoted
from copulars._data.clocks import common_dates
from copulars._data.columns import Frame, array_numbers, as_frame, rounded_series
from copulars._data.dates import CodedDates, code_row_dates, holds_dates
from copulars._data.digits import Rounded
from copulars._data.labels import Vector, as_vector
from copulars._data.rows import check_shared, common_labels, index_level, pandas_index
from copulars._data.tables import dated_blocks, read_table


@dataclass(frozen=True)
class Wide:
    """One variable, with a row for each date and a column for each asset."""

    written_dates: Vector
    dates: CodedDates
    assets: Sequence[Hashable]
    content: "Frame | NDArray[Any]"

    def numbers(self, name: Hashable) -> NDArray[Any]:
        frame = self.content
        if isinstance(frame, np.ndarray):
            return frame
        if set(frame.schema.values()) in ({nw.Float64()}, {nw.Float32()}):
            return array_numbers(frame.to_numpy(), name)
        columns = [rounded_series(frame.get_column(c), c) for c in frame.columns]
        return Rounded.side_by_side(columns).kept_apart()


class Grids:
    """Wide tables on the dates and assets of them all."""

    def __init__(self, tables: Mapping[Hashable, object], date: Hashable) -> None:
        self.tables = {name: read_wide(table, name, date) for name, table in tables.items()}
        wides = self.tables.values()
        if any(isinstance(table, np.ndarray) for table in tables.values()) and (
            len({wide.content.shape for wide in wides}) > 1
        ):
            raise ValueError("wide arrays have no labels to align by, so they must have one shape")
        dates = {name: wide.dates for name, wide in self.tables.items()}
        self.dates, self.instants, rows = common_dates(dates)
        self.assets, columns = common_labels([wide.assets for wide in wides])
        check_shared({name: own.keys for name, own in dates.items()}, rows, "dates")
        check_shared({name: wide.assets for name, wide in self.tables.items()}, columns, "assets")
        self.rows = {n: own[dates[n].per_row()] for n, own in zip(dates, rows, strict=True)}
        """The place in `dates` of each row of each table."""
        self._columns = dict(zip(dates, columns, strict=True))

    def numbers(self, name: Hashable) -> NDArray[Any]:
        """Dates by assets, with NaN where the table has no value."""
        given, places = self.tables[name].numbers(name), (self.rows[name], self._columns[name])
        shape = len(self.dates), len(self.assets)
        if all(map(np.array_equal, places, map(np.arange, shape))):
            return given
        is_whole = given.shape == shape
        kind = np.float32 if given.dtype == np.float32 else np.float64
        values = np.empty_like(given) if is_whole else np.full(shape, np.nan, kind)
        values[np.ix_(*places)] = given
        return values


def is_wide(data: Mapping[Any, Any]) -> bool:
    return any(len(getattr(values, "shape", ())) == 2 for values in data.values())


def by_variable(data: Any, names: Sequence[Hashable] | None) -> Any:
    """Panels as pandas shapes them, as a mapping of variables or a long frame; others unchanged.

    The shapes are (field, ticker) columns in either order, and series indexed by (date, asset).
    """
    if isinstance(data, Mapping):
        data = {
            k: v.iloc[:, 0] if _is_stacked(v) and v.shape[1:] == (1,) else v
            for k, v in data.items()
        }
        if not is_wide(data):
            return data
        return {k: _unstacked(v) if _is_stacked(v) and v.ndim == 1 else v for k, v in data.items()}
    if _is_stacked(data):
        return data.to_frame(name=data.name or "value") if data.ndim == 1 else data
    if not has_two_levels(data) or any(isinstance(name, tuple) for name in names or ()):
        return data
    if blank := [key for key in data.columns if key[1] == "" and holds_dates(as_vector(data[key]))]:
        data = data.set_index(blank[0]).rename_axis(None)  # as `reset_index` leaves them
    if not names and not data.index.is_unique:
        return data
    level = _field_level([list(data.columns.unique(k)) for k in (0, 1)], names)
    return {field: data.xs(field, axis=1, level=level) for field in data.columns.unique(level)}


def has_two_levels(data: Any) -> bool:
    """Of columns."""
    return pandas_index(data) is not None and data.ndim == 2 and data.columns.nlevels == 2


def read_wide(table: Any, name: Hashable, date: Hashable) -> Wide:
    """Dates are the column `date`, or else what holds dates, the pandas index or row numbers."""
    index = pandas_index(table)
    if index is not None and table.ndim == 2 and _has_dates_across(table):
        table, index = table.T, table.columns
    frame = as_frame(table)
    content: Frame | NDArray[Any]
    assets: Sequence[Hashable]
    if frame is None:
        content = array_numbers(table, name)
        if content.ndim != 2:
            raise ValueError(f"{quoted(name)} must be dates by assets, not shape {content.shape}")
        written, assets = as_vector(np.arange(len(content))), range(content.shape[1])
    else:
        written, assets, content = _split_off_dates(frame, index, name, date)
    dates = code_row_dates(written, date)
    counts = np.bincount(dates.per_row(), minlength=len(dates.keys) + 1)
    if counts[-1]:
        raise ValueError(f"{quoted(name)} has a row without a date; drop it")
    if counts.max() > 1:
        repeated = format_cell(dates.keys[counts.argmax()])
        raise ValueError(
            f"dates are repeated: {quoted(name)} has several rows for {repeated}; drop the "
            "repeats, or if it has a row for each date and asset, index it by both"
        )
    if not (len(written) and assets):
        raise ValueError(f"{quoted(name)} needs a row for each date and a column for each asset")
    return Wide(written, dates, assets, content)


def _split_off_dates(
    frame: Frame, index: Any, name: Hashable, date: Hashable
) -> tuple[Vector, list[Hashable], "Frame | NDArray[Any]"]:
    if date not in frame.columns and index is not None:
        if index.nlevels > 1:
            raise ValueError(f"{quoted(name)} must have a row for each date, and one index level")
        written = index_level(index, 0).values
        if holds_dates(written, index.name) or index.name == date:
            return written, list(frame.columns), frame
    else:
        written = np.arange(len(frame))
    # Of floats only the first can be dates, which spares a look at thousands of columns.
    suspects = [
        c for k, (c, kind) in enumerate(frame.schema.items()) if not (k and kind.is_float())
    ]
    dated = [c for c in suspects if c == date or holds_dates(frame.get_column(c), c)]
    if len(dated) > 1:
        blocks = dated_blocks({column: frame.get_column(column) for column in frame.columns})
        joined = read_table(frame.to_native())
        assets = [asset for block in blocks.values() for asset in block]
        return joined.levels[0].values, assets, np.column_stack(joined.columns)
    if dated := [date] if date in frame.columns else dated:
        written, frame = frame.get_column(dated[0]), frame.drop(dated)
    return written, list(frame.columns), frame


def _has_dates_across(frame: Any) -> bool:
    across, down = (index_level(axis[:20], 0).values for axis in (frame.columns, frame.index))
    is_numbered = frame.columns.dtype.kind in "iuf"  # Tickers such as 200012 spell dates too.
    return not is_numbered and holds_dates(across) and not holds_dates(down, frame.index.name)


def _is_stacked(data: object) -> bool:
    index = pandas_index(data)
    return index is not None and index.nlevels == 2


def _unstacked(series: Any) -> Any:
    first = index_level(series.index[:20], 0)
    return series.unstack(int(holds_dates(first.values, first.name)))


def _field_level(levels: list[list[Hashable]], names: Sequence[Hashable] | None) -> int:
    """The level that holds the names; failing that, the one with fewer labels."""
    holding = [k for k, labels in enumerate(levels) if any(n in labels for n in names or ())]
    if len(holding) == 1:
        return holding[0]
    if len(levels[0]) == len(levels[1]):
        raise ValueError(
            f"the columns have two levels ({listed(levels[0], 3)}; {listed(levels[1], 3)}) and "
            "either could be the assets; name the fields to use"
        )
    return int(len(levels[1]) < len(levels[0]))
