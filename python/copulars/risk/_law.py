"""What a spherical family must say about s, the squared length of a standardised vector."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from copulars._base.types import Floats


class Law(ABC):
    """The distribution of s, whose mean is `dim`. The shape is not checked."""

    title: ClassVar[str]
    names: ClassVar[tuple[str, ...]]

    def __init__(self, shape: ArrayLike, dim: int) -> None:
        self.shape: Floats = np.array(shape, dtype=np.float64, ndmin=1)
        self.dim = dim

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[str, int, bytes]:
        return self.title, self.dim, self.shape.tobytes()

    def at(self, shape: ArrayLike) -> Self:
        return type(self)(shape, self.dim)

    @abstractmethod
    def log_density(self, s: Floats) -> Floats:
        """Of the vector, at any point whose squared length is s."""

    @abstractmethod
    def elasticity(self, s: Floats) -> Floats:
        """The derivative of `log_density` in log s."""

    @abstractmethod
    def score(self, s: Floats) -> Floats:
        """The derivatives of `log_density` in the shape, a row for each parameter."""

    @abstractmethod
    def moment_ratio(self, order: int) -> float:
        """E s^order over its Gaussian value; infinite if it does not exist."""

    @abstractmethod
    def survival(self, x: Floats, components: int) -> Floats:
        """The chance that the squared length of one or two components exceeds x."""

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def bounds(self) -> Floats:
        """The least and the greatest shape that an estimator may try, as two rows."""

    @classmethod
    @abstractmethod
    def matching(cls, second: float, third: float, dim: int) -> Self:
        """The member with these moment ratios, which may lie outside the family's region."""

    @classmethod
    def starts(cls, second: float, third: float, dim: int) -> list[Self]:
        """Shapes from the best of which a search begins."""
        return [cls.matching(second, third, dim).confined()]

    def half_planes(self) -> tuple[Floats, Floats] | None:
        """(A, b) such that the region needs A shape + b >= 0, besides `bounds`."""
        return None

    def confined(self) -> Self:
        return self.at(np.clip(self.shape, *self.bounds()))

    def boundary(self) -> str | None:
        """What it means that the shape is at the edge of its region, if it is."""
        least, most = self.bounds()
        at_edge = np.minimum(self.shape - least, most - self.shape) < 1e-7
        return f"{self.names[at_edge.argmax()]} is at its limit" if at_edge.any() else None

    def steps(self) -> Floats:
        """For central differences at an interior shape."""
        least, most = self.bounds()
        room = np.minimum(self.shape - least, most - self.shape)
        return np.asarray(np.minimum(1e-5, room / 2))

    def interval(self, offsets: Floats) -> Floats:
        """Lower and upper limits, from their distances to the estimate on a linear scale."""
        return np.clip(self.shape + offsets, *self.bounds())

    def moment(self, order: int) -> float:
        return self.moment_ratio(order) * math.prod(self.dim + 2.0 * j for j in range(order))

    def scale_score(self, s: Floats) -> Floats:
        """The score of a common factor in the variances, over dim / 2."""
        return -1 - 2 * self.elasticity(s) / self.dim

    def quadrature(self) -> tuple[Floats, Floats]:
        """Nodes and weights for expectations: the trapezoid rule in a stretched log s."""
        width = math.sqrt(2 / self.dim)
        u = np.arange(-math.asinh(600 / width), math.asinh(100 / width), min(0.01, width / 10))
        log_s = math.log(self.dim) + width * np.sinh(u)
        log_weights = self.log_density(np.exp(log_s)) + log_s * self.dim / 2 + np.log(np.cosh(u))
        weights = np.exp(log_weights - log_weights.max())
        kept = weights > 1e-200
        return np.exp(log_s[kept]), weights[kept] / weights.sum()


def gaussian_log_density(s: Floats, dim: int) -> Floats:
    return -(s + dim * math.log(2 * math.pi)) / 2
