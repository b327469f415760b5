"""Means over dates, their long-run errors, and the joint test that several are zero."""

from typing import NamedTuple

import numpy as np

from copulars import _core
from copulars._base.types import Floats
from copulars._estimation.long_run import bandwidth

LEAST_DATES = 3
_NO_VARIATION = 1e-12
_JOB = _core.Job(1)


class Means(NamedTuple):
    """`stderr` and `df` are NaN where the dates are too few or do not vary."""

    estimate: Floats
    stderr: Floats
    df: Floats
    n_dates: Floats


def least_dates(overlap: int, n_series: int = 1) -> int:
    """Overlapping returns must span at least two periods that share nothing."""
    return max(LEAST_DATES, n_series + 1, 2 * (overlap + 1))


def means(series: Floats, overlap: int) -> Floats:
    """The fields of `Means` for each column. Each is pooled over the dates that it has."""
    found = np.full((len(Means._fields), series.shape[1]), np.nan)
    is_present = ~np.isnan(series.T)
    alike: dict[bytes, list[int]] = {}
    for column, dates in enumerate(is_present):
        alike.setdefault(dates.tobytes(), []).append(column)
    for columns in alike.values():
        values = series[is_present[columns[0]]][:, columns]
        found[3, columns] = n_dates = len(values)
        if n_dates:
            found[0, columns] = values.mean(axis=0)
        if n_dates >= least_dates(overlap):
            terms = bandwidth("cosine", overlap, n_dates, 2)
            variances = _core.panel.long_run_covariance(values, "cosine", terms, _JOB).diagonal()
            varies = variances > (_NO_VARIATION * np.abs(values).max(axis=0)) ** 2
            found[1, columns] = np.where(varies, np.sqrt(variances / n_dates), np.nan)
            found[2, columns] = terms
    return found


def joint_test(series: Floats, overlap: int) -> tuple[float, float, float]:
    """Hotelling's statistic as an F, and its two degrees of freedom.

    It leaves out a column that is missing on most of the dates that have any.
    """
    is_present = ~np.isnan(series)
    is_used = 2 * is_present.sum(axis=0) > is_present.any(axis=1).sum()
    values = series[is_present[:, is_used].all(axis=1)][:, is_used]
    n_dates, size = values.shape
    if not size or n_dates < least_dates(overlap, size):
        return np.nan, np.nan, np.nan
    terms = bandwidth("cosine", overlap, n_dates, size)
    covariance = _core.panel.long_run_covariance(values, "cosine", terms, _JOB)
    variances, axes = np.linalg.eigh(covariance)
    if variances[0] <= _NO_VARIATION * max(variances[-1], _NO_VARIATION):
        return np.nan, np.nan, np.nan
    hotelling = n_dates * float(np.sum((values.mean(axis=0) @ axes) ** 2 / variances))
    df = terms - size + 1
    return hotelling * df / (terms * size), size, df
