"""From the user's data to a record for each date and group."""

import math
import os
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.options import NanPolicy
from copulars._base.text import listed, quoted
from copulars._base.types import Floats
from copulars._data.columns import array_numbers
from copulars._data.dates import code_dates
from copulars._data.panels.long import data_names, long_table, pick_column
from copulars._data.panels.reading import read_panel
from copulars._data.panels.sections import Sections
from copulars._panel.monitor.keys import Key, date_array, date_key, keys_of, of_same_kind
from copulars._panel.monitor.records import Day, Record, Setup, unstack
from copulars._panel.summaries import summarise

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIXING_STEPS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))


def read_days(
    data: object, as_of: object, setup: Setup, nan_policy: NanPolicy, job: _core.Job
) -> tuple[dict[Key, Day], int]:
    """The days in date order, and the number of rows without a date."""
    data = dated(data, as_of, setup.date, setup.columns, [setup.id, setup.by, *setup.within])
    panel = read_panel(
        data,
        setup.columns,
        date=setup.date,
        id=setup.id,
        by=setup.by,
        within=setup.within,
        nan_policy=nan_policy,
    )
    zoned = keys_sent(panel.sections.dates, panel.instants, as_of, setup.date)
    summaries = summarise(panel, setup.settings, None, job)
    hashes = row_hashes(panel.columns)
    numbers = panel.group_numbers()
    full_keys = dict(zip(keys_of(panel.sections.dates), zoned, strict=True))
    days: dict[Key, dict[Hashable, Record]] = {}
    for group, sections in {None: panel.sections, **panel.groups}.items():
        digests = (
            date_digests(hashes, sections)
            if numbers is None
            else _grouped_digests(hashes, numbers, sections)
        )
        records = unstack(summaries.by_group[group], digests, len(panel.labels))
        for key, record in records.items():
            days.setdefault(full_keys[key], {})[_storable(group)] = record
    return dict(days), panel.n_undated


def dated(
    data: object,
    as_of: object,
    date: Hashable,
    columns: Sequence[Hashable],
    labels: Sequence[Hashable],
) -> object:
    """With `as_of`, one cross-section as a long table. `columns` name those of an array."""
    if isinstance(data, str | os.PathLike):
        raise TypeError("a monitor takes data in memory, not a path; read the file into a frame")
    if as_of is None:
        return data
    key, table = date_key(as_of), long_table(data, date)
    if table is None:
        values = array_numbers(data, "data")
        if values.ndim != 2 or values.shape[1] != len(columns):
            raise ValueError(
                f"with as_of, an array must have a row for each asset and {len(columns)} "
                f"columns ({listed(columns)}), not shape {values.shape}"
            )
        table = dict(zip(columns, values.T, strict=True))
    if date in table:
        coded = code_dates(pick_column(table, date), date)
        own = of_same_kind([key], keys_of(coded.keys, coded.instants))
        if any(key.is_after(other) or other.is_after(key) for other in own):
            raise ValueError(f"column {quoted(date)} has other dates than as_of; drop one")
    names = [*data_names(table, ()), *(name for name in (*columns, *labels) if name in table)]
    dates = date_array([key]).repeat(len(pick_column(table, next(iter(table), date))))
    return {name: pick_column(table, name) for name in names} | {date: dates}


def keys_sent(
    dates: NDArray[Any], instants: NDArray[Any] | None, as_of: object, date: Hashable
) -> list[Key]:
    if not len(dates):
        raise ValueError(f"column {quoted(date)} holds no dates; fill it")
    return keys_of(dates, instants) if as_of is None else [date_key(as_of)]


def row_hashes(columns: list[Floats]) -> NDArray[np.uint64]:
    """SplitMix64 chained over each complete row, and 0 for the others.

    State files hold sums of these, so they must never change.
    """
    hashes = np.zeros(len(columns[0]), dtype=np.uint64)
    is_complete = np.ones(len(hashes), dtype=bool)
    for column in columns:
        is_complete &= ~np.isnan(column)
        hashes += (column + 0.0).view(np.uint64) + _GOLDEN_GAMMA  # -0.0 + 0.0 is 0.0
        _mix(hashes)
    hashes *= is_complete
    return hashes


def date_digests(hashes: NDArray[np.uint64], sections: Sections) -> list[int]:
    return [int(hashes[sections.rows_of(place)].sum()) for place in range(len(sections.dates))]


def _grouped_digests(hashes: NDArray[np.uint64], numbers: Floats, sections: Sections) -> list[int]:
    """They change if a row changes its group, but not with the groups' names."""
    digests = []
    for place in range(len(sections.dates)):
        rows = sections.rows_of(place)
        groups, codes = np.unique(numbers[rows], return_inverse=True)
        sums = np.zeros(len(groups), np.uint64)
        np.add.at(sums, codes, hashes[rows])
        _mix(sums)
        digests.append(int(sums[~np.isnan(groups)].sum()))
    return digests


def _mix(hashes: NDArray[np.uint64]) -> None:
    for shift, multiplier in _MIXING_STEPS:
        hashes ^= hashes >> np.uint64(shift)
        hashes *= np.uint64(multiplier)


def _storable(group: Hashable) -> Hashable:
    """A label that JSON gives back unchanged."""
    is_number = isinstance(group, int) or (isinstance(group, float) and math.isfinite(group))
    return group if group is None or is_number else str(group)
