"""Confidence limits for an estimate whose error is a mean of skewed terms."""

import math

import numpy as np

from copulars._base.types import Floats


def skewed_reach(influence: Floats, critical: float) -> tuple[float, float]:
    """How far the interval reaches below and above the estimate, by Hall's (1992) transformation.

    A sample that lacks its share of extreme rows gives both a low estimate and a low standard
    error, so a symmetric interval would miss far more often on that side.
    """
    spread, root = float(influence.std()), math.sqrt(len(influence))
    if not spread > 0:
        return spread, spread
    skew = float(np.mean(((influence - influence.mean()) / spread) ** 3)) / root
    points = np.array([critical, -critical])
    if abs(skew) > 1e-8:
        points = 3 / skew * (np.cbrt(1 + skew * (points - skew / 6)) - 1)
    below, above = np.abs(points) * spread / root
    return float(below), float(above)
