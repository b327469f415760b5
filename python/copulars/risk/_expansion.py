"""The third-order Laguerre expansion of the Gaussian law, and where it is a density."""

import math
from typing import Self

import numpy as np
from scipy import special

from copulars._base.types import Floats
from copulars.risk._law import Law, gaussian_log_density

_TINY = 1e-12


class ExpansionLaw(Law):
    """s has the chi2(dim) density times 1 + c2 p2(s) + c3 p3(s)."""

    title = "polynomial expansion"
    names = ("c2", "c3")

    def _coefficients(self) -> Floats:
        """Of p2 and p3, lowest power first."""
        n, n2, n3 = _rising(self.dim)
        return np.array([[0.5, -1 / n, 0.5 / n2, 0], [0.5, -1.5 / n, 1.5 / n2, -0.5 / n3]])

    def _polynomials(self, s: Floats) -> Floats:
        return np.asarray(np.polynomial.polynomial.polyval(s, self._coefficients().T))

    def _factor(self, s: Floats) -> Floats:
        factor = np.polynomial.polynomial.polyval(s, self.shape @ self._coefficients())
        return np.asarray(np.maximum(1 + factor, _TINY))

    def log_density(self, s: Floats) -> Floats:
        return gaussian_log_density(s, self.dim) + np.log(self._factor(s))

    def elasticity(self, s: Floats) -> Floats:
        in_log_s = np.arange(4) * (self.shape @ self._coefficients())
        return np.asarray(np.polynomial.polynomial.polyval(s, in_log_s) / self._factor(s) - s / 2)

    def score(self, s: Floats) -> Floats:
        return self._polynomials(s) / self._factor(s)

    def moment_ratio(self, order: int) -> float:
        (c2, c3), (_, n2, n3) = self.shape, _rising(self.dim)
        return float(1 + 2 * order * (order - 1) * (c2 / n2 - 2 * (order - 2) * c3 / n3))

    def survival(self, x: Floats, components: int) -> Floats:
        c2, c3 = self.shape * np.divide(_rising(components), _rising(self.dim))[1:]
        weights = 1 + (c2 + c3) / 2, -c2 - 1.5 * c3, (c2 + 3 * c3) / 2, -c3 / 2
        parts = [weight * special.chdtrc(components + 2 * j, x) for j, weight in enumerate(weights)]
        return np.asarray(np.maximum(sum(parts), 0))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        # Rejection from a wider gamma law, under which the density ratio is bounded.
        order, scale = self.dim / 8, 8.0
        grid = np.linspace(0, self.dim + 40 * math.sqrt(self.dim) + 40, 4000)[1:]

        def log_ratio(s: Floats) -> Floats:
            return self.log_density(s) + special.xlogy(self.dim / 2 - order, s) + s / scale

        ceiling = log_ratio(grid).max() + 0.01
        accepted = np.empty(0)
        while len(accepted) < n:
            s = rng.gamma(order, scale, min(3 * (n - len(accepted)) + 16, 2**22))
            keep = -rng.standard_exponential(len(s)) < log_ratio(s) - ceiling
            accepted = np.concatenate([accepted, s[keep]])
        return accepted[:n]

    def bounds(self) -> Floats:
        return np.array([[-np.inf, -np.inf], [np.inf, 0.0]])

    def half_planes(self) -> tuple[Floats, Floats]:
        near = np.linspace(0, self.dim + 8 * math.sqrt(self.dim) + 8, 160)
        rows = self._polynomials(np.r_[near, near[-1] * np.geomspace(1.03, 100, 40)]).T
        sizes = np.linalg.norm(rows, axis=1)
        return rows / sizes[:, None], 1 / sizes

    def depth(self) -> float:
        """The most that c2 p2 + c3 p3 falls below zero for s >= 0. A density needs at most 1."""
        c2, c3 = self.shape
        if c3 > 0 or (c3 == 0 and c2 < 0):
            return math.inf
        cubic = np.polynomial.Polynomial(self.shape @ self._coefficients())
        # The quadratic's vertex is listed since the roots lose it when c3 is tiny.
        turns = np.r_[0.0, self.dim + 2.0, cubic.deriv().trim().roots().real]
        return float(-cubic(turns[turns >= 0]).min())

    def confined(self) -> Self:
        below = super().confined()
        return below.at(below.shape / max(below.depth(), 1))

    def boundary(self) -> str | None:
        if self.shape[1] > -1e-6 or self.depth() > 1 - 1e-3:
            return "any further and the expansion would not be a density"
        return None

    @classmethod
    def matching(cls, second: float, third: float, dim: int) -> Self:
        _, n2, n3 = _rising(dim)
        return cls([(second - 1) * n2 / 4, (3 * second - 2 - third) * n3 / 24], dim)

    @classmethod
    def starts(cls, second: float, third: float, dim: int) -> list[Self]:
        inner = [cls([share * dim, -share], dim).confined() for share in (0.1, 0.5)]
        return [*inner, cls(0.9 * cls.matching(second, third, dim).confined().shape, dim)]


def frontier(dim: int, points: int) -> Floats:
    """(c2, c3) around the edge of the region, from the origin and back to it."""
    angles = np.linspace(0, np.pi, points - 1)[:-1]
    rays = np.column_stack([np.cos(angles), -np.sin(angles) * math.sqrt(dim + 4) / 2])
    edge = [ray / ExpansionLaw(ray, dim).depth() for ray in rays]
    return np.array([[0.0, 0.0], *edge, [0.0, 0.0]])


def _rising(n: int) -> tuple[float, float, float]:
    return n, n * (n + 2.0), n * (n + 2.0) * (n + 4)
