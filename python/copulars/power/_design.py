"""Samples from a copula, each put through a test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from copulars import _core, copulas
from copulars._base.options import check_integer, check_share
from copulars._base.tasks import Executor, Task
from copulars._base.types import Floats
from copulars._base.warnings import warn
from copulars._estimation.fit import fit
from copulars._hypothesis.normality import check_bhep_size
from copulars._hypothesis.procedures import Procedure, Recipe, read_procedure
from copulars._results.calibration import sided_pvalues, too_many_failed
from copulars.copulas import Copula
from copulars.copulas._base import check_copula

MAX_SAMPLE_VALUES = 10_000_000
_MAX_KEPT_STATISTICS = 25_000_000
_REMOTE_TASKS = 64
_NEAREST_NULL_VALUES = 400_000


class Outcomes(NamedTuple):
    """A row for each sample on which the test ran, and a column for each component."""

    statistics: Floats
    upper_pvalues: Floats
    lower_pvalues: Floats
    first_replicates: Floats


@dataclass(frozen=True)
class Design:
    procedure: Procedure
    rows: int
    ties: float
    n_samples: int

    @property
    def headline(self) -> str:
        return (self.procedure.tied_headline if self.ties else None) or self.procedure.headline

    def run(self, copula: Copula, resamples: int, seed: int, executor: Executor) -> Outcomes:
        recipe = self.procedure.recipe
        design = (self.rows, self.ties if self.procedure.on_ranks else None)
        step = -(-self.n_samples // (_REMOTE_TASKS if executor.is_remote else 1))
        ranges = [(i, min(i + step, self.n_samples)) for i in range(0, self.n_samples, step)]
        tasks = [
            Task(_study, (recipe, copula, design, (start, end), resamples, seed), end - start)
            for start, end in ranges
        ]
        outcomes = np.empty((self.n_samples, len(Outcomes._fields), recipe.width))
        for index, part in executor.run(tasks):
            outcomes[slice(*ranges[index])] = part.reshape(-1, *outcomes.shape[1:])
        outcomes = outcomes[np.isfinite(outcomes[:, 0]).all(axis=1)]
        if not len(outcomes):
            raise ValueError(
                f"the {self.procedure.name} test failed on every sample from {copula!r}; "
                "raise n, or weaken the dependence or the ties"
            )
        return Outcomes(*outcomes.transpose(1, 0, 2))

    def against(self, statistics: Floats, null: Floats) -> Floats:
        """The p-values of `statistics`, with the rows of `null` as their replicates."""
        upper, lower = np.empty((2, *statistics.shape))
        for j, replicates in enumerate(np.sort(null, axis=0).T):
            upper[:, j] = len(null) - np.searchsorted(replicates, statistics[:, j], "left")
            lower[:, j] = np.searchsorted(replicates, statistics[:, j], "right")
        return self.sided((1 + upper) / (1 + len(null)), (1 + lower) / (1 + len(null)))

    def sided(self, upper: Floats, lower: Floats) -> Floats:
        return sided_pvalues(upper, lower, np.array(self.procedure.sides))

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

    def nearest_null(self, copula: Copula) -> Copula:
        """What the test would fit to a very large sample from `copula`."""
        name, rotation, df = self.procedure.family
        if name == "independence":
            return copulas.Independence(dim=copula.dim)
        is_member = (copula.family, copula.rotation) == (name, rotation)
        if is_member and df in (None, copula.params.get("df")):
            null = copula
        elif name == "gaussian":
            x = copula.sample(max(_NEAREST_NULL_VALUES // copula.dim, 4 * copula.dim), rng=0)
            job = _core.Job(1)
            ranked = _core.ranks.RankedSample(np.asfortranarray(x), job)
            null = copulas.Gaussian(ranked.correlation("gaussian", job))
        else:
            null = fit(copula.sample(20_000, rng=0), name, rotation=rotation, df=df).copula
        if self.procedure.components == ("exchange",) and copula.dim > 2:
            common = np.mean(null.params["rho"][np.triu_indices(copula.dim, 1)])
            return copulas.Gaussian(common, dim=copula.dim)
        return null


def read_design(
    copula: object,
    n: object,
    test: object,
    options: Mapping[str, Any],
    ties: object,
    n_samples: object,
) -> Design:
    columns = check_copula(copula).dim
    procedure = read_procedure(test, columns, options)
    least = max(procedure.min_rows, columns + 1)
    rows = check_integer("n", n, least, MAX_SAMPLE_VALUES // columns)
    check_bhep_size("bhep" in procedure.components, rows, columns)
    share = check_share("ties", ties, allow_zero=True)
    if share and not procedure.on_ranks:
        raise ValueError("data with known continuous margins have no ties; use margins='ranks'")
    count = check_integer("n_samples", n_samples, 1, _MAX_KEPT_STATISTICS // procedure.recipe.width)
    return Design(procedure, rows, share, count)


def _study(job: _core.Job, _common: None, recipe: Recipe, copula: Copula, *plan: Any) -> Floats:
    design, samples, resamples, seed = plan
    test, handle = recipe.build(), copula._handle
    return _core.power.study(test, recipe.width, handle, design, samples, resamples, seed, job)
