"""Simulated measures on each date, of variance 1, whose level never changes."""

import numpy as np
from scipy.signal import lfilter

from copulars._base.table import Table
from copulars._panel.changes.series import Series

OVERLAP = 21
_BURN_IN = 100


def autoregressive(rng, shape, coefficient):
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - coefficient**2)
    return lfilter([1], [1, -coefficient], shocks, axis=0)


def clustered(rng, shape):
    """GARCH(1,1) with alpha 0.1 and beta 0.85."""
    values, variance = rng.standard_normal((shape[0] + _BURN_IN, *shape[1:])), 1.0
    for row in values:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return values[_BURN_IN:]


def overlapping(rng, shape, length):
    sums = rng.standard_normal((shape[0] + length, *shape[1:])).cumsum(axis=0)
    return (sums[length:] - sums[:-length]) / np.sqrt(length)


def wandering(rng, shape):
    return np.sqrt(0.9) * rng.standard_normal(shape) + np.sqrt(0.1) * autoregressive(
        rng, shape, 0.95
    )


DESIGNS = {
    "independent": lambda rng, shape: rng.standard_normal(shape),
    "t(3)": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
    "clustered volatility": clustered,
    "AR(1), 0.2": lambda rng, shape: autoregressive(rng, shape, 0.2),
    "AR(1), 0.4": lambda rng, shape: autoregressive(rng, shape, 0.4),
    "AR(1), 0.7": lambda rng, shape: autoregressive(rng, shape, 0.7),
    "ties: rounded to 1 sd": lambda rng, shape: rng.standard_normal(shape).round(),
    "overlapping sums of 5": lambda rng, shape: overlapping(rng, shape, 5),
    "overlapping sums of 21": lambda rng, shape: overlapping(rng, shape, OVERLAP),
    "a tenth wanders (AR 0.95)": wandering,
}


def as_series(values, lags=0):
    """From dates by signals by measures."""
    dates, signals, measures = values.shape
    labels = {
        "signal": np.arange(signals).repeat(measures),
        "measure": np.tile(np.arange(measures), signals),
    }
    flat = np.asfortranarray(values.reshape(dates, -1))
    return Series(np.arange(dates), flat, Table(labels), np.full(signals * measures, lags))
