"""Estimators of the shape from the squared lengths of Gaussian-fit residuals."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np

from copulars._base.differences import jacobian
from copulars._base.types import Floats
from copulars.risk._law import Law
from copulars.risk._search import least_squares, minimise

Equations = Callable[[Law, Law, Floats], Floats]
"""Of the shape, the preliminary shape that fixes any weights, and s; a row for each parameter."""


@dataclass(frozen=True)
class Estimate:
    law: Law
    converged: bool
    equations: Equations
    order: int | None = None
    """The highest moment that GMM used."""
    preliminary: "Estimate | None" = None
    criterion: float | None = None
    """The minimum of an overidentified GMM criterion."""


def maximum_likelihood(family: type[Law], s: Floats, dim: int) -> Estimate:
    starts = family.starts(*_moment_ratios(sample_powers(s, 3), dim), dim)
    start = max(starts, key=lambda law: float(law.log_density(s).mean()))
    law, converged = minimise(
        lambda law: -float(law.log_density(s).mean()),
        start,
        start.score(s).std(axis=1),
        lambda law: -law.score(s).mean(axis=1),
    )
    return Estimate(law, converged, lambda law, _, s: law.score(s))


def efficient_moments(ml: Estimate, s: Floats) -> Estimate:
    """Solve the part of the score that an error in the first step's scale does not move."""
    if ml.law.boundary():
        return ml

    def equations(law: Law, fixed: Law, s: Floats) -> Floats:
        _, cross, scale_information = _information(fixed)
        return law.score(s) - np.outer(cross / scale_information, law.scale_score(s))

    def mean(law: Law) -> Floats:
        return np.asarray(equations(law, ml.law, s).mean(axis=1))

    weight = np.asarray(np.linalg.pinv(_information(ml.law)[0]), np.float64)
    law, converged = least_squares(mean, weight, ml.law)
    solved = law.boundary() is not None or len(s) * mean(law) @ weight @ mean(law) < 1e-3
    return Estimate(law, converged and bool(solved), equations, preliminary=ml)


def sample_powers(s: Floats, order: int) -> Floats:
    """The means of s, s^2 and so on, up to `order` or at least 3: all that GMM needs of s."""
    return np.array([power.mean() for power in accumulate([s] * max(order, 3), np.multiply)])


def polynomial_moments(family: type[Law], powers: Floats, dim: int, order: int) -> Estimate:
    """Two-step GMM, whose first step has as many moments as parameters.

    That step's estimate is returned if under it the higher moments have no variance.
    """
    matched = family.matching(*_moment_ratios(powers, dim), dim)
    least, law = len(family.names) + 1, matched.confined()
    exact = Estimate(law, True, lambda law, _, s: _moments(law, s, least), least)
    is_solved = len(law.names) == 1 or law == matched
    if (order == least and is_solved) or math.isinf(law.moment(2 * order)):
        return exact
    orders = np.arange(2, order + 1)

    def mean(law: Law) -> Floats:
        expected = [law.moment(j) for j in range(2, order + 1)]
        return np.asarray(powers[1:order] / expected - 1 - orders * (powers[0] / dim - 1))

    def equations(law: Law, fixed: Law, s: Floats) -> Floats:
        # The first-order condition is a product of two sample means, slopes and moments. The second
        # term is a row's effect on the slopes, which matters only if the family is wrong.
        weight, log_slopes = _moment_weight(fixed, order), _log_moment_slopes(law, order)
        expected = np.array([[law.moment(j)] for j in range(2, order + 1)])
        ratios = powers[1:order, np.newaxis] / expected
        departures = s ** orders[:, np.newaxis] / expected - ratios
        of_slopes = (weight @ mean(law))[:, np.newaxis] * departures
        return np.asarray(log_slopes.T @ (ratios * (weight @ _moments(law, s, order)) + of_slopes))

    weight = _moment_weight(law, order)
    law, converged = least_squares(mean, weight, law)
    minimum = float(mean(law) @ weight @ mean(law)) if order > least else None
    return Estimate(law, converged, equations, order, exact, minimum)


def model_covariance(law: Law, estimator: str, order: int | None) -> Floats:
    """T times the estimator's variance when the family is right."""
    if order is not None:
        slopes = _log_moment_slopes(law, order)
        return _inverse(slopes.T @ _moment_weight(law, order) @ slopes)
    information, cross, scale_information = _information(law)
    if estimator == "efficient":
        return _inverse(information - np.outer(cross, cross) / scale_information)
    inverse = _inverse(information)
    scale_variance = (law.moment(2) - law.dim**2) / 4
    return inverse + scale_variance * np.outer(inverse @ cross, inverse @ cross)


def influence(estimate: Estimate, s: Floats) -> Floats:
    """Each row's effect on the estimate under any spherical law, the first step's included."""
    law, prior, equations = estimate.law, estimate.preliminary, estimate.equations
    fixed = prior.law if prior else law
    in_scale = jacobian(lambda c: equations(law, fixed, c * s).mean(axis=1), np.ones(1), 1e-5)
    effect = equations(law, fixed, s) - in_scale * (s / law.dim - 1)
    if prior and not fixed.boundary():
        in_prior = jacobian(
            lambda at: equations(law, law.at(at), s).mean(axis=1), fixed.shape, fixed.steps()
        )
        effect += in_prior @ influence(prior, s)
    slope = jacobian(
        lambda at: equations(law.at(at), fixed, s).mean(axis=1), law.shape, law.steps() / 2
    )
    return np.asarray(-_inverse(slope) @ (effect - effect.mean(axis=1, keepdims=True)))


def _moment_ratios(powers: Floats, dim: int) -> tuple[float, float]:
    """The second and third moment ratios that set the sample's `_moments` to zero."""
    error, n2 = powers[0] / dim - 1, dim * (dim + 2)
    second, third = powers[1] / n2, powers[2] / (n2 * (dim + 4))
    return float(second / (1 + 2 * error)), float(third / (1 + 3 * error))


def _moments(law: Law, s: Floats, order: int) -> Floats:
    """The last term makes each moment insensitive to the first step."""
    return np.array([s**j / law.moment(j) - 1 - j * (s / law.dim - 1) for j in range(2, order + 1)])


def _log_moment_slopes(law: Law, order: int) -> Floats:
    def log_moments(shape: Floats) -> Floats:
        return np.log([law.at(shape).moment(j) for j in range(2, order + 1)])

    return jacobian(log_moments, law.shape, law.steps())


def _moment_weight(law: Law, order: int) -> Floats:
    """The inverse covariance of `_moments`."""
    mu = np.array([law.moment(j) for j in range(2 * order + 1)])
    orders = np.arange(1, order + 1)
    of_powers = mu[np.add.outer(orders, orders)] / np.outer(mu[orders], mu[orders]) - 1
    loadings = np.column_stack([-orders[1:], np.eye(order - 1)])
    covariance = loadings @ of_powers @ loadings.T
    scales = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    return np.asarray(np.linalg.pinv(covariance / scales) / scales)


@lru_cache(maxsize=16)
def _information(law: Law) -> tuple[Floats, Floats, float]:
    """The blocks of the information matrix: shape, shape by scale, and scale."""
    s, weights = law.quadrature()
    score, scale_score = law.score(s), law.scale_score(s)
    weighted = score * weights
    return weighted @ score.T, weighted @ scale_score, float(weights @ scale_score**2)


def _inverse(matrix: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.inv(matrix), dtype=np.float64)
    except np.linalg.LinAlgError:
        return np.full_like(matrix, np.nan)
