"""One sample or a panel, read alike: a sample is a panel of one date."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from copulars._base.options import NanPolicy
from copulars._base.types import Floats
from copulars._data.columns import array_numbers, vector_numbers
from copulars._data.dates import code_dates
from copulars._data.panels.long import data_names, find_dates, long_table, pick_column
from copulars._data.panels.reading import read_panel
from copulars._data.panels.sections import Panel, Sections
from copulars._data.panels.wide import by_variable, is_wide
from copulars._data.samples import read_sample

_NO_DATE = "\0date"


def read_cross_sections(
    data: object,
    columns: Sequence[Hashable] | None,
    *,
    date: Hashable | None,
    id: Hashable | None,
    by: Any = None,
    min_obs: int,
    nan_policy: NanPolicy,
) -> tuple[Panel, bool]:
    """The cross-sections, and whether the data were a panel.

    A matrix is one sample, and so is a table with no dates or with one row for each.
    """
    layout: dict[str, Any] = {"id": id, "by": by, "nan_policy": nan_policy}
    data = by_variable(data, None if columns is None else list(columns))
    if isinstance(data, Mapping) and is_wide(data):
        return read_panel(data, columns, date=date, **layout), True
    if (table := long_table(data, date)) is None:
        array = array_numbers(data, "data")
        if array.ndim == 3:
            return read_panel(array, columns, **layout), True
        if array.ndim != 2:
            raise ValueError(
                "an array must have shape (rows, columns) or (dates, assets, columns), "
                f"not {array.shape}"
            )
        read_sample(array, nan_policy=nan_policy, min_rows=min_obs)
        return read_panel(array[np.newaxis], columns, **layout), False
    found = find_dates(table, date, [] if columns is None else list(columns))
    if found is not None and (found in table or found != "date"):
        dates = code_dates(column := pick_column(table, found), found)
        # Dates that nobody named, with a few rows to each, may be listing dates or the like.
        least = len(dates.keys) + 1 if found == date else len(dates.keys) * min_obs
        if np.count_nonzero(dates.per_row() < len(dates.keys)) >= least or not len(column):
            return read_panel(data, columns, date=found, **layout), True
    return _table_sample(table, columns, (found, "date", id, by), min_obs, layout), False


def _table_sample(
    table: Mapping[Hashable, Any],
    columns: Sequence[Hashable] | None,
    roles: Sequence[Any],
    min_obs: int,
    layout: Mapping[str, Any],
) -> Panel:
    if not isinstance(layout["by"], Hashable):
        raise TypeError("for a frame, by must be the name of a column")
    if columns is None:
        # Text is refused, not passed over: it may be a panel's dates under another name.
        columns = data_names(table, [role for role in roles if isinstance(role, Hashable)])
    if isinstance(columns, str):
        columns = [columns]
    chosen = {name: vector_numbers(pick_column(table, name), name) for name in columns}
    sample = read_sample(chosen, nan_policy=layout["nan_policy"], min_rows=min_obs)
    keys = {name: pick_column(table, name) for name in [layout["by"]] if name is not None}
    dates = np.zeros(sample.nobs + sample.n_dropped, dtype=np.int8)
    undated = {**chosen, **keys, _NO_DATE: dates}
    return read_panel(undated, columns, date=_NO_DATE, by=layout["by"])


def complete_section(panel: Panel, sections: Sections, section: int) -> Floats:
    """A date's complete rows, in Fortran order."""
    rows = sections.rows_of(section)
    values = np.array([column[rows] for column in panel.columns])
    has_gap = np.isnan(values).any(axis=0)
    return np.asfortranarray((values[:, ~has_gap] if has_gap.any() else values).T)
