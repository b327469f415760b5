"""Quantiles and tail means of the unit-variance components of a spherical vector."""

import math
import numbers
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from copulars._base.differences import jacobian
from copulars._base.types import Floats
from copulars.risk._law import Law

MIN_LEVEL = 1e-6
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_LOG_STEP = 0.2
_DISTANCES = np.exp(np.arange(-30, 40, _LOG_STEP))


@dataclass(frozen=True)
class Quantile:
    """A standardised risk figure with its derivatives."""

    value: float
    in_shape: Floats
    in_correlation: float = 0.0


def check_level(name: str, level: object) -> float:
    if isinstance(level, bool) or not isinstance(level, numbers.Real):
        raise TypeError(f"{name} must be a number, such as 0.01, not {level!r}")
    value = float(level)
    if not MIN_LEVEL <= value < 0.5:
        hint = f"; for {100 * value:g}% VaR use {1 - value:.6g}" if 0.5 < value < 1 else ""
        raise ValueError(
            f"{name} is the chance of a worse loss, from {MIN_LEVEL:g} to below 0.5, "
            f"not {level}{hint}"
        )
    return value


def lower_tail(law: Law, x: float) -> float:
    """P(component <= -|x|)."""
    return float(law.survival(np.array(x * x), 1)) / 2


@lru_cache(maxsize=256)
def var_quantile(law: Law, level: float) -> float:
    from scipy.optimize import brentq

    # By Chebyshev's inequality the quantile is within 1 / sqrt(level).
    least = 0 if lower_tail(law, 1) > level else -300
    if lower_tail(law, math.exp(least)) <= level:
        return 0.0
    log_size = brentq(
        lambda y: lower_tail(law, math.exp(y)) - level, least, -math.log(level) / 2, xtol=1e-14
    )
    return -math.exp(log_size)


def expected_shortfall(law: Law, level: float) -> float:
    quantile = var_quantile(law, level)
    beyond = law.survival((_DISTANCES - quantile) ** 2, 1) @ _DISTANCES * _LOG_STEP / 2
    return quantile - float(beyond) / level


def joint_tail(law: Law, a: float, b: float, correlation: float) -> float:
    """P(X <= a, Y <= b) for a < 0 and unit-variance combinations X and Y of the components."""
    if b > 0:
        return lower_tail(law, a) - joint_tail(law, a, -b, -correlation)
    # The ray through the corner cuts the region into two wedges, each bounded by one line.
    sides = -np.array([a, b])
    angles = np.arctan2(sides * math.sqrt(1 - correlation**2), sides[::-1] - correlation * sides)
    sines = np.sin(np.outer(angles, (_NODES + 1) / 2))
    radii = sides[:, None] / np.maximum(sines, 1e-100)
    return float(angles @ law.survival(radii**2, 2) @ _WEIGHTS) / (4 * math.pi)


def covar_quantile(law: Law, level: float, market_level: float, correlation: float) -> float:
    from scipy.optimize import brentq

    market, target = var_quantile(law, market_level), level * market_level
    # The quantiles under perfect positive and negative dependence enclose the answer.
    least, most = var_quantile(law, target), -var_quantile(law, market_level - target)

    def excess(b: float) -> float:
        return math.log(joint_tail(law, market, b, correlation) / target + 1e-3) - math.log(1.001)

    return float(brentq(excess, 1.01 * least, 1.01 * most, xtol=1e-12))


def differentiated(
    law: Law,
    measure: str,
    level: float,
    market_level: float,
    correlation: float = 0.0,
    *,
    shape_is_fixed: bool = False,
) -> Quantile:
    """The "var", "es" or "covar" figure, with what the delta method needs."""
    no_slope = np.zeros_like(law.shape)
    if measure != "covar":
        figure = var_quantile if measure == "var" else expected_shortfall
        if shape_is_fixed:
            return Quantile(figure(law, level), no_slope)
        slope = jacobian(lambda shape: figure(law.at(shape), level), law.shape, law.steps())
        return Quantile(figure(law, level), slope)

    value = covar_quantile(law, level, market_level, correlation)
    market = var_quantile(law, market_level)
    in_value, in_correlation = jacobian(
        lambda point: joint_tail(law, market, *point),
        np.array([value, correlation]),
        [1e-5, 1e-5 * (1 - abs(correlation))],
    )

    def at_shape(shape: Floats) -> float:
        moved = law.at(shape)
        return joint_tail(moved, var_quantile(moved, market_level), value, correlation)

    in_shape = no_slope if shape_is_fixed else jacobian(at_shape, law.shape, law.steps())
    return Quantile(value, -in_shape / in_value, float(-in_correlation / in_value))
