"""A quick look for volatility clustering, which the tests' p-values do not allow for."""

import numpy as np

from copulars import _core
from copulars._base.text import listed, quoted
from copulars._base.types import Floats
from copulars._data.samples import Sample

_MIN_ROWS, _MAX_ROWS, _MAX_COLUMNS = 100, 2500, 8
_LAGS = 10
_MIN_Z_SCORE = 5.0
_MIN_AUTOCORRELATION = 0.04


def clustering_notes(sample: Sample) -> list[str]:
    """A note if large values come in runs. It uses the ranks of the last rows only."""
    block = sample.values[-_MAX_ROWS:]
    if len(block) < _MIN_ROWS:
        return []
    columns = range(0, sample.n_columns, -(-sample.n_columns // _MAX_COLUMNS))
    ranks = _core.ranks.transform(np.asfortranarray(block[:, columns]), False, _core.Job(1)) - 0.5
    clustered = [sample.labels[columns[k]] for k in clustered_rows(ranks.T)]
    if not clustered or any(map(is_sorted, block.T)):
        return []
    return [
        f"volatility clustering is strong in {listed(map(quoted, clustered), limit=3)}, and the "
        "p-value assumes independent rows. If these are time series, use "
        "garch_filter(x).residuals instead."
    ]


def clustered_rows(centred_ranks: Floats) -> list[int]:
    """Of series that are laid out as rows, those whose large values come in runs."""
    in_size = _mean_autocorrelations(centred_ranks * centred_ranks)
    error = 1 / np.sqrt(_LAGS * centred_ranks.shape[1])
    suspects = np.flatnonzero(in_size > max(_MIN_AUTOCORRELATION, _MIN_Z_SCORE * error))
    if not len(suspects):
        return []
    # Rows ordered by something related to the column persist in level as much as in size.
    in_level = _mean_autocorrelations(centred_ranks[suspects])
    return [int(k) for k in suspects[in_size[suspects] > 1.5 * in_level]]


def _mean_autocorrelations(series: Floats) -> Floats:
    """Of each row, over the first lags."""
    centred = series - series.mean(axis=1, keepdims=True)
    sums = np.cumsum(centred, axis=1)
    products = np.einsum("ij,ij->i", centred[:, 1:], sums[:, :-1])
    products -= np.einsum("ij,ij->i", centred[:, _LAGS + 1 :], sums[:, : -_LAGS - 1])
    totals = np.einsum("ij,ij->i", centred, centred)
    return np.asarray(products / (_LAGS * np.where(totals > 0, totals, np.inf)))


def is_sorted(column: Floats) -> bool:
    """Also true of a column that is sorted within groups."""
    rises = np.count_nonzero(column[1:] > column[:-1])
    falls = np.count_nonzero(column[1:] < column[:-1])
    return bool(4 * min(rises, falls) <= max(rises, falls))
