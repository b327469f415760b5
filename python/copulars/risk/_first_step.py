"""Gaussian fits of the conditional mean and covariance, and what they forecast for a portfolio."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from copulars._base.options import NanPolicy, check_choice
from copulars._base.text import nearest_hint, quoted
from copulars._base.types import Floats
from copulars._data.columns import find_column
from copulars._data.returns import Returns
from copulars._data.samples import Sample
from copulars._estimation.garch import MIN_GARCH_ROWS, fit_garch, garch_notes

FirstStepName: TypeAlias = Literal["constant", "market", "garch", "none"]
DYNAMIC_STEPS = ("market", "garch")
_MIN_ROWS = 20


class _Default(int):
    """A position, even where a column is labelled with that number."""


FIRST_COLUMN = _Default(0)


@dataclass(frozen=True)
class Exposure:
    """A portfolio as alpha + beta market + noise, in each row and then in the next period."""

    returns: Floats
    market_returns: Floats
    path: Floats
    """Rows: the market's mean and variance, alpha, beta, and the noise's variance."""
    influence: Floats
    """Of each row of the data on the last column of `path`."""

    def earning(self, carry: float) -> "Exposure":
        """With a sure return added to each period."""
        path = self.path + np.array([[0], [0], [carry], [0], [0]])
        return Exposure(self.returns + carry, self.market_returns, path, self.influence)


class FirstStep(ABC):
    description: str
    residuals: Floats
    """With zero mean and identity covariance."""

    def __init__(self, sample: Sample, market: int) -> None:
        self.sample, self.market = sample, market
        self.notes = list(sample.cautions)
        self.converged = True

    @abstractmethod
    def exposure(self, weights: Floats) -> Exposure: ...

    def forecasts(self, weights: Floats, later: Floats) -> tuple[Floats, Floats]:
        """The portfolio's mean and volatility next period, and after each of some later rows."""
        mean, variance, alpha, beta, noise = self.exposure(weights).path[:, -1]
        mean, variance = self._market_forecasts(mean, variance, later[:, self.market])
        return alpha + beta * mean, np.sqrt(beta**2 * variance + noise)

    def _market_forecasts(self, mean: float, variance: float, later: Floats) -> Floats:
        return np.outer([mean, variance], np.ones(len(later) + 1))

    def _whitened(self, values: Floats) -> Floats:
        centred = values - values.mean(axis=0)
        centred /= np.abs(centred).max(axis=0)
        q, r = np.linalg.qr(centred / np.linalg.norm(centred, axis=0))
        if (dependent := np.abs(np.diag(r)) < 1e-7).any():
            raise ValueError(
                f"column {quoted(self.sample.labels[dependent.argmax()])} is a linear combination "
                "of the columns before it, so the covariance matrix is singular; drop it"
            )
        return np.asarray(q * np.sign(np.diag(r)) * math.sqrt(len(values)))

    def _regression(
        self, weights: Floats, mean: Floats, variance: Floats, of_mean: Floats, of_variance: Floats
    ) -> Exposure:
        """The exposure by least squares, given the market's moments and the influence on them."""
        returns, market = self.sample.values @ weights, self.sample.values[:, self.market]
        centred = market - market.mean()
        beta = returns @ centred / (centred @ centred)
        alpha = returns.mean() - beta * market.mean()
        noise = returns - alpha - beta * market
        of_beta = noise * centred / centred.var()
        path = np.array(np.broadcast_arrays(mean, variance, alpha, beta, noise.var()))
        of_alpha, of_noise = noise - market.mean() * of_beta, noise**2 - noise.var()
        influence = np.array([of_mean, of_variance, of_alpha, of_beta, of_noise])
        return Exposure(returns, market, path, influence)


class Constant(FirstStep):
    description = "constant mean and covariance"

    def __init__(self, sample: Sample, market: int) -> None:
        super().__init__(sample, market)
        self.residuals = self._whitened(sample.values)

    def exposure(self, weights: Floats) -> Exposure:
        market = self.sample.values[:, self.market]
        centred, ones = market - market.mean(), np.ones(len(market) + 1)
        of_variance = centred**2 - market.var()
        return self._regression(
            weights, market.mean() * ones, market.var() * ones, centred, of_variance
        )


class MarketModel(FirstStep):
    """The Gaussian likelihood splits into the market's GARCH and regressions on the market."""

    def __init__(self, sample: Sample, market: int) -> None:
        super().__init__(sample, market)
        label = sample.labels[market]
        self.description = f"market model on {quoted(label)}, which follows a GARCH(1,1)"
        self._whitened(sample.values)  # names a dependent column in the user's order
        others = np.delete(sample.values, market, axis=1)
        self.residuals = self._whitened(np.column_stack([sample.values[:, market], others]))
        self._fit = fit_garch(sample.values[:, market], 0)
        self.residuals[:, 0] = self._fit.residuals()
        self.notes += garch_notes([label], [self._fit], sample.n_dropped)
        self.converged = self._fit.failure is None

    def exposure(self, weights: Floats) -> Exposure:
        (mean, volatility), (of_mean, of_log) = self._fit.path(), self._fit.forecast_influence()
        of_variance = 2 * volatility[-1] ** 2 * of_log
        return self._regression(weights, mean, volatility**2, of_mean, of_variance)

    def _market_forecasts(self, mean: float, variance: float, later: Floats) -> Floats:
        means, volatilities = self._fit.forecasts(later)
        return np.array([means, volatilities**2])


class ConstantCorrelation(FirstStep):
    description = "an AR(1)-GARCH(1,1) for each column, with constant correlations"

    def __init__(self, sample: Sample, market: int) -> None:
        super().__init__(sample, market)
        self._whitened(sample.values)  # filtering would hide a dependent column
        self._fits = [fit_garch(column, 1) for column in sample.values.T]
        filtered = np.column_stack([fit.residuals() for fit in self._fits])
        self._filtered = (filtered - filtered.mean(axis=0)) / filtered.std(axis=0)
        self.residuals = self._whitened(filtered)
        self.notes += garch_notes(sample.labels, self._fits, sample.n_dropped)
        self.converged = all(fit.failure is None for fit in self._fits)

    def forecasts(self, weights: Floats, later: Floats) -> tuple[Floats, Floats]:
        paths = [fit.forecasts(column) for fit, column in zip(self._fits, later.T, strict=True)]
        means, volatilities = np.transpose(paths, (1, 2, 0))
        loadings, z = volatilities * weights, self._filtered
        return means @ weights, np.sqrt(np.sum(loadings @ (z.T @ z / len(z)) * loadings, axis=1))

    def exposure(self, weights: Floats) -> Exposure:
        z, m = self._filtered, self.market
        means, volatilities = np.transpose([fit.path() for fit in self._fits], (1, 2, 0))
        of_means, of_logs = np.transpose(
            [fit.forecast_influence() for fit in self._fits], (1, 2, 0)
        )
        correlation, loadings = z.T @ z / len(z), volatilities * weights
        market_variance = volatilities[:, m] ** 2
        beta = loadings @ correlation[m] / volatilities[:, m]
        loadings[:, m] -= beta * volatilities[:, m]
        noise_variance = np.sum(loadings @ correlation * loadings, axis=1)
        alpha = means @ weights - beta * means[:, m]

        def of_covariance(a: Floats, b: Floats) -> Floats:
            in_logs = a * (correlation @ b) + b * (correlation @ a)
            beyond_correlation = (of_logs - (z * z - 1) / 2) @ in_logs
            return np.asarray((z @ a) * (z @ b) - a @ correlation @ b + beyond_correlation)

        hedged, market = loadings[-1], np.eye(len(weights))[m] * volatilities[-1]
        of_beta = of_covariance(hedged, market) / market_variance[-1]
        of_alpha = of_means @ weights - beta[-1] * of_means[:, m] - means[-1, m] * of_beta
        of_variances = of_covariance(market, market), of_covariance(hedged, hedged)
        return Exposure(
            self.sample.values[1:] @ weights,
            self.sample.values[1:, m],
            np.array([means[:, m], market_variance, alpha, beta, noise_variance]),
            np.array([of_means[:, m], of_variances[0], of_alpha, of_beta, of_variances[1]]),
        )


class Given(FirstStep):
    """The user's own residuals; for a portfolio, also their forecasts, taken as exact."""

    description = "none (the residuals were given)"

    def __init__(self, sample: Sample, market: int) -> None:
        super().__init__(sample, market)
        self.residuals = sample.values
        self.mean, self.root = np.zeros(sample.n_columns), np.eye(sample.n_columns)
        with np.errstate(over="ignore", invalid="ignore"):
            errors = sample.values.T @ sample.values / sample.nobs - self.root
        slack = 0.2 + 5 / math.sqrt(sample.nobs)
        if not (np.abs(errors).max() < slack and abs(np.diag(errors).mean()) < 0.25):
            raise ValueError(
                "first_step='none' needs uncorrelated residuals with zero mean and unit variance, "
                "and these are far from that; use first_step='constant' to standardise them"
            )

    def exposure(self, weights: Floats) -> Exposure:
        portfolio, market = weights @ self.root, self.root[self.market]
        beta = portfolio @ market / (market @ market)
        market_mean, noise = self.mean[self.market], portfolio - beta * market
        alpha = self.mean @ weights - beta * market_mean
        forecast = np.array([market_mean, market @ market, alpha, beta, noise @ noise])
        return Exposure(
            self.mean @ weights + self.residuals @ portfolio,
            market_mean + self.residuals @ market,
            np.outer(forecast, np.ones(self.sample.nobs + 1)),
            np.zeros((len(forecast), self.sample.nobs)),
        )


_STEPS: dict[str, type[FirstStep]] = {
    "constant": Constant,
    "market": MarketModel,
    "garch": ConstantCorrelation,
    "none": Given,
}


def open_returns(x: object, first_step: str, in_time_order: bool = False) -> Returns:
    check_choice("first_step", first_step, list(_STEPS))
    return Returns.read(x, in_time_order=in_time_order or first_step in DYNAMIC_STEPS)


def least_rows(first_step: str) -> int:
    return MIN_GARCH_ROWS if first_step in DYNAMIC_STEPS else _MIN_ROWS


def read_returns(x: object, first_step: str, nan_policy: NanPolicy) -> Sample:
    return open_returns(x, first_step).sample(nan_policy, least_rows(first_step))


def take_first_step(sample: Sample, name: str, market: str | int) -> FirstStep:
    return _STEPS[name](sample, column_position("market", market, sample.labels))


def column_position(option: str, column: object, labels: tuple[str, ...]) -> int:
    if isinstance(column, _Default):
        return int(column)
    if (position := find_column(column, labels)) is not None:
        return position
    raise ValueError(
        f"{option} names {quoted(column)}, which is not a column. {nearest_hint(column, labels)}"
    )
