"""The coordinates in which the search runs.

They are the inverse hyperbolic tangents of partial correlations, eta = 1/df, and a skewness for
each column. The paper's P and b break down as eta nears 1/4, because the variance v of the mixing
variable explodes while the copula hardly moves. Here v is replaced by its first-order term, 2 eta:
the same copulas, under names that the rank moments follow almost linearly.
"""

from dataclasses import dataclass

import numpy as np

from copulars._base.matrices import symmetric_matrix
from copulars._base.options import check_choice
from copulars._base.types import Floats
from copulars.copulas import AsymmetricT, Copula, StudentT

FAMILIES = ("t", "asymmetric_t")
MOST_DF = 500.0
LEAST_DF = {"t": 1.0, "asymmetric_t": 4.05}
_MOST_ANGLE = 5.0
_MOST_SKEW = 10.0
_FIRST_ETA = 0.1


def check_family(family: object) -> None:
    check_choice("family", family, FAMILIES)


@dataclass(frozen=True)
class Model:
    """Methods that take `points` work on the last axis, so that many can be mapped at once."""

    family: str
    dim: int

    @property
    def eta(self) -> int:
        """The place of eta among the coordinates, and of the kurtosis score among the moments."""
        return self.dim * (self.dim - 1) // 2

    @property
    def is_skewed(self) -> bool:
        return self.family == "asymmetric_t"

    @property
    def size(self) -> int:
        return self.eta + 1 + self.dim * self.is_skewed

    def per_coordinate(self, angle: float, eta: float, skew: float) -> Floats:
        return np.repeat([angle, eta, skew], [self.eta, 1, self.size - self.eta - 1])

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return (
            self.per_coordinate(-_MOST_ANGLE, 1 / MOST_DF, -_MOST_SKEW),
            self.per_coordinate(_MOST_ANGLE, 1 / LEAST_DF[self.family], _MOST_SKEW),
        )

    def difference_steps(self, point: Floats) -> Floats:
        """Wide enough to step over the small jumps that ranks make."""
        eta = float(point[self.eta])
        eta_step = max(0.1 * eta, min(0.5 * eta, 0.005))
        return self.per_coordinate(0.03, eta_step, min(max(0.01 / eta, 0.05), 0.3))

    def start(self, correlations: Floats) -> Floats:
        """A symmetric t with these correlations."""
        factor = np.linalg.cholesky(symmetric_matrix(correlations, self.dim))
        unexplained = np.cumsum(factor[:, ::-1] ** 2, axis=1)[:, ::-1]
        columns, rows = np.triu_indices(self.dim, 1)
        partials = factor[rows, columns] / np.sqrt(unexplained[rows, columns])
        point = self.per_coordinate(0.0, _FIRST_ETA, 0.0)
        point[: self.eta] = np.arctanh(partials)
        return np.clip(point, *self.bounds)

    def mixture(self, point: Floats) -> tuple[Floats, float, list[float]]:
        """The factor, df and tilt that the core simulates from."""
        covariance, tilt = self._normal_part(point)
        eta = float(point[self.eta])
        # The core mixes with df / chi2, which is h / (1 - 2 eta).
        scale = np.sqrt(1 - 2 * eta) if self.is_skewed else 0.0
        return np.asarray(np.linalg.cholesky(covariance), np.float64), 1 / eta, list(scale * tilt)

    def parameters(self, points: Floats) -> Floats:
        """The paper's correlations, df and skewness, in the order of the copula's own list."""
        covariance, tilt = self._normal_part(points)
        eta = points[..., self.eta, np.newaxis]
        rows, columns = np.triu_indices(self.dim, 1)
        if not self.is_skewed:
            return np.concatenate([covariance[..., rows, columns], 1 / eta], axis=-1)
        variance = 2 * eta / (1 - 4 * eta)
        total = covariance + _outer(np.sqrt(variance) * tilt)
        spread = np.sqrt(np.diagonal(total, axis1=-2, axis2=-1))
        # By Sherman and Morrison, (c P)^-1 tilt is this, with no cancellation in c.
        skew = spread * np.linalg.solve(covariance, tilt[..., np.newaxis])[..., 0]
        rho = (total / _outer(spread))[..., rows, columns]
        return np.concatenate([rho, 1 / eta, skew], axis=-1)

    def copula(self, point: Floats) -> Copula:
        values = self.parameters(point)
        rho, df = symmetric_matrix(values[: self.eta], self.dim), float(values[self.eta])
        if self.is_skewed:
            return AsymmetricT(rho, df, values[self.eta + 1 :])
        return StudentT(rho, df)

    def _normal_part(self, points: Floats) -> tuple[Floats, Floats]:
        """The covariance of Z and the tilt g, in y = g h + sqrt(h) Z."""
        correlation = self._correlation(points[..., : self.eta])
        if not self.is_skewed:
            return correlation, np.zeros(correlation.shape[:-1])
        variance, skew = 2 * points[..., self.eta, np.newaxis], points[..., self.eta + 1 :]
        leaning = (correlation @ skew[..., np.newaxis])[..., 0]
        size = (skew * leaning).sum(axis=-1, keepdims=True)
        tilt = 2 / (1 + np.sqrt(1 + 4 * variance * size)) * leaning
        return correlation - _outer(np.sqrt(variance) * tilt), tilt

    def _correlation(self, angles: Floats) -> Floats:
        partials = np.zeros((*angles.shape[:-1], self.dim, self.dim))
        columns, rows = np.triu_indices(self.dim, 1)
        partials[..., rows, columns] = np.tanh(angles)
        factor = partials + np.eye(self.dim)
        factor[..., 1:] *= np.sqrt(np.cumprod(1 - partials**2, axis=-1))[..., :-1]
        product: Floats = factor @ np.swapaxes(factor, -1, -2)
        return product


def _outer(vectors: Floats) -> Floats:
    return vectors[..., :, np.newaxis] * vectors[..., np.newaxis, :]
