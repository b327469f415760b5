"""Gauss-Newton steps within bounds, on moments that are simulated from fixed draws.

Those moments move in tiny jumps, and matching them far below their sampling error is wasted work,
so the search stops by a tolerance in standard errors. A small simulation gets close, and the full
one is run only a few times.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from copulars._base.differences import jacobian
from copulars._base.types import Floats
from copulars._panel.indirect.model import Model
from copulars._panel.indirect.target import Draws, Target

_PILOT_ROWS = 20_000
_SLOPE_ROWS = 80_000
_WEIGHT_ROWS = 200
_MOST_STEPS = 60
# In standard errors of the data's moments.
_TOLERANCE = 0.03
_MATCHED = 0.3


@dataclass(frozen=True)
class Solution:
    point: Floats
    draws: Floats
    """The moments of each simulated cross-section at `point`."""
    slopes: Floats
    """Of every moment, the matched ones first."""
    weights: Floats
    """Turns errors in the matched moments into roughly independent ones of unit variance."""
    converged: bool


def solve(target: Target, copies: int) -> Solution:
    model, observed = target.model, target.series.mean(axis=0)
    start = model.start(observed[: model.eta])
    search = _Search(model, observed[: model.size], _weights(target, start))
    pilot, full = target.part(_PILOT_ROWS), target.copies(copies)
    rough = max(0.2 * np.sqrt(target.nobs / _PILOT_ROWS), 3 * _TOLERANCE)
    near = search.run(start, pilot, _Slopes(model, pilot, 3.0), rough).point
    return search.run(near, full, _Slopes(model, target.part(_SLOPE_ROWS), 1.5), _TOLERANCE)


def at_bounds(model: Model, point: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which coordinates are at their least, and which at their most."""
    lower, upper = model.bounds
    return point <= lower + 1e-9, point >= upper - 1e-9


def mean_moments(draws: Floats) -> Floats:
    """A draw with perfectly dependent ranks is left out, as such a date is."""
    usable = draws[~np.isnan(draws[:, 0])]
    if len(usable) * 2 < len(draws):
        raise ValueError(
            "the columns are so dependent that most simulated samples have the same ranks in "
            "both; add rows or drop a column"
        )
    return np.asarray(usable.mean(axis=0))


def covariance_of(draws: Floats) -> Floats:
    return np.cov(draws[~np.isnan(draws[:, 0])], rowvar=False)


def _weights(target: Target, point: Floats) -> Floats:
    """They set the tolerance, and the compromise on a boundary; an inner solution ignores them."""
    model = target.model
    draws = target.sections(100 + 10 * model.size, _WEIGHT_ROWS)(point)[:, : model.size]
    mean_moments(draws)
    rows = np.minimum(target.dates.nobs, _WEIGHT_ROWS).mean()
    covariance = covariance_of(draws) * rows / target.nobs
    # The kurtosis score stands apart, so that it can be set aside.
    others = np.arange(model.size) != model.eta
    covariance[model.eta, others] = covariance[others, model.eta] = 0
    covariance += np.diag(1e-9 * covariance.diagonal() + 1e-30)
    return np.linalg.inv(np.linalg.cholesky(covariance))


class _Slopes:
    """The Jacobian of the moments, kept while within `reach` difference steps."""

    def __init__(self, model: Model, simulate: Draws, reach: float) -> None:
        self._model, self._simulate, self._reach = model, simulate, reach
        self._point, self._slopes = np.full(model.size, np.inf), np.empty(0)

    def at(self, point: Floats) -> Floats:
        model, steps = self._model, self._model.difference_steps(point)
        # The slopes in the skew are proportional to eta.
        has_rescaled = model.is_skewed and not 0.7 < self._point[model.eta] / point[model.eta] < 1.4
        if has_rescaled or np.any(np.abs(point - self._point) > self._reach * steps):
            self._slopes = jacobian(lambda at: mean_moments(self._simulate(at)), point, steps)
            self._point = point
        return self._slopes


@dataclass(frozen=True)
class _Search:
    model: Model
    observed: Floats
    weights: Floats

    def run(self, point: Floats, simulate: Draws, slopes: _Slopes, tolerance: float) -> Solution:
        model, draws, radius = self.model, simulate(point), 1.0
        reach = model.per_coordinate(0.5, 0.15, 1.0)
        has_stopped = False
        for _ in range(_MOST_STEPS):
            gap, matched_slopes = self._gap(draws), slopes.at(point)[: model.size]
            weights, is_held = self._weights_at(point, matched_slopes, gap)
            linear = weights @ matched_slopes
            step = self._step(point, linear, weights @ gap, radius * reach, is_held)
            if has_stopped := bool(np.linalg.norm(linear @ step) < tolerance):
                break
            trial = np.clip(point + step, *model.bounds)
            trial_draws, size = simulate(trial), np.abs(step / reach).max()
            if np.linalg.norm(weights @ self._gap(trial_draws)) < np.linalg.norm(weights @ gap):
                point, draws, radius = trial, trial_draws, min(max(radius, 2 * size), 4.0)
            else:
                radius = size / 3
        is_bounded = np.any(at_bounds(model, point))
        is_matched = np.linalg.norm(self.weights @ self._gap(draws)) < _MATCHED
        converged = bool(is_matched or (has_stopped and is_bounded))
        return Solution(point, draws, slopes.at(point), self.weights, converged)

    def _gap(self, draws: Floats) -> Floats:
        return self.observed - mean_moments(draws)[: self.model.size]

    def _weights_at(self, point: Floats, slopes: Floats, gap: Floats) -> tuple[Floats, bool]:
        """Tails beyond the family's reach are set aside, or they would be blamed on the skew."""
        eta = self.model.eta
        if (
            not at_bounds(self.model, point)[1][eta]
            or np.linalg.lstsq(slopes, gap, rcond=None)[0][eta] <= 0
        ):
            return self.weights, False
        return without_kurtosis(self.model, self.weights), True

    def _step(
        self, point: Floats, linear: Floats, gap: Floats, reach: Floats, is_held: bool
    ) -> Floats:
        from scipy.optimize import lsq_linear

        (lower, upper), eta = self.model.bounds, self.model.eta
        least, most = np.maximum(lower - point, -reach), np.minimum(upper - point, reach)
        # The skew has no effect at eta = 0, so a leap there could not be undone.
        least[eta] = max(least[eta], -0.6 * point[eta] - lower[eta])
        free = np.arange(len(point)) != (eta if is_held else -1)
        step = np.zeros(len(point))
        step[free] = lsq_linear(linear[:, free], gap, (least[free], most[free]), method="bvls").x
        return step


def without_kurtosis(model: Model, weights: Floats) -> Floats:
    return np.asarray(weights * (np.arange(model.size) != model.eta)[:, np.newaxis])
