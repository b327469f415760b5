"""The Student t, Kotz and normal mixture laws of the squared length."""

import math
from typing import Self

import numpy as np
from scipy import special

from copulars._base.types import Floats
from copulars.risk._law import Law, gaussian_log_density

_NEARLY_GAUSSIAN = 1e-5


class StudentLaw(Law):
    """s = (df - 2) chi2(dim) / chi2(df), with eta = 1 / df."""

    title = "Student t"
    names = ("eta",)

    @property
    def df(self) -> float:
        return 1 / float(self.shape[0]) if self.shape[0] > 1e-14 else math.inf

    def log_density(self, s: Floats) -> Floats:
        df, half = self.df, self.dim / 2
        if self.shape[0] < _NEARLY_GAUSSIAN**2:
            return gaussian_log_density(s, self.dim)
        constant = math.lgamma(half) - special.betaln(df / 2, half)
        constant -= half * math.log((df - 2) * math.pi)
        return np.asarray(constant - (df / 2 + half) * np.log1p(s / (df - 2)))

    def elasticity(self, s: Floats) -> Floats:
        eta = float(self.shape[0])
        return -(1 + self.dim * eta) * s / (2 * (1 - 2 * eta + eta * s))

    def score(self, s: Floats) -> Floats:
        df, n = self.df, self.dim
        if self.shape[0] < _NEARLY_GAUSSIAN:  # the exact form cancels; this is its limit
            return np.array([(n * (n + 2) - 2 * (n + 2) * s + s * s) / 4])
        constant = special.digamma((df + n) / 2) - special.digamma(df / 2) - n / (df - 2)
        varying = (df + n) / (df - 2) * s / (df - 2 + s) - np.log1p(s / (df - 2))
        return np.array([-df * df / 2 * (constant + varying)])

    def moment_ratio(self, order: int) -> float:
        eta = float(self.shape[0])
        if 2 * order * eta >= 1:
            return math.inf
        return math.prod((1 - 2 * eta) / (1 - 2 * j * eta) for j in range(2, order + 1))

    def survival(self, x: Floats, components: int) -> Floats:
        df = self.df
        if math.isinf(df):
            return np.asarray(special.chdtrc(components, x))
        if components == 2:
            return np.exp(-df / 2 * np.log1p(x / (df - 2)))
        return np.asarray(2 * special.stdtr(df, -np.sqrt(x * df / (df - 2))))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        s = rng.chisquare(self.dim, n)
        return s if math.isinf(self.df) else s * (self.df - 2) / rng.chisquare(self.df, n)

    def bounds(self) -> Floats:
        return np.array([[0.0], [0.499]])

    @classmethod
    def matching(cls, second: float, third: float, dim: int) -> Self:
        return cls((second - 1) / (4 * max(second, 1) - 2), dim)

    def boundary(self) -> str | None:
        if self.shape[0] < 2 * _NEARLY_GAUSSIAN:
            return "the tails are no heavier than Gaussian ones"
        return super().boundary()


class KotzLaw(Law):
    """s is gamma distributed, with excess kurtosis kappa."""

    title = "Kotz"
    names = ("kappa",)

    def _gamma(self) -> tuple[float, float]:
        scale = (self.dim + 2) * float(self.shape[0]) + 2
        return self.dim / scale, scale

    def log_density(self, s: Floats) -> Floats:
        (order, scale), half = self._gamma(), self.dim / 2
        constant = math.lgamma(half) - half * math.log(math.pi)
        constant -= math.lgamma(order) + order * math.log(scale)
        return np.asarray(constant + special.xlogy(order - half, s) - s / scale)

    def elasticity(self, s: Floats) -> Floats:
        order, scale = self._gamma()
        return order - self.dim / 2 - s / scale

    def score(self, s: Floats) -> Floats:
        order, scale = self._gamma()
        in_scale = s - self.dim * (1 + np.log(s / scale) - special.digamma(order))
        return np.array([(self.dim + 2) * in_scale / scale**2])

    def moment_ratio(self, order: int) -> float:
        scale = self._gamma()[1]
        return math.prod((self.dim + j * scale) / (self.dim + 2 * j) for j in range(order))

    def survival(self, x: Floats, components: int) -> Floats:
        order, scale = self._gamma()
        if components == self.dim:
            return np.asarray(special.gammaincc(order, x / scale))
        # The components hold a beta-distributed share of s; integrate over its logit.
        a, b = components / 2, (self.dim - components) / 2
        step = min(0.3, 0.6 / math.sqrt(order))
        logit = np.arange(-25 - math.log(self.dim), 30 / b, step)
        log_weights = a * special.log_expit(logit) + b * special.log_expit(-logit)
        weights = step * np.exp(log_weights - special.betaln(a, b))
        thresholds = np.multiply.outer(x, 1 / (scale * special.expit(logit)))
        return np.asarray(special.gammaincc(order, thresholds) @ weights)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.gamma(*self._gamma(), n)

    def bounds(self) -> Floats:
        return np.array([[-1.99 / (self.dim + 2)], [1e3]])

    @classmethod
    def matching(cls, second: float, third: float, dim: int) -> Self:
        return cls(second - 1, dim)

    @classmethod
    def starts(cls, second: float, third: float, dim: int) -> list[Self]:
        # One outlier inflates the kurtosis far more than the likelihood's maximum.
        return [cls(share * (second - 1), dim).confined() for share in (1, 0.3, 0.1, 0.01)]


class MixtureLaw(Law):
    """A wide normal with probability alpha, else one with k times its variance."""

    title = "normal mixture"
    names = ("alpha", "k")

    def _variances(self) -> tuple[float, float]:
        alpha, k = self.shape
        wide = 1 / (alpha + (1 - alpha) * k)
        return wide, k * wide

    def _log_parts(self, s: Floats) -> list[Floats]:
        weights = self.shape[0], 1 - self.shape[0]
        return [
            gaussian_log_density(s / variance, self.dim)
            + (math.log(weight) - self.dim / 2 * math.log(variance))
            for weight, variance in zip(weights, self._variances(), strict=True)
        ]

    def _chance_of_wide(self, s: Floats) -> Floats:
        return np.asarray(special.expit(np.subtract(*self._log_parts(s))))

    def log_density(self, s: Floats) -> Floats:
        return np.asarray(np.logaddexp(*self._log_parts(s)))

    def elasticity(self, s: Floats) -> Floats:
        (wide, narrow), chance = self._variances(), self._chance_of_wide(s)
        return -s * (chance / wide + (1 - chance) / narrow) / 2

    def score(self, s: Floats) -> Floats:
        (alpha, k), (wide, narrow) = self.shape, self._variances()
        chance = self._chance_of_wide(s)
        in_log_narrow = (1 - chance) * (s / narrow - self.dim) / 2
        in_log_both = chance * (s / wide - self.dim) / 2 + in_log_narrow
        in_alpha = (chance - alpha) / (alpha * (1 - alpha)) - (1 - k) * wide * in_log_both
        return np.array([in_alpha, in_log_narrow / k - (1 - alpha) * wide * in_log_both])

    def moment_ratio(self, order: int) -> float:
        alpha, (wide, narrow) = self.shape[0], self._variances()
        return float(alpha * wide**order + (1 - alpha) * narrow**order)

    def survival(self, x: Floats, components: int) -> Floats:
        wide, narrow = (special.chdtrc(components, x / v) for v in self._variances())
        return np.asarray(self.shape[0] * wide + (1 - self.shape[0]) * narrow)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        variances = np.where(rng.random(n) < self.shape[0], *self._variances())
        return variances * rng.chisquare(self.dim, n)

    def bounds(self) -> Floats:
        return np.array([[1e-6, 1e-6], [1 - 1e-6, 1.0]])

    @classmethod
    def matching(cls, second: float, third: float, dim: int) -> Self:
        kappa = second - 1
        if kappa < 1e-9:
            return cls([0.5, 1.0], dim)
        skew = (third - 1 - 3 * kappa) / kappa**1.5
        alpha = min(max((1 - skew / math.hypot(skew, 2)) / 2, 1e-12), 1 - 1e-12)
        odds = alpha / (1 - alpha)
        return cls([alpha, (1 - math.sqrt(kappa * odds)) / (1 + math.sqrt(kappa / odds))], dim)

    @classmethod
    def starts(cls, second: float, third: float, dim: int) -> list[Self]:
        grid = [(alpha, k) for alpha in (0.01, 0.1, 0.4, 0.9) for k in (0.03, 0.2, 0.5, 0.8)]
        return super().starts(second, third, dim) + [cls(shape, dim) for shape in grid]

    def boundary(self) -> str | None:
        if self.moment_ratio(2) < 1 + 1e-4:
            return "the tails are no heavier than Gaussian ones, so alpha has no meaning"
        return super().boundary()

    def interval(self, offsets: Floats) -> Floats:
        # Both estimators are skewed; their logits are much less so.
        reach = offsets / (self.shape * (1 - self.shape) + 1e-300)
        return np.asarray(special.expit(special.logit(self.shape) + reach))
