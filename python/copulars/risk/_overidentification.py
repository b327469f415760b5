"""The p-value of the overidentification test."""

import itertools
import math
import threading
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from copulars._base.options import (
    Progress,
    Rng,
    check_choice,
    check_resamples,
    progress_reporter,
    resolve_seed,
    resolve_workers,
)
from copulars._base.types import Floats
from copulars._base.warnings import warn
from copulars._results.calibration import monte_carlo_pvalues, proper_pvalue, too_many_failed
from copulars.risk._distributions import distribution_of
from copulars.risk._estimators import polynomial_moments, sample_powers
from copulars.risk._law import Law

_MOST_BOOTSTRAPPED_VALUES = 1_000_000
_MOST_USEFUL_THREADS = 4
"""Draws are taken in turn, so more threads would only wait."""
_BATCH = 256


@dataclass(frozen=True)
class Calibration:
    """The user's options for the test, checked."""

    method: str = "asymptotic"
    n_resamples: int = 499
    rng: Rng = None
    workers: int | None = None
    progress: Progress = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("auto", "bootstrap", "asymptotic"))
        check_resamples(self.n_resamples)
        resolve_workers(self.workers)

    def test(self, statistic: float, null: Law, nobs: int, order: int) -> dict[str, Any]:
        """The fields of a result. High powers of s are so skewed that the limit sets in slowly."""
        is_large = nobs * null.dim > _MOST_BOOTSTRAPPED_VALUES
        if self.method == "asymptotic" or (self.method == "auto" and is_large):
            df = order - 1 - len(null.names)
            pvalue = proper_pvalue(float(special.chdtrc(df, statistic)))
            return {"statistic": statistic, "pvalue": pvalue}
        seed, replicates = resolve_seed(self.rng), np.empty(self.n_resamples)
        simulated = _simulated_powers(null, nobs, order, self.n_resamples, seed, self.workers)
        with progress_reporter(self.progress, "fit_shape") as report, closing(simulated):
            for done, (index, powers) in enumerate(simulated, 1):
                criterion = polynomial_moments(type(null), powers, null.dim, order).criterion
                replicates[index] = math.nan if criterion is None else nobs * criterion
                if report:
                    report(done, self.n_resamples)
        kept = replicates[~np.isnan(replicates)]
        n_failed = self.n_resamples - len(kept)
        if too_many_failed(n_failed, self.n_resamples):
            warn(
                f"{n_failed:,} of {self.n_resamples:,} resamples could not be tested and were left "
                "out, so the p-value may be off; a lower order is safer."
            )
        return {
            "statistic": statistic,
            "pvalue": float(monte_carlo_pvalues(statistic, kept)[0]),
            "n_resamples": self.n_resamples,
            "n_failed": n_failed,
            "seed": seed,
        }


def _simulated_powers(
    null: Law, nobs: int, order: int, count: int, seed: int, workers: int | None
) -> Generator[tuple[int, Floats], None, None]:
    """Each replicate's number, and its mean powers of s after a constant first step.

    Every first step has the same limit. Threads do this part, in which NumPy releases the GIL.
    """
    generator, numbers, turn = np.random.default_rng(seed), itertools.count(), threading.Lock()

    def replicate(_: int) -> tuple[int, Floats]:
        # The k-th sample of the one stream is replicate k, whichever thread draws it.
        with turn:
            index, draws = next(numbers), distribution_of(null).sample(nobs, rng=generator)
        draws -= draws.mean(axis=0)
        s = np.einsum("ij,ij->i", draws @ np.linalg.pinv(draws.T @ draws / nobs), draws)
        return index, sample_powers(s, order)

    if (threads := min(resolve_workers(workers), _MOST_USEFUL_THREADS)) == 1:
        yield from map(replicate, range(count))
        return
    # The calling thread is one of the workers: it fits each replicate.
    with ThreadPoolExecutor(threads - 1) as pool:
        for first in range(0, count, _BATCH):
            yield from pool.map(replicate, range(first, min(first + _BATCH, count)))
