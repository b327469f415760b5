"""One fit, from a history of dates to its result."""

from typing import Any

import numpy as np

from copulars._base.table import FrozenMapping, Table
from copulars._base.types import Floats
from copulars._base.warnings import warn
from copulars._panel.indirect.errors import (
    Uncertainty,
    coordinate_covariance,
    moment_covariance,
    standard_errors,
)
from copulars._panel.indirect.model import LEAST_DF, MOST_DF, Model
from copulars._panel.indirect.search import Solution, at_bounds, mean_moments, solve
from copulars._panel.indirect.target import History, Target
from copulars._panel.summaries import Settings
from copulars._panel.tables import pair_names, score_names
from copulars._results.calibration import too_many_failed
from copulars._trading.indirect.result import IndirectResult

_DF_WITH_INFLATED_RHO = 4.5


def estimate(
    history: History, family: str, labels: tuple[str, ...], settings: Settings, copies: int | None
) -> IndirectResult:
    if not len(history.usable):
        raise ValueError(f"no cross-section can be used: {history.commonest_skip()}")
    target = history.target(family, 0, len(history.usable))
    model, copies = target.model, copies or target.default_copies()
    solution = solve(target, copies)
    point, copula = solution.point, model.copula(solution.point)
    moments, stderr_df = moment_covariance(target, solution, settings)
    held, free = (coordinate_covariance(model, solution, moments, hold=h) for h in (True, False))
    errors = standard_errors(model, point, held)
    n_failed = int(np.isnan(solution.draws[:, 0]).sum())
    if too_many_failed(n_failed, len(solution.draws)):
        warn(
            f"{n_failed:,} of {len(solution.draws):,} simulated cross-sections had perfectly "
            "dependent ranks and were left out"
        )
    return IndirectResult(
        family=family,
        copula=copula,
        params=copula.params,
        stderr=FrozenMapping(copula._named(errors.tolist(), diagonal=0.0)),
        converged=solution.converged,
        on_boundary=bool(np.any(at_bounds(model, point))),
        n_dates=target.n_dates,
        stderr_df=stderr_df,
        options=FrozenMapping({k: v for k, v in settings.options().items() if k != "debias"}),
        moments=_moment_table(target, solution, moments, labels),
        skipped=history.skipped(),
        nobs=target.nobs,
        n_dropped=int(history.summaries.n_dropped.sum()),
        columns=labels,
        method="indirect",
        n_resamples=copies,
        n_failed=n_failed,
        seed=settings.seed,
        notes=_cautions(model, solution, free),
        _uncertainty=Uncertainty(model, point, free, stderr_df),
    )


def _moment_table(
    target: Target, solution: Solution, covariance: Floats, labels: tuple[str, ...]
) -> Table:
    names = [*pair_names("correlation", labels), *score_names(labels)]
    columns: dict[str, Any] = {
        "moment": names,
        "observed": target.series.mean(axis=0),
        "fitted": mean_moments(solution.draws),
        "stderr": np.sqrt(covariance.diagonal()),
        "targeted": np.arange(len(names)) < target.model.size,
    }
    return Table(columns)


def _cautions(model: Model, solution: Solution, covariance: Floats) -> tuple[str, ...]:
    at_least, at_most = at_bounds(model, solution.point)
    bounded, eta = at_least | at_most, model.eta
    beyond = ", whose df must exceed 4; the symmetric t goes lower" if model.is_skewed else ""
    cautions = {
        "no member of the family matches these moments; this is the nearest found.": (
            not solution.converged
        ),
        f"df stopped at the boundary of {LEAST_DF[model.family]:g}, where it has no standard "
        f"error: the tails are heavier than the family allows{beyond}.": at_most[eta],
        f"df stopped at the boundary of {MOST_DF:g}, where it has no standard error: the tails are "
        "no heavier than a Gaussian copula's.": at_least[eta],
        "skew stopped at a boundary, where it has no standard error: with tails this light, the "
        "family can hardly show the asymmetry, which may be noise.": bounded[eta + 1 :].any(),
        "the tails are not clearly heavier than a Gaussian copula's, so skew is poorly determined "
        "and its errors are rough.": (
            model.is_skewed and solution.point[eta] ** 2 < 4 * covariance[eta, eta]
        ),
        "rho stopped at a boundary: the columns are almost perfectly dependent.": (
            bounded[:eta].any()
        ),
        "near df = 4, rho and skew of the asymmetric t swing widely while the copula hardly "
        "changes; read the correlation among the moments instead.": (
            model.is_skewed and 1 / solution.point[eta] < _DF_WITH_INFLATED_RHO
        ),
    }
    return tuple(caution for caution, applies in cautions.items() if applies)
