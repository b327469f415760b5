"""Wide frames, one for each variable, lined up by date and asset."""

from collections.abc import Hashable, Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars._base.text import format_cell, quoted
from copulars._base.types import Floats
from copulars._data.columns import array_numbers, as_frame, series_numbers
from copulars._data.dates import code_dates
from copulars._data.labels import as_vector

Grid = tuple[NDArray[Any], list[Hashable], NDArray[Any]]
"""Date keys, assets, and values by date and asset."""


def is_wide(data: Mapping[Any, Any]) -> bool:
    return any(len(getattr(values, "shape", ())) == 2 for values in data.values())


def read_wide(table: object, name: Hashable, date: Hashable) -> Grid:
    """Dates are the column `date`, or else the pandas index, or else the row numbers."""
    frame = as_frame(table)
    if frame is None:
        values = array_numbers(table, name)
        if values.ndim != 2:
            raise ValueError(f"{quoted(name)} must be dates by assets, not shape {values.shape}")
        return np.arange(len(values)), list(range(values.shape[1])), values
    if date in frame.columns:
        labels, frame = frame.get_column(date), frame.drop([date])
    else:
        index = nw.maybe_get_index(frame)
        labels = as_vector(np.arange(len(frame)) if index is None else index.to_series())  # type: ignore[assignment]
    dates = code_dates(labels, date)
    codes = dates.per_row()
    counts = np.bincount(codes, minlength=len(dates.keys) + 1)
    if counts[-1]:
        raise ValueError(f"{quoted(name)} has a row without a date; drop it")
    if counts.max() > 1:
        repeated = format_cell(dates.keys[counts.argmax()])
        raise ValueError(f"dates are repeated: {quoted(name)} has several rows for {repeated}")
    if all(dtype == nw.Float64 for dtype in frame.schema.values()):
        values = array_numbers(frame.to_numpy(), name)
    else:
        values = np.column_stack([series_numbers(frame.get_column(c), c) for c in frame.columns])
    return dates.keys[codes], list(frame.columns), values


def align_wide(
    tables: Mapping[Hashable, object], date: Hashable
) -> tuple[NDArray[Any], list[Hashable], list[Floats]]:
    """Sorted dates, assets, and each table on all of them, with NaN where it has no value."""
    grids = [read_wide(table, name, date) for name, table in tables.items()]
    if len({dates.dtype.kind == "M" for dates, _, _ in grids}) > 1:
        raise ValueError("some wide tables have dates and some only row numbers; give all dates")
    if any(isinstance(table, np.ndarray) for table in tables.values()) and (
        len({values.shape for _, _, values in grids}) > 1
    ):
        raise ValueError("wide arrays have no labels to align by, so they must have one shape")
    all_dates = np.unique(np.concatenate([dates for dates, _, _ in grids]))
    all_assets = list(dict.fromkeys(asset for _, assets, _ in grids for asset in assets))
    places = {asset: place for place, asset in enumerate(all_assets)}
    aligned = []
    for dates, assets, values in grids:
        if assets != all_assets or not np.array_equal(dates, all_dates):
            own_places = np.array([places[asset] for asset in assets], dtype=np.intp)
            cells = np.ix_(np.searchsorted(all_dates, dates), own_places)
            values, given = np.full((len(all_dates), len(all_assets)), np.nan), values
            values[cells] = given
        aligned.append(values)
    return all_dates, all_assets, aligned
