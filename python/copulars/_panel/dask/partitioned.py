"""A panel that is partitioned in any way, and the map of a summary over its dates.

A first pass counts each date's rows. A partition then summarises the dates of which it holds every
row, and only the rows of the other dates are shuffled. Every task is a pure function of its
partition, so Dask can repeat those of a lost worker.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from copulars._base.options import NanPolicy, Progress, check_choice, resolve_workers
from copulars._base.text import quoted
from copulars._data.dates import code_dates
from copulars._data.labels import as_vector, code_labels
from copulars._data.samples import missing_values_error
from copulars._panel.dask import blocks
from copulars._panel.dask.blocks import Block, BlockOutcome, Plan, Routes
from copulars._panel.dask.compute import compute
from copulars._panel.dask.counts import Counts, Layout, Lookup
from copulars._panel.dask.partitions import Partitions, rows_per_task

T = TypeVar("T")

_COUNTS_PER_MERGE = 16
_BLOCKS_PER_TASK = 4
"""Dask deals blocks to tasks by hash, which is the more even the smaller they are."""


class PartitionedPanel:
    """Making one takes the first pass."""

    def __init__(
        self,
        partitions: Partitions,
        layout: Layout,
        *,
        nan_policy: NanPolicy,
        workers: int | None,
        progress: Progress,
    ) -> None:
        check_choice("nan_policy", nan_policy, ("omit", "raise"))
        self._partitions, self._layout = partitions, layout
        self._compute = partial(compute, workers=resolve_workers(workers), progress=progress)
        self._frames = partitions.select([layout.date, layout.id, *layout.labels], layout.values)
        counts = self._count(layout.values if nan_policy == "raise" else ())
        if not len(counts.by_label[layout.date]):
            raise ValueError(f"the panel has no row with a date in column {quoted(layout.date)}")

        def lookup(name: Hashable, code: Callable[[Any], Any]) -> Lookup:
            written = counts.by_label[name]
            return Lookup.of(written, code(as_vector(written.index.to_series())))

        self.dates = lookup(layout.date, partial(code_dates, label=layout.date))
        self.labels = {name: lookup(name, code_labels) for name in layout.labels}
        periods = self.dates.code_written(counts.periods.index)
        self.is_period = np.isin(np.arange(len(self.dates.keys)), periods)
        self.n_undated = counts.n_rows - int(self.dates.sizes.sum())
        if nan_policy == "raise":
            names, gaps = (layout.date, *layout.values), (self.n_undated, *counts.gaps)
            for name, count in zip(names, gaps, strict=True):
                if count:
                    raise missing_values_error(str(name), int(count))

    def map_dates(
        self, summarise: Callable[[Block], T], reach: tuple[int, int] = (0, 0)
    ) -> list[T]:
        """The summaries of blocks, in no order. Each date is the own of exactly one block.

        `reach` is how many periods before and after it a date's summary needs.
        """
        from dask import delayed

        template, spans = self._partitions.template, _spans(self.is_period, *reach)
        plan = Plan(self._layout, template, self.dates, self.labels, summarise, *spans)
        shared = delayed(plan, traverse=False)
        in_place = [delayed(blocks.summarise_in_place)(frame, shared) for frame in self._frames]
        outcomes: list[BlockOutcome] = self._compute(in_place, "partitions")
        if sum(outcome.n_dated for outcome in outcomes) != self.dates.sizes.sum():
            raise ValueError(blocks.CHANGED)
        if len(left := np.flatnonzero(self._times_finished(outcomes) == 0)):
            outcomes += self._shuffle(plan, shared, left, outcomes)
        if (self._times_finished(outcomes) != 1).any():
            raise ValueError(blocks.CHANGED)
        return [summary for outcome in outcomes for summary in outcome.summaries]

    def _count(self, gaps_in: Sequence[Hashable]) -> Counts:
        from dask import delayed

        layout = self._layout
        frames = self._partitions.select([layout.date, *layout.labels], [*gaps_in, *layout.returns])
        count = partial(Counts.of, layout=layout, gaps_in=gaps_in)
        parts = [delayed(count)(frame) for frame in frames]
        while len(parts) > _COUNTS_PER_MERGE:
            starts = range(0, len(parts), _COUNTS_PER_MERGE)
            parts = [delayed(Counts.merge)(*parts[i : i + _COUNTS_PER_MERGE]) for i in starts]
        return Counts.merge(*self._compute(parts, "counting"))

    def _times_finished(self, outcomes: Sequence[BlockOutcome]) -> NDArray[np.intp]:
        finished = np.concatenate([outcome.finished for outcome in outcomes])
        return np.bincount(finished, minlength=len(self.dates.keys))

    def _shuffle(
        self, plan: Plan, shared: Any, dates: NDArray[np.intp], in_place: Sequence[BlockOutcome]
    ) -> list[BlockOutcome]:
        import dask.dataframe
        import pandas

        types = plan.moving_types()
        most_rows = rows_per_task(len(types) - 1)
        routes = _routes(plan, dates, max(most_rows // _BLOCKS_PER_TASK, 1))
        routed = dask.delayed(routes, traverse=False)
        leaving = [
            dask.delayed(blocks.rows_to_move)(frame, shared, routed)
            for frame, outcome in zip(self._frames, in_place, strict=True)
            if np.isin(outcome.held, routes.dates).any()
        ]
        if not leaving:
            return []
        template = pandas.DataFrame(columns=list(types)).astype(types)
        count = min(-(-int(self.dates.sizes[routes.dates].sum()) // most_rows), len(routes.own))
        moved = dask.dataframe.from_delayed(leaving, meta=template, verify_meta=False)
        moved = moved.shuffle("block", npartitions=count, ignore_index=True)
        gathered = [
            dask.delayed(blocks.summarise_moved)(frame, shared, routed)
            for frame in moved.to_delayed()
        ]
        return self._compute(gathered, "shuffled dates")


def _spans(is_period: NDArray[np.bool_], before: int, after: int) -> tuple[Any, Any]:
    """For each date, the first date that it needs and the one after the last."""
    firsts, periods = np.arange(len(is_period)), np.flatnonzero(is_period)
    ends, places = firsts + 1, np.arange(len(periods))
    firsts[periods] = periods[np.maximum(places - before, 0)]
    ends[periods] = periods[np.minimum(places + after, len(periods) - 1)] + 1
    return firsts, ends


def _routes(plan: Plan, dates: NDArray[np.intp], block_rows: int) -> Routes:
    sizes = plan.dates.sizes[dates]
    # A block is at least as long as its margins, so that few rows travel more than twice.
    block_rows = max(block_rows, int(np.mean(plan.ends - plan.firsts - 1) * sizes.mean()))
    numbers = (np.cumsum(sizes) - sizes) // block_rows
    own = np.split(dates, np.flatnonzero(np.diff(numbers)) + 1)
    needed = [plan.neighbourhood(some) for some in own]
    sources = np.concatenate(needed)
    targets = np.repeat(np.arange(len(own)), [len(some) for some in needed])
    order = np.argsort(sources, kind="stable")
    return Routes(own, sources[order], targets[order])
