"""The building blocks. They return arrays."""

from typing import Literal

import numpy as np

from copulars import _core
from copulars._base.options import NanPolicy, Progress, check_choice, running
from copulars._base.types import Floats
from copulars._base.warnings import warn
from copulars._data.cautions import price_cautions
from copulars._data.samples import check_not_constant, complete_rows, read_columns, read_sample
from copulars._estimation.long_run import Hac, bandwidth, check_hac


def gaussian_ranks(x: object, *, nan_policy: NanPolicy = "omit") -> Floats:
    """Normal quantiles of rank / (n + 1), centred and scaled to variance 1 in each column.

    Ties get their average rank. An incomplete row is left out of the ranking and comes back as
    NaN, so the result lines up with `x`.

    >>> gaussian_ranks([[1, 30], [2, 10], [3, 20]]).round(3)
    array([[-1.225,  1.225],
           [ 0.   , -1.225],
           [ 1.225,  0.   ]])
    """
    return _transform(x, nan_policy, gaussian=True)


def pseudo_observations(x: object, *, nan_policy: NanPolicy = "omit") -> Floats:
    """Rank / (n + 1) in each column, with ties and gaps treated as in `gaussian_ranks`.

    >>> pseudo_observations([5.0, 7.0, 7.0])
    array([0.25 , 0.625, 0.625])
    """
    return _transform(x, nan_policy, gaussian=False)


def rank_correlation(
    x: object,
    *,
    kind: Literal["gaussian", "spearman", "kendall"] = "gaussian",
    nan_policy: NanPolicy = "omit",
    workers: int | None = None,
    progress: Progress = None,
) -> Floats:
    """The matrix of Gaussian rank, Spearman or Kendall (tau-b) correlations of the complete rows.

    >>> rank_correlation([[1, 1], [2, 3], [3, 2], [4, 4]], kind="spearman").round(3)
    array([[1. , 0.8],
           [0.8, 1. ]])
    """
    check_choice("kind", kind, ("gaussian", "spearman", "kendall"))
    sample = read_sample(x, nan_policy=nan_policy, min_rows=2, more_rows_than_columns=False)
    for caution in price_cautions(sample.values, sample.labels):
        warn(caution)
    with running(workers, progress, "correlating") as job:
        return np.clip(_core.ranks.RankedSample(sample.values, job).correlation(kind, job), -1, 1)


def long_run_covariance(
    x: object,
    *,
    hac: Hac = "cosine",
    lags: int | None = None,
    nan_policy: NanPolicy = "omit",
    workers: int | None = None,
) -> Floats:
    """T times the covariance matrix of the mean of T serially correlated rows.

    Rows with dates are sorted by them; others must be in time order.

    Parameters
    ----------
    hac
        "cosine" is the equal-weighted cosine estimator of Lazarus, Lewis, Stock and Watson.
        "bartlett" is Newey and West's.
    lags
        How many rows the serial correlation lasts. Bartlett's weights end there (default 5); the
        cosine estimator uses fewer cosines if it must.

    >>> long_run_covariance([1.0, 3.0, 1.0, 3.0], hac="bartlett", lags=1)
    array([[0.25]])
    """
    lags = check_hac(hac, lags)
    sample = read_sample(
        x,
        nan_policy=nan_policy,
        min_columns=1,
        min_rows=2,
        order_only=False,
        more_rows_than_columns=False,
        in_time_order=True,
    )
    width = bandwidth(hac, lags, sample.nobs, sample.n_columns)
    with running(workers, False, "") as job:
        return _core.panel.long_run_covariance(sample.values, hac, width, job)


def _transform(x: object, nan_policy: NanPolicy, *, gaussian: bool) -> Floats:
    labels, values = read_columns(x, min_columns=1, max_columns=1_000_000)
    complete = complete_rows(values, labels, nan_policy)
    if complete.sum() < 2:
        raise ValueError(f"ranks need at least 2 complete rows, but there are {complete.sum()}")
    kept = values if complete.all() else np.asfortranarray(values[complete])
    check_not_constant(kept, labels)
    values[complete] = _core.ranks.transform(kept, gaussian, _core.Job(1))
    values[~complete] = np.nan
    return values[:, 0] if len(labels) == 1 and np.ndim(x) == 1 else values  # type: ignore[arg-type]
