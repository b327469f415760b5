"""A portfolio's risk figures by each method, as losses with confidence intervals."""

import math
from dataclasses import dataclass

import numpy as np

from copulars._base.types import Floats
from copulars.risk._first_step import Exposure
from copulars.risk._historical import historical
from copulars.risk._intervals import skewed_reach
from copulars.risk._law import Law
from copulars.risk._tails import differentiated


@dataclass(frozen=True)
class RiskFigure:
    """A loss, in the units of the returns times those of the weights. NaN where unknown."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Position:
    """A return's conditional moments in each row and then next period, with the rows' influence."""

    returns: Floats
    mean: Floats
    volatility: Floats
    correlation: float
    """With the market, next period."""
    of_mean: Floats
    of_volatility: Floats
    of_correlation: Floats

    def standardised(self) -> Floats:
        z = (self.returns - self.mean[:-1]) / self.volatility[:-1]
        return np.asarray((z - z.mean()) / z.std())

    def loss(self, quantile: float) -> float:
        return -float(self.mean[-1] + self.volatility[-1] * quantile)


def market_position(exposure: Exposure) -> Position:
    (mean, variance), (of_mean, of_variance) = exposure.path[:2], exposure.influence[:2]
    volatility = np.sqrt(variance)
    of_volatility = of_variance / (2 * volatility[-1])
    return Position(
        exposure.market_returns, mean, volatility, 1, of_mean, of_volatility, 0 * of_mean
    )


def hedged_position(exposure: Exposure) -> Position:
    _, _, alpha, beta, variance = exposure.path
    _, _, of_alpha, _, of_variance = exposure.influence
    returns, volatility = exposure.returns - beta[:-1] * exposure.market_returns, np.sqrt(variance)
    of_volatility = of_variance / (2 * volatility[-1])
    return Position(returns, alpha, volatility, 0, of_alpha, of_volatility, 0 * of_alpha)


def whole_position(exposure: Exposure) -> Position:
    market_mean, market_variance, alpha, beta, noise = exposure.path
    of_market_mean, of_market_variance, of_alpha, of_beta, of_noise = exposure.influence
    volatility = np.sqrt(beta**2 * market_variance + noise)
    market_volatility = math.sqrt(market_variance[-1])
    systematic = beta[-1] * market_volatility
    of_systematic = market_volatility * of_beta
    of_systematic += beta[-1] * of_market_variance / (2 * market_volatility)
    of_volatility = (systematic * of_systematic + of_noise / 2) / volatility[-1]
    correlation = systematic / volatility[-1]
    return Position(
        exposure.returns,
        alpha + beta * market_mean,
        volatility,
        float(correlation),
        of_alpha + beta[-1] * of_market_mean + market_mean[-1] * of_beta,
        of_volatility,
        (of_systematic - correlation * of_volatility) / volatility[-1],
    )


def parametric_figure(
    position: Position,
    law: Law,
    of_shape: Floats | None,
    measure: str,
    level: float,
    market_level: float,
    critical: float,
) -> RiskFigure:
    """The delta method on the forecasts and the shape together. None holds the shape fixed."""
    quantile = differentiated(
        law, measure, level, market_level, position.correlation, shape_is_fixed=of_shape is None
    )
    of_quantile = quantile.in_correlation * position.of_correlation
    if of_shape is not None:
        of_quantile = of_quantile + quantile.in_shape @ of_shape
    influence = position.of_mean + quantile.value * position.of_volatility
    below, above = skewed_reach(-influence - position.volatility[-1] * of_quantile, critical)
    loss = position.loss(quantile.value)
    return RiskFigure(loss, loss - below, loss + above)


def historical_figure(
    position: Position,
    market: Position,
    symmetrised: bool,
    measure: str,
    level: float,
    market_level: float,
    critical: float,
) -> RiskFigure:
    z, volatility = position.standardised(), position.volatility[-1]
    found = historical(
        measure, z, market.standardised(), level, market_level, critical, symmetrised
    )
    # Standardising undoes the forecasts' error so far as it is common to all rows. The rest is
    # uncorrelated with the error of the empirical figure.
    remainder = position.of_mean + found.value * position.of_volatility
    remainder -= volatility * found.value * (z * z - 1) / 2
    if not symmetrised:
        remainder -= volatility * z
    forecast_reach, loss = critical * _stderr(remainder), position.loss(found.value)
    return RiskFigure(
        loss,
        loss - math.hypot(volatility * found.above, forecast_reach),
        loss + math.hypot(volatility * found.below, forecast_reach),
    )


def _stderr(influence: Floats) -> float:
    return float(influence.std()) / math.sqrt(len(influence))
