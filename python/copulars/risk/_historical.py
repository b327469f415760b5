"""Risk figures read off the sample of standardised returns."""

import math
from dataclasses import dataclass

import numpy as np

from copulars._base.types import Floats
from copulars.risk._intervals import skewed_reach


@dataclass(frozen=True)
class Empirical:
    """A standardised figure, and how far its interval reaches either way. NaN where unknown."""

    value: float = math.nan
    below: float = math.nan
    above: float = math.nan


def historical(
    measure: str,
    z: Floats,
    market: Floats,
    level: float,
    market_level: float,
    critical: float,
    symmetrised: bool,
) -> Empirical:
    """The "var", "es" or "covar" figure of `z`.

    Symmetrising counts each row also with its sign reversed, so that both tails inform the lower
    one. For VaR that is the quantile of -|z| at twice the level.
    """
    if measure == "covar":
        if symmetrised:
            z, market, market_level = -z * np.sign(market), -np.abs(market), 2 * market_level
        return _quantile(z[market <= np.quantile(market, market_level)], level, critical)
    if symmetrised:
        z, level = -np.abs(z), 2 * level
    return (_quantile if measure == "var" else _shortfall)(z, level, critical)


def _quantile(z: Floats, level: float, critical: float) -> Empirical:
    """The interval runs between order statistics, so it needs no density."""
    n = len(z)
    if n * level < 1:
        return Empirical()
    # The j-th smallest value is the level's quantile if a binomial count is near j - 1/2.
    spread = critical * math.sqrt(n * level * (1 - level))
    centre = n * level + 0.5
    skew = (critical**2 - 1) * (1 - 2 * level) / 6
    positions = centre + skew + np.array([-spread, spread])
    least, most = np.interp(positions, np.arange(1, n + 1), np.sort(z), np.nan, np.nan)
    value = float(np.quantile(z, level))
    return Empirical(value, max(value - least, 0.0), max(most - value, 0.0))


def _shortfall(z: Floats, level: float, critical: float) -> Empirical:
    n = len(z)
    if n * level < 2:
        return Empirical()
    quantile = float(np.quantile(z, level, method="inverted_cdf"))
    excess = np.maximum(quantile - z, 0) / level
    value = quantile - float(excess.mean())
    return Empirical(value, *skewed_reach(-excess, critical)) if excess.any() else Empirical(value)
