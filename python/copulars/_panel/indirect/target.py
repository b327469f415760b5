"""What is to be matched: the data's moments, and simulations shaped like the data."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.matrices import symmetric_matrix
from copulars._base.options import check_integer
from copulars._base.table import Table
from copulars._base.types import Floats
from copulars._data.panels.sections import Panel, Sections
from copulars._panel.indirect.model import Model
from copulars._panel.summaries import Settings, Status, Summaries, summarise
from copulars._panel.tables import skipped_table

MAX_COLUMNS = 10
_MAX_COPIES = 10_000
_MAX_SIMULATED_VALUES = 200_000_000
_LEAST_COPIES = 10
_ROWS_TO_SIMULATE = 100_000

Draws: TypeAlias = Callable[[Floats], Floats]
"""From a point of the model to a row of moments for each simulated cross-section."""


def check_copies(n_resamples: object) -> int | None:
    if n_resamples is None:
        return None
    return check_integer("n_resamples", n_resamples, 1, _MAX_COPIES)


@dataclass(frozen=True)
class Target:
    """Some usable dates. The moments are the correlations, the scores and any polynomials."""

    model: Model
    dates: Summaries
    shapes: "_core.indirect.Shapes"
    scored_at: Floats | None
    seed: int
    job: _core.Job

    @property
    def series(self) -> Floats:
        """A row of moments for each date."""
        return np.hstack([self.dates.gaussian, self.dates.scores, self.dates.hermite])

    @property
    def nobs(self) -> int:
        return int(self.dates.nobs.sum())

    @property
    def n_dates(self) -> int:
        return len(self.dates.nobs)

    def default_copies(self) -> int:
        return min(max(-(-_ROWS_TO_SIMULATE // self.nobs), _LEAST_COPIES), _MAX_COPIES)

    def copies(self, count: int) -> Draws:
        """`count` copies of the data, one after the other."""
        if count * self.n_dates * self.series.shape[1] > _MAX_SIMULATED_VALUES:
            raise ValueError(
                f"{count:,} copies of {self.n_dates:,} dates are too many; lower n_resamples"
            )
        return self._draws(self.shapes, np.arange(count * self.n_dates))

    def part(self, rows: int) -> Draws:
        """About this many rows: several copies, evenly spaced dates, or thinned ones."""
        count = -(-rows * self.n_dates // self.nobs)
        return self.sections(count, rows)

    def sections(self, count: int, most_rows: int) -> Draws:
        numbers = np.arange(count)
        if count < self.n_dates:
            numbers = (2 * numbers + 1) * self.n_dates // (2 * count)
        return self._draws(self.shapes.thinned(most_rows), numbers)

    def _draws(self, shapes: "_core.indirect.Shapes", numbers: NDArray[np.integer]) -> Draws:
        draws, hermite = numbers.astype(np.uint64), self.dates.hermite.size > 0
        return lambda point: shapes.simulate(
            *self.model.mixture(point), draws, self.scored_at, hermite, self.seed, self.job
        )


class History:
    """Each date of a panel, or of one of its groups, reduced once for any number of fits."""

    def __init__(self, panel: Panel, sections: Sections, settings: Settings, workers: int) -> None:
        if len(panel.labels) > MAX_COLUMNS:
            raise ValueError(
                f"indirect inference takes at most {MAX_COLUMNS} columns, but the data have "
                f"{len(panel.labels):,}; name some with columns=, or use fit()"
            )
        self._panel = replace(panel, sections=sections, groups={})
        self._settings, self._job = settings, _core.Job(workers)
        self.summaries = summarise(self._panel, settings, None, self._job).by_group[None]
        self.usable = np.flatnonzero(self.summaries.status == Status.TESTED)
        table = (panel.columns, panel.group_numbers(), sections.rows, sections.spans[self.usable])
        self._shapes = _core.indirect.Shapes.of_dates(*table, settings.min_obs, self._job)

    def skipped(self) -> Table:
        return skipped_table(self.summaries, self._panel.labels, self._settings)

    def commonest_skip(self) -> str:
        return str(Counter(self.skipped()["reason"]).most_common(1)[0][0])

    def target(self, family: str, start: int, stop: int) -> Target:
        """`start` and `stop` count the usable dates. No other date affects the target."""
        chosen, dim = self.usable[start:stop], len(self._panel.labels)
        dates, pooled = self.summaries.take(chosen), None
        if self._settings.correlation == "pooled" and len(chosen) > 1:
            pooled = symmetric_matrix(dates.gaussian.mean(axis=0), dim)
            whole = self._panel.sections
            sections = Sections(whole.dates[chosen], whole.spans[chosen], whole.rows)
            panel = replace(self._panel, sections=sections)
            rescored = summarise(panel, self._settings, {None: (pooled, pooled)}, self._job)
            dates = rescored.by_group[None]
        shapes = self._shapes.span(start, stop)
        return Target(Model(family, dim), dates, shapes, pooled, self._settings.seed, self._job)
