"""The p-value of the overidentification test."""

import math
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
)
from copulars._base.warnings import warn
from copulars._results.calibration import monte_carlo_pvalues, proper_pvalue, too_many_failed
from copulars.risk._distributions import distribution_of
from copulars.risk._estimators import polynomial_moments, sample_powers
from copulars.risk._law import Law

_MOST_BOOTSTRAPPED_VALUES = 1_000_000


@dataclass(frozen=True)
class Calibration:
    """The user's options for the test, checked."""

    method: str = "asymptotic"
    n_resamples: int = 499
    rng: Rng = None
    progress: Progress = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("auto", "bootstrap", "asymptotic"))
        check_resamples(self.n_resamples)

    def test(self, statistic: float, null: Law, nobs: int, order: int) -> dict[str, Any]:
        """The fields of a result. High powers of s are so skewed that the limit sets in slowly."""
        is_large = nobs * null.dim > _MOST_BOOTSTRAPPED_VALUES
        if self.method == "asymptotic" or (self.method == "auto" and is_large):
            df = order - 1 - len(null.names)
            pvalue = proper_pvalue(float(special.chdtrc(df, statistic)))
            return {"statistic": statistic, "pvalue": pvalue}
        seed, replicates = resolve_seed(self.rng), np.empty(self.n_resamples)
        generator = np.random.default_rng(seed)
        with progress_reporter(self.progress, "fit_shape") as report:
            for index in range(self.n_resamples):
                replicates[index] = _replicate(null, nobs, order, generator)
                if report:
                    report(index + 1, self.n_resamples)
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


def _replicate(null: Law, nobs: int, order: int, rng: np.random.Generator) -> float:
    """The statistic after a constant first step; every first step has the same limit."""
    draws = distribution_of(null).sample(nobs, rng=rng)
    draws -= draws.mean(axis=0)
    s = np.einsum("ij,ij->i", draws @ np.linalg.pinv(draws.T @ draws / nobs), draws)
    estimate = polynomial_moments(type(null), sample_powers(s, order), null.dim, order)
    return math.nan if estimate.criterion is None else nobs * estimate.criterion
