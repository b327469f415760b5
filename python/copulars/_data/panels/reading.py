"""Long, wide and array input, as a `Panel`."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from copulars._base.options import NanPolicy, check_choice
from copulars._base.text import listed, quoted
from copulars._data.panels.sections import Panel, split_by_group
from copulars._data.panels.source import PanelSource, named_labels, open_panel
from copulars._data.samples import missing_values_error, order_preserving

MAX_COLUMNS = 100


def read_panel(
    data: object,
    columns: Sequence[Hashable] | None = None,
    *,
    date: Hashable = "date",
    id: Hashable | None = None,
    by: Any = None,
    within: Any = None,
    nan_policy: NanPolicy = "omit",
) -> Panel:
    """The arguments are those of `panel_test`."""
    columns, within = check_names(columns), named_labels(within, data)
    source = open_panel(data, columns, date=date, id=id, labels=[by, *within.values()])
    return panel_of(source, columns, by=by, within=within, nan_policy=nan_policy)


def panel_of(
    source: PanelSource,
    columns: Sequence[Hashable] | None,
    *,
    by: Any,
    within: Mapping[str, Any] | None = None,
    nan_policy: NanPolicy,
) -> Panel:
    check_choice("nan_policy", nan_policy, ("omit", "raise"))
    names = check_names(source.names if columns is None else columns) or []
    for name in set(map(str, names)).intersection(within or ()):
        raise ValueError(f"{quoted(name)} is in both columns and within; drop it from one")
    values = [np.require(order_preserving(source.numbers(n)), np.float64, "A") for n in names]
    groups = {} if by is None else split_by_group(source.dates, source.labels(by))
    coded = {name: source.labels(labels, "within") for name, labels in (within or {}).items()}
    labels = tuple(map(str, names))
    panel = Panel(labels, values, source.sections, groups, source.dates.instants, coded)
    if nan_policy == "raise":
        _refuse_gaps(panel, getattr(source, "date", "date"))
    return panel


def check_names(columns: Sequence[Hashable] | None) -> list[Hashable] | None:
    if columns is None:
        return None
    if isinstance(columns, str):
        raise ValueError(f"columns must list two or more names, not just {quoted(columns)}")
    names = list(columns)
    if not 2 <= len(names) <= MAX_COLUMNS:
        raise ValueError(
            f"a panel needs 2 to {MAX_COLUMNS} numeric columns, such as a signal and a return, "
            f"but has {len(names):,} ({listed(names)}); name them with columns="
        )
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"column {quoted(name)} is listed twice; drop one")
    return names


def _refuse_gaps(panel: Panel, date: Hashable) -> None:
    if panel.n_undated:
        raise missing_values_error(str(date), panel.n_undated)
    for label, column in zip(panel.labels, panel.columns, strict=True):
        if count := np.count_nonzero(np.isnan(column)):
            raise missing_values_error(label, int(count))
    for name, labels in panel.within.items():
        if count := np.count_nonzero(labels.per_row() == len(labels.keys)):
            raise missing_values_error(name, int(count))
