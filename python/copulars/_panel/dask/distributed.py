"""The map step of `panel_test` on Dask."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from copulars import _core
from copulars._base.options import NanPolicy, Progress
from copulars._data.panels.reading import read_panel
from copulars._data.panels.sections import Panel, split_by_group
from copulars._data.panels.source import named_labels
from copulars._data.samples import missing_values_error
from copulars._panel.dask.blocks import Block
from copulars._panel.dask.counts import Layout
from copulars._panel.dask.partitioned import PartitionedPanel
from copulars._panel.dask.partitions import open_partitions
from copulars._panel.summaries import PanelSummaries, Pooled, Settings, Summaries, summarise


def summariser(
    data: object,
    columns: Sequence[Hashable] | None,
    settings: Settings,
    *,
    date: Hashable,
    id: Hashable | None,
    by: Any,
    within: Any,
    nan_policy: NanPolicy,
    workers: int | None,
    progress: Progress,
) -> Callable[[Mapping[Hashable, Pooled] | None], PanelSummaries]:
    """Count the dates, and return a function that summarises them all."""
    named = named_labels(within, data)
    if not all(isinstance(label, Hashable) for label in (by, *named.values())):
        raise TypeError("for a Dask frame or a path, by and within must name columns")
    label_columns = tuple(dict.fromkeys(n for n in (by, *named.values()) if n is not None))
    partitions = open_partitions(data)
    taken = [id, *label_columns, *(() if columns is None else columns)]
    date = partitions.find_dates(date, taken)
    rows = partitions.stand_in(date, taken)
    labels = read_panel(rows, columns, date=date, id=id, by=by, within=within).labels
    values = [name for name in rows if str(name) in labels] if columns is None else columns
    layout = Layout(date, id, tuple(values), label_columns)
    panel = PartitionedPanel(
        partitions, layout, nan_policy=nan_policy, workers=workers, progress=progress
    )
    if nan_policy == "raise":
        n_rows = panel.n_undated + panel.dates.sizes.sum()
        for name, column in named.items():
            if count := n_rows - panel.labels[column].sizes.sum():
                raise missing_values_error(name, int(count))

    def summarise_at(pooled: Mapping[Hashable, Pooled] | None) -> PanelSummaries:
        step = partial(_summarise, settings=settings, pooled=pooled, by=by, within=named)
        parts = panel.map_dates(step)
        whole = Summaries.merge([part[None] for part in parts])
        by_group: dict[Hashable, Summaries] = {None: whole}
        for group in [] if by is None else panel.labels[by].keys.tolist():
            own = [part[group] for part in parts if group in part]
            by_group[group] = Summaries.merge(own) if own else whole.take(slice(0))
        return PanelSummaries(labels, by_group, panel.n_undated, tuple(named))

    return summarise_at


def _summarise(
    block: Block,
    settings: Settings,
    pooled: Mapping[Hashable, Pooled] | None,
    by: Hashable,
    within: Mapping[str, Hashable],
) -> Mapping[Hashable, Summaries]:
    groups = {} if by is None else split_by_group(block.dates, block.labels[by])
    groups = {group: own for group, own in groups.items() if len(own.dates)}
    columns = [np.asarray(column, np.float64) for column in block.values.values()]
    coded = {name: block.labels[column] for name, column in within.items()}
    panel = Panel(tuple(map(str, block.values)), columns, block.sections, groups, within=coded)
    # Dask runs a task on each core already.
    return summarise(panel, settings, pooled, _core.Job(1)).by_group
