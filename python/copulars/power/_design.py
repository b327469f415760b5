"""Samples from a copula, each put through a test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from copulars import _core
from copulars._base.options import check_integer, check_share
from copulars._base.tasks import Executor, Task
from copulars._base.types import Floats
from copulars._base.warnings import warn
from copulars._hypothesis.registry import read_spec
from copulars._hypothesis.spec import Spec
from copulars._results.calibration import (
    monte_carlo_pvalue,
    monte_carlo_pvalues,
    sided_pvalues,
    too_many_failed,
)
from copulars.copulas import Copula
from copulars.copulas._base import check_copula

MAX_SAMPLE_VALUES = 10_000_000
_MAX_KEPT_STATISTICS = 25_000_000
_REMOTE_TASKS = 64


class Outcomes(NamedTuple):
    """A row for each sample on which the test ran, and a column for each component."""

    statistics: Floats
    degrees_of_freedom: Floats
    at_least: Floats
    """How many of the sample's replicates are at least as large as its statistic."""
    at_most: Floats
    succeeded: Floats
    first_replicates: Floats

    def tails(self) -> tuple[Floats, Floats]:
        upper = monte_carlo_pvalue(self.at_least, self.succeeded)
        return upper, monte_carlo_pvalue(self.at_most, self.succeeded)


@dataclass(frozen=True)
class Design:
    spec: Spec
    rows: int
    ties: float
    n_samples: int

    @property
    def headline(self) -> str:
        return self.spec.components[self.spec.index(None, has_ties=self.ties > 0)]

    def run(self, copula: Copula, resamples: int, seed: int, executor: Executor) -> Outcomes:
        step = -(-self.n_samples // (_REMOTE_TASKS if executor.is_remote else 1))
        ranges = [(i, min(i + step, self.n_samples)) for i in range(0, self.n_samples, step)]
        tasks = [
            Task(_study, (self, copula, (start, end), (resamples, seed)), end - start)
            for start, end in ranges
        ]
        names = _core.power.RECORDS
        records = np.empty((self.n_samples, len(self.spec.components), len(names)))
        for index, part in executor.run(tasks):
            records[slice(*ranges[index])] = part.reshape(-1, *records.shape[1:])
        by_name = dict(zip(names, np.moveaxis(records, -1, 0), strict=True))
        has_run = np.isfinite(by_name["statistics"]).all(axis=1)
        if not has_run.any():
            raise ValueError(
                f"the {self.spec.name} test failed on every sample from {copula!r}; "
                "raise n, or weaken the dependence or the ties"
            )
        return Outcomes(**{name: values[has_run] for name, values in by_name.items()})

    def against(self, statistics: Floats, null: Floats) -> Floats:
        """The p-values of `statistics`, with the rows of `null` as their replicates."""
        tails = [monte_carlo_pvalues(*both) for both in zip(statistics.T, null.T, strict=True)]
        return self.sided(*np.stack(tails, axis=-1))

    def sided(self, upper: Floats, lower: Floats) -> Floats:
        return sided_pvalues(upper, lower, self.spec.sides)

    def failure_fields(self, *runs: Floats) -> dict[str, Any]:
        """Also warns if the test failed on more than 1% of the samples of these runs."""
        total = self.n_samples * len(runs)
        n_failed, notes = total - sum(map(len, runs)), []
        if too_many_failed(n_failed, total):
            notes.append(
                f"the test failed on {n_failed:,} of {total:,} samples; they are left out."
            )
            warn(notes[0])
        return {"n_failed": n_failed, "notes": tuple(notes)}


def read_design(
    copula: object,
    n: object,
    test: object,
    options: Mapping[str, Any],
    ties: object,
    n_samples: object,
) -> Design:
    columns = check_copula(copula).dim
    spec = read_spec(test, columns, options)
    least = max(spec.min_rows, columns + 1)
    rows = check_integer("n", n, least, MAX_SAMPLE_VALUES // columns)
    spec.check_rows(rows)
    share = check_share("ties", ties, allow_zero=True)
    if share and not spec.on_ranks:
        raise ValueError("data with known continuous margins have no ties; use margins='ranks'")
    count = check_integer("n_samples", n_samples, 1, _MAX_KEPT_STATISTICS // len(spec.components))
    return Design(spec, rows, share, count)


def _study(
    job: _core.Job,
    _common: None,
    design: Design,
    copula: Copula,
    samples: tuple[int, int],
    plan: tuple[int, int],
) -> Floats:
    shape = (design.rows, design.ties if design.spec.on_ranks else None)
    return _core.power.study(design.spec.build(), copula._handle, shape, samples, plan, job)
