"""Gaussian quasi-maximum likelihood of an AR-GARCH(1, 1), from the parts of `arch`.

It takes the steps of `arch_model(...).fit()`, which cannot be called itself: it swaps the
process's warning filters while it runs, and so undoes what other threads do to them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulars._base.extras import require
from copulars._base.types import Floats
from copulars._base.warnings import ignoring

MAX_ITERATIONS = 100
_RESTARTS = ((0.05, 0.9), (0.15, 0.6), (0.02, 0.1))


@dataclass(frozen=True)
class Attempt:
    params: Floats
    """The constant, the AR coefficients, omega, alpha and beta."""
    first_variance: float
    failure: str | None


def attempts(series: Floats, lags: int) -> Iterator[Attempt]:
    """Searches from one start after another. `series` has mean 0 and variance 1."""
    from scipy.optimize import minimize

    univariate = require("arch.univariate", "garch")
    process, normal = univariate.GARCH(), univariate.Normal()
    y, n_mean = series[lags:], lags + 1
    lagged = [series[lags - lag : len(series) - lag] for lag in range(1, n_mean)]
    x = np.column_stack([np.ones(len(y)), *lagged])
    least_squares = np.linalg.pinv(x).dot(y)
    errors = y - x.dot(least_squares)
    backcast, limits = process.backcast(errors), process.variance_bounds(errors)

    def path(params: Floats) -> tuple[Floats, Floats]:
        residuals, variances = y - x.dot(params[:n_mean]), np.zeros(len(y))
        process.compute_variance(params[n_mean:], residuals, variances, backcast, limits)
        return residuals, variances

    def loss(params: Floats) -> float:
        return -float(normal.loglikelihood([], *path(params)))

    def at_least(weights: Floats, least: float) -> Any:
        padded = np.r_[np.zeros(n_mean), weights]
        return {"type": "ineq", "fun": lambda params: padded.dot(params) - least}

    options: dict[str, Any] = {
        "bounds": [(-np.inf, np.inf)] * n_mean + process.bounds(errors),
        "constraints": list(map(at_least, *process.constraints())),
        "options": {"maxiter": MAX_ITERATIONS},
    }
    restarts = (np.r_[np.zeros(n_mean), 1 - a - b, a, b] for a, b in _RESTARTS)
    # A constant variance of one is in the model, so a maximum cannot be below its likelihood.
    most_loss = np.sum(np.log(2 * np.pi) + y**2) / 2 + 1
    for start in (np.r_[least_squares, process.starting_values(errors)], *restarts):
        with ignoring():
            found = minimize(loss, start, method="SLSQP", **options)
            residuals, variances = path(found.x)
            # Nor can a maximum leave residuals whose size is far from one.
            is_maximum = found.fun <= most_loss and 0.64 < np.mean(residuals**2 / variances) < 1.56
        failure = found.message if found.status else None if is_maximum else "no maximum found"
        yield Attempt(found.x, float(np.sqrt(variances[0])) ** 2, failure)
