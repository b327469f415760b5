"""The screen's map step on a Dask frame or a Parquet data set."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.options import Progress
from copulars._base.types import Floats
from copulars._data.labels import code_labels
from copulars._data.panels.long import RepeatedKeys
from copulars._panel.dask.blocks import Block
from copulars._panel.dask.counts import Layout
from copulars._panel.dask.partitioned import PartitionedPanel
from copulars._panel.dask.partitions import open_partitions
from copulars._panel.screen.reading import (
    ScreenPanel,
    as_names,
    period_numbers,
    read_screen,
    without_turnover,
)
from copulars._panel.screen.settings import ScreenSettings
from copulars._panel.screen.summaries import ScreenSummaries, return_notes, summarise

_SAMPLED_RETURNS = 100


@dataclass(frozen=True)
class _Part:
    summaries: ScreenSummaries
    samples: list[Floats]
    """Of each column of returns: the values that a caution counts, and a few of the others."""
    n_finite: list[int]


def summarise_partitions(
    data: object,
    signals: Any,
    returns: Any,
    settings: ScreenSettings,
    *,
    date: Hashable,
    id: Hashable | None,
    within: Any,
    controls: Any,
    workers: int | None,
    progress: Progress,
) -> tuple[ScreenSummaries, ScreenSettings]:
    labels = within if isinstance(within, list | tuple) else [] if within is None else [within]
    if not all(isinstance(label, Hashable) for label in labels):
        raise TypeError("for a Dask frame or a path, within must name columns")
    roles = {"signals": signals, "returns": returns, "controls": controls}
    named = [*labels, *(name for role, own in roles.items() for name in as_names(own, role))]
    partitions = open_partitions(data)
    date = partitions.find_dates(date, [id, *named])
    assets = partitions.find_assets(date) if id is None else id
    rows = partitions.stand_in(date, [assets, *named])
    _, settings = read_screen(
        rows, signals, returns, settings, date=date, id=assets, within=within, controls=controls
    )
    by_text = {str(name): name for name in rows}
    columns = {n: by_text[n] for n in (*settings.signals, *settings.returns, *settings.controls)}
    outcomes = tuple(columns[name] for name in settings.returns)

    def run(assets: Hashable | None) -> ScreenSummaries:
        layout = Layout(date, assets, tuple(columns.values()), tuple(labels), outcomes)
        panel = PartitionedPanel(
            partitions, layout, nan_policy="omit", workers=workers, progress=progress
        )
        periods = period_numbers(panel.dates.keys, panel.is_period)
        step = partial(_summarise, settings, columns, panel.dates.keys, periods)
        reach = (0, 0) if assets is None else (1, max(settings.horizons) - 1)
        parts = panel.map_dates(step, reach)
        samples = list(map(np.concatenate, zip(*(part.samples for part in parts), strict=True)))
        notes = return_notes(samples, settings, np.sum([p.n_finite for p in parts], axis=0))
        whole = ScreenSummaries.merge([part.summaries for part in parts])
        return replace(whole, n_undated=panel.n_undated, notes=notes)

    try:
        return run(assets), settings
    except RepeatedKeys as error:
        if id is not None or settings.horizons != (1,):
            raise
        summaries = run(None)
        return replace(summaries, notes=(without_turnover(error), *summaries.notes)), settings


def _summarise(
    settings: ScreenSettings,
    columns: Mapping[str, Hashable],
    all_dates: NDArray[Any],
    periods: NDArray[Any],
    block: Block,
) -> _Part:
    panel = ScreenPanel(
        block.sections,
        lambda name: block.values[columns[name]],
        list(block.labels.values()),
        None if block.ids is None else code_labels(block.ids),
        periods[np.searchsorted(all_dates, block.dates.keys)],
    )
    is_own = block.own[block.dates.per_row()]
    returns = [panel.numbers(name)[is_own].astype(np.float64) for name in settings.returns]
    return _Part(
        summarise(panel, settings, checks_returns=False).take(block.own),
        [_sample(column, settings) for column in returns],
        [int(np.isfinite(column).sum()) for column in returns],
    )


def _sample(returns: Floats, settings: ScreenSettings) -> Floats:
    is_counted = np.isinf(returns) | ((returns < -1) & (settings.horizons != (1,)))
    others = np.sort(returns[~is_counted & ~np.isnan(returns)])
    return np.concatenate([returns[is_counted], others[:: len(others) // _SAMPLED_RETURNS + 1]])
