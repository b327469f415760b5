"""The map step on Dask, for a panel that is partitioned in any way.

A census counts each date's rows. A partition then summarises the dates of which it holds every
row, and only the rows of the other dates are shuffled. Every task is a pure function of its
partition, so Dask can repeat those of a lost worker.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from copulars._base.options import (
    NanPolicy,
    Progress,
    check_choice,
    progress_reporter,
    resolve_workers,
)
from copulars._base.text import quoted
from copulars._data.dates import code_dates
from copulars._data.labels import as_vector, code_labels
from copulars._data.panels.reading import long_table, pick_column, read_panel
from copulars._data.samples import missing_values_error
from copulars._panel.dask import tasks
from copulars._panel.dask.census import Layout, Lookup, Tally
from copulars._panel.dask.partitions import Partitions, open_partitions, rows_per_task
from copulars._panel.summaries import PanelSummaries, Pooled, Settings, Summaries

_TALLIES_PER_MERGE = 16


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
    """Take the census, and return a function that makes one pass over the panel."""
    check_choice("nan_policy", nan_policy, ("omit", "raise"))
    partitions = open_partitions(data)
    layout = _checked_layout(partitions.template, columns, date, id, by)
    compute = partial(_compute, workers=resolve_workers(workers), progress=progress)

    tally = _census(partitions, layout, layout.columns if nan_policy == "raise" else (), compute)
    if not len(tally.dates):
        raise ValueError(f"the panel has no row with a date in column {quoted(date)}")
    dates = Lookup.of(tally.dates, code_dates(as_vector(tally.dates.index.to_series()), date))
    groups = None
    if len(tally.groups):
        groups = Lookup.of(tally.groups, code_labels(as_vector(tally.groups.index.to_series())))
    n_undated = tally.rows - int(dates.sizes.sum())
    if nan_policy == "raise":
        for name, count in zip((date, *layout.columns), (n_undated, *tally.gaps), strict=True):
            if count:
                raise missing_values_error(str(name), int(count))

    def summarise_at(pooled: Mapping[Hashable, Pooled] | None) -> PanelSummaries:
        plan = tasks.Plan(layout, settings, dates, groups, pooled)
        by_group = _merged(_summarise(partitions, plan, compute), plan)
        return PanelSummaries(tuple(map(str, layout.columns)), by_group, n_undated)

    return summarise_at


def _checked_layout(
    template: Any, columns: Sequence[Hashable] | None, date: Hashable, id: Hashable | None, by: Any
) -> Layout:
    """Choose and check the columns as for a frame in memory, on made-up rows of the same types."""
    from dask.dataframe.utils import meta_nonempty

    table = long_table(meta_nonempty(template), date) or {}
    table[date] = np.arange(len(pick_column(table, date)))
    if not isinstance(by, Hashable):
        raise TypeError("for a long frame, by must be the name of a column")
    named = [] if columns is None else list(columns)
    rows = {
        n: pick_column(table, n) for n in table if n in (*template.columns, date, id, by, *named)
    }
    labels = read_panel(rows, columns, date=date, id=id, by=by).labels
    chosen = (
        [name for name in template.columns if str(name) in labels] if columns is None else named
    )
    return Layout(tuple(chosen), date, id, by)


def _census(
    partitions: Partitions, layout: Layout, gaps_in: Sequence[Hashable], compute: Any
) -> Tally:
    from dask import delayed

    frames = partitions.select([layout.date, layout.by, *gaps_in])
    count = partial(Tally.of, layout=layout, gaps_in=gaps_in)
    tallies = [delayed(count)(frame) for frame in frames]
    while len(tallies) > _TALLIES_PER_MERGE:
        starts = range(0, len(tallies), _TALLIES_PER_MERGE)
        tallies = [delayed(Tally.merge)(*tallies[i : i + _TALLIES_PER_MERGE]) for i in starts]
    return Tally.merge(*compute(tallies, "counting"))


def _summarise(partitions: Partitions, plan: tasks.Plan, compute: Any) -> list[tasks.Outcome]:
    import dask.dataframe
    import pandas

    layout, shared = plan.layout, dask.delayed(plan, traverse=False)
    frames = partitions.select([layout.date, layout.id, layout.by, *layout.columns])
    in_place = [dask.delayed(tasks.summarise_in_place)(frame, shared) for frame in frames]
    outcomes: list[tasks.Outcome] = compute(in_place, "partitions")
    if not (rows_left := sum(outcome.rows_left for outcome in outcomes)):
        return outcomes

    leftovers = [
        dask.delayed(tasks.rows_to_move)(frame, shared)
        for frame, outcome in zip(frames, outcomes, strict=True)
        if outcome.rows_left
    ]
    types = plan.moving_types()
    template = pandas.DataFrame(columns=list(types)).astype(types)
    count = min(-(-rows_left // rows_per_task(len(types))), len(plan.dates.keys))
    moved = dask.dataframe.from_delayed(leftovers, meta=template, verify_meta=False)
    moved = moved.shuffle("date", npartitions=count, ignore_index=True)
    gathered = [dask.delayed(tasks.summarise_moved)(frame, shared) for frame in moved.to_delayed()]
    return [*outcomes, *compute(gathered, "shuffled dates")]


def _merged(outcomes: Sequence[tasks.Outcome], plan: tasks.Plan) -> dict[Hashable, Summaries]:
    labels = [None, *([] if plan.groups is None else plan.groups.keys.tolist())]
    by_group = {}
    for label in labels:
        if parts := [outcome.by_group[label] for outcome in outcomes if label in outcome.by_group]:
            by_group[label] = Summaries.merge(parts)
        elif None in by_group:
            by_group[label] = by_group[None].take(slice(0))
    whole = by_group.get(None)
    if whole is None or not np.array_equal(whole.nobs + whole.n_dropped, plan.dates.sizes):
        raise ValueError(
            "the data changed between two readings; wait until the files are written, "
            "or persist a Dask frame that is drawn at random"
        )
    return by_group


def _compute(work: list[Any], label: str, *, workers: int, progress: Progress) -> list[Any]:
    """On the current Dask client, or else on this machine's threads."""
    import dask
    from dask.callbacks import Callback

    client = getattr(dask.base.get_scheduler(collections=work), "__self__", None)
    with progress_reporter(progress, label) as reporter:
        report = reporter or (lambda done, total: None)
        if not hasattr(client, "gather"):
            keys, done = {task.key for task in work}, set()

            def count(key: Hashable, *_: object) -> None:
                if key in keys:
                    done.add(key)
                    report(len(done), len(keys))

            callbacks = [Callback(posttask=count)._callback]
            return list(dask.compute(*work, num_workers=workers, callbacks=callbacks))
        return _compute_on(client, work, report)


def _compute_on(client: Any, work: list[Any], report: Callable[[int, int], None]) -> list[Any]:
    from distributed import as_completed

    futures, results = client.compute(work), {}
    try:
        for future, result in as_completed(futures, with_results=True, loop=client.loop):
            results[future.key] = result
            report(len(results), len(futures))
    finally:
        client.cancel(futures)
    return [results[future.key] for future in futures]
