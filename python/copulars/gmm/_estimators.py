"""The four estimators and their sandwich variances."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from copulars._base.text import listed
from copulars._base.types import Floats
from copulars.gmm._model import Mask, MomentModel, Point
from copulars.gmm._newton import Optimum, maximise

ESTIMATORS = {
    "qmle": "quasi-maximum likelihood (QMLE)",
    "iqmle": "improved quasi-maximum likelihood (IQMLE)",
    "pmle": "pseudo-maximum likelihood (PMLE)",
    "ipmle": "improved pseudo-maximum likelihood (IPMLE)",
}
RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Weight:
    """A generalised inverse of a moment covariance, zero outside the chosen moments."""

    matrix: Floats
    rank: int

    @classmethod
    def of(cls, covariance: Floats, moments: Mask) -> "Weight":
        # Scale first: the copula's moments shrink to nothing near independence, yet still count.
        kept = np.flatnonzero(moments & (np.diag(covariance) > 0))
        scales = np.sqrt(np.diag(covariance)[kept])
        values, vectors = np.linalg.eigh(covariance[np.ix_(kept, kept)] / np.outer(scales, scales))
        counted = values > RANK_TOLERANCE
        root = np.zeros((len(covariance), int(counted.sum())))
        root[kept] = vectors[:, counted] / np.sqrt(values[counted]) / scales[:, np.newaxis]
        return cls(root @ root.T, root.shape[1])


def live_moments(solution: Optimum) -> Mask:
    """Those with mean zero that are not mere rounding error.

    A parameter on a boundary is held there, and its scores are left out.
    """
    point, model = solution.point, solution.point.model
    spread = np.sqrt(np.diag(point.covariance)) * model.sizes(point.params)[model.owner]
    return np.asarray(~solution.pinned[model.owner] & (spread > 1e-9))


def estimate(model: MomentModel, estimator: str) -> Optimum:
    first = quasi_likelihood(model)
    if estimator == "iqmle":
        return improved_quasi_likelihood(first)
    if estimator == "pmle":
        return pseudo_likelihood(first)
    return improved_pseudo_likelihood(first) if estimator == "ipmle" else first


def quasi_likelihood(model: MomentModel) -> Optimum:
    """The margins' likelihoods added together, and then the copula's given them."""
    adding = model.adding(model.in_g)[:, model.in_g]

    def gradient(point: Point) -> Floats:
        return np.asarray(adding @ (point.g @ model.weights))

    def local(point: Point) -> tuple[Floats, Floats]:
        return gradient(point), -point.derivative(gradient, model.in_margins)

    start = Optimum(model.at(model.start), True, np.zeros(len(model.names), dtype=bool))
    _check_identified(model, adding @ start.point.g)
    found = maximise(lambda point: point.marginal_loglik, local, start, model.in_margins)
    # Across a kink a small difference sees either no curvature or far too much.
    fine, coarse = (
        np.diag(found.point.derivative(gradient, model.in_margins, step)) for step in (1e-4, 1e-2)
    )
    if (rough := ~found.pinned & (np.abs(fine - coarse) > 0.5 * np.abs(coarse))).any():
        raise ValueError(
            f"the likelihood is not smooth in {_named(model, rough)}, as these estimators need; "
            "fix that parameter, or choose a density without a kink or a moving end"
        )
    return _with_copula(found)


def improved_quasi_likelihood(first: Optimum) -> Optimum:
    model = first.point.model
    moments = live_moments(first) & model.in_g
    movable = model.in_margins & ~first.pinned
    if moments.sum() <= movable.sum():
        return first
    return _with_copula(_minimise_moments(first, lambda p: p.g[moments[model.in_g]], movable))


def pseudo_likelihood(first: Optimum) -> Optimum:
    model = first.point.model
    adding = model.adding(np.ones_like(model.in_g))
    return maximise(
        lambda point: point.marginal_loglik + point.copula_loglik,
        lambda point: (adding @ point.mean, -adding @ point.jacobian),
        first,
        np.ones_like(model.in_margins),
    )


def improved_pseudo_likelihood(first: Optimum) -> Optimum:
    live = live_moments(first)
    return _minimise_moments(first, lambda point: point.moments[live], ~first.pinned)


def criterion(moments: Floats, weights: Floats) -> tuple[float, Floats, Weight]:
    """mean' C^+ mean, the row weights that allow for C's change in its derivatives, and C^+."""
    mean = moments @ weights
    weight = Weight.of(moments * weights @ moments.T, np.ones(len(moments), dtype=bool))
    multipliers = weight.matrix @ mean
    return float(multipliers @ mean), weights * (1 - multipliers @ moments), weight


def _minimise_moments(start: Optimum, moments: Callable[[Point], Floats], movable: Mask) -> Optimum:
    """Continuously updated GMM, by Gauss-Newton steps.

    Under a fixed weight the search can lower the criterion just by shrinking a score, as it does
    by raising a t's degrees of freedom or by taking the copula to independence.
    """
    weights = start.point.model.weights

    def objective(point: Point) -> float:
        rows = moments(point)
        if not np.isfinite(rows).all():
            return -np.inf
        value, _, weight = criterion(rows, weights)
        return -value / 2 if weight.rank >= rank else -np.inf

    def local(point: Point) -> tuple[Floats, Floats]:
        _, tilted, weight = criterion(moments(point), weights)
        slopes = point.derivative(lambda moved: moments(moved) @ tilted, movable)
        weighted = slopes.T @ weight.matrix
        return -weighted @ (moments(point) @ weights), weighted @ slopes

    rank = criterion(moments(start.point), weights)[2].rank
    return maximise(objective, local, start, movable)


def influence_matrix(solution: Optimum, estimator: str) -> Floats:
    """L = (A D)^-1 A, where A mean = 0 defines the estimator; its error is -L mean.

    The rows of parameters on a boundary are zero.
    """
    point, model, live = solution.point, solution.point.model, live_moments(solution)
    if estimator == "ipmle":
        combining = point.jacobian.T @ Weight.of(point.covariance, live).matrix
    elif estimator == "pmle":
        combining = model.adding(live)
    else:
        combining = model.adding(live & (model.in_g | ~model.in_margins[model.owner]))
    if estimator == "iqmle":
        optimal = point.jacobian.T @ Weight.of(point.covariance, live & model.in_g).matrix
        combining[model.in_margins] = optimal[model.in_margins]
    free, sizes = ~solution.pinned, model.sizes(point.params)[~solution.pinned, np.newaxis]
    combining, influence = combining[free] * sizes, np.zeros_like(combining)
    try:
        slopes = combining @ point.jacobian[:, free] * sizes.T
        influence[free] = sizes * np.linalg.solve(slopes, combining)
    except np.linalg.LinAlgError:
        influence[free] = np.nan
    return influence


def sandwich(solution: Optimum, estimator: str) -> Floats:
    """n times the estimator's variance; NaN for a parameter on a boundary."""
    influence = influence_matrix(solution, estimator)
    influence[solution.pinned] = np.nan
    return np.asarray(influence @ solution.point.covariance @ influence.T)


def _with_copula(margins: Optimum) -> Optimum:
    model = margins.point.model

    def gradient(point: Point) -> Floats:
        return np.concatenate(
            [np.zeros(model.in_margins.sum()), point.copula_score @ model.weights]
        )

    def local(point: Point) -> tuple[Floats, Floats]:
        return gradient(point), -point.derivative(gradient, ~model.in_margins)

    if not np.isfinite(margins.point.copula_loglik):
        raise ValueError(
            f"{margins.point.copula!r} gives no density to some rows under these margins; "
            "choose a rotation or another family"
        )
    return maximise(lambda point: point.copula_loglik, local, margins, ~model.in_margins)


def _check_identified(model: MomentModel, scores: Floats) -> None:
    scores = scores[model.in_margins]
    scores = scores / np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-300)
    values, vectors = np.linalg.eigh(scores @ scores.T)
    if len(values) and values[0] < 1e-13:
        involved = np.zeros_like(model.in_margins)
        involved[model.in_margins] = np.abs(vectors[:, 0]) > 1e-3
        raise ValueError(
            f"the data cannot pin down {_named(model, involved)}; fix one of them, or drop a "
            "regressor that is constant or repeats the others"
        )


def _named(model: MomentModel, which: Mask) -> str:
    return listed(model.names[k] for k in np.flatnonzero(which))
