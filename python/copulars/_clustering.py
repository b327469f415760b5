"""A quick look for volatility clustering, which the tests' p-values do not allow for."""

import numpy as np

from copulars import _core
from copulars._columns import Floats
from copulars._input import Sample
from copulars._text import listed, quoted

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
    pairs = zip(columns, ranks.T, strict=True)
    clustered = [sample.labels[j] for j, column in pairs if _is_clustered(column)]
    if not clustered or any(map(_is_sorted, block.T)):
        return []
    return [
        f"volatility clustering is strong in {listed(map(quoted, clustered), limit=3)}, and the "
        "p-value assumes independent rows. If these are time series, use "
        "garch_filter(x).residuals instead."
    ]


def _is_clustered(centred_ranks: Floats) -> bool:
    in_size = _mean_autocorrelation(centred_ranks**2)
    threshold = max(_MIN_AUTOCORRELATION, _MIN_Z_SCORE / np.sqrt(_LAGS * len(centred_ranks)))
    # Rows ordered by something related to the column persist in level as much as in size.
    return bool(in_size > threshold and in_size > 1.5 * _mean_autocorrelation(centred_ranks))


def _mean_autocorrelation(series: Floats) -> float:
    centred = series - series.mean()
    recent = np.convolve(centred, np.ones(_LAGS))[: len(centred) - 1]
    total = float(centred @ centred)
    return float(centred[1:] @ recent) / (_LAGS * total) if total else 0.0


def _is_sorted(column: Floats) -> bool:
    """Also true of a column that is sorted within groups."""
    rises = np.count_nonzero(column[1:] > column[:-1])
    falls = np.count_nonzero(column[1:] < column[:-1])
    return bool(4 * min(rises, falls) <= max(rises, falls))
