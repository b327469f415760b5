"""The map step of `panel_test` on Dask."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from copulars import _core
from copulars._base.options import NanPolicy, Progress
from copulars._data.panels.reading import read_panel
from copulars._data.panels.sections import Panel, split_by_group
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
    nan_policy: NanPolicy,
    workers: int | None,
    progress: Progress,
) -> Callable[[Mapping[Hashable, Pooled] | None], PanelSummaries]:
    """Count the dates, and return a function that summarises them all."""
    if not isinstance(by, Hashable):
        raise TypeError("for a long frame, by must be the name of a column")
    partitions = open_partitions(data)
    rows = partitions.stand_in(date, [id, by, *(() if columns is None else columns)])
    labels = read_panel(rows, columns, date=date, id=id, by=by).labels
    values = [name for name in rows if str(name) in labels] if columns is None else columns
    layout = Layout(date, id, tuple(values), () if by is None else (by,))
    panel = PartitionedPanel(
        partitions, layout, nan_policy=nan_policy, workers=workers, progress=progress
    )

    def summarise_at(pooled: Mapping[Hashable, Pooled] | None) -> PanelSummaries:
        parts = panel.map_dates(partial(_summarise, settings=settings, pooled=pooled, by=by))
        whole = Summaries.merge([part[None] for part in parts])
        by_group: dict[Hashable, Summaries] = {None: whole}
        for group in [] if by is None else panel.labels[by].keys.tolist():
            own = [part[group] for part in parts if group in part]
            by_group[group] = Summaries.merge(own) if own else whole.take(slice(0))
        return PanelSummaries(labels, by_group, panel.n_undated)

    return summarise_at


def _summarise(
    block: Block, settings: Settings, pooled: Mapping[Hashable, Pooled] | None, by: Hashable
) -> Mapping[Hashable, Summaries]:
    groups = {} if by is None else split_by_group(block.dates, block.labels[by])
    groups = {group: own for group, own in groups.items() if len(own.dates)}
    columns = [np.asarray(column, np.float64) for column in block.values.values()]
    panel = Panel(tuple(map(str, block.values)), columns, block.sections, groups)
    # Dask runs a task on each core already.
    return summarise(panel, settings, pooled, _core.Job(1)).by_group
