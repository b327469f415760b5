"""A result whose measures on each date are given outright, so that no panel has to be simulated."""

import numpy as np
from scipy.signal import lfilter

from copulars._base.table import Table
from copulars._panel.changes.over_time import ResultOverTime
from copulars._panel.changes.series import Series
from copulars._results.base import result_class

MEASURES = ["ic", "risk_curvature"]


@result_class
class GivenSeries(ResultOverTime):
    values: np.ndarray
    """Dates by signals by measures."""
    lags: int

    def _measures(self):
        return MEASURES

    _watched = _measures

    def _series_of(self, measures):
        dates, signals, _ = self.values.shape
        chosen = self.values[:, :, [MEASURES.index(name) for name in measures]]
        labels = {
            "signal": np.array([f"s{k}" for k in range(signals)], object).repeat(len(measures)),
            "measure": np.tile(np.array(measures, object), signals),
        }
        flat = np.asfortranarray(chosen.reshape(dates, -1))
        return Series(np.arange(dates), flat, Table(labels), np.full(flat.shape[1], self.lags))


def given(values, lags=0):
    return GivenSeries(nobs=len(values), method="given", values=values, lags=lags)


def autoregressive(rng, shape, coefficient):
    """Gaussian, of variance 1, along the first axis."""
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - coefficient**2)
    return lfilter([1], [1, -coefficient], shocks, axis=0)
