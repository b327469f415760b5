"""One sample in time order as series: each row's own estimate of a measure."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from copulars import _core
from copulars._base.text import listed
from copulars._base.types import Floats
from copulars._data.samples import Sample, naming_columns
from copulars._panel.changes.series import Series
from copulars._panel.tables import pair_names

_PERFECT = 1 - 1e-10
_BLOCK_ROWS, _MOST_BLOCKS = 50, 500


def sample_measures(sample: Sample) -> list[str]:
    """Of several, the last is not a default."""
    if sample.n_columns == 1:
        return ["mean"]
    return [*pair_names("correlation", sample.labels), "kurtosis"]


def sample_series(sample: Sample, measures: Sequence[str]) -> Series:
    by_row = {"mean": sample.values[:, 0]}
    if sample.n_columns > 1:
        # Ranked in short blocks, a column can change its level or volatility without a break.
        count = np.clip(sample.nobs // _BLOCK_ROWS, 1, _MOST_BLOCKS)
        scores = np.vstack(list(map(_scores, np.array_split(sample.values, count))))
        _check_not_perfect(scores, sample.labels)
        by_row = _by_row(scores, sample.labels)
    dates = sample.rows if sample.dates is None else sample.dates
    chosen = {measure: by_row[measure] for measure in measures}
    return Series.of_one_signal(dates, listed(sample.labels, 3), chosen, None)


def level_in(sample: Sample, rows: slice, measure: str) -> float:
    """The measure in a stretch that is ranked on its own."""
    values = sample.values[rows]
    if measure == "mean":
        return float(values.mean())
    if measure == "kurtosis":
        return float(_by_row(_scores(values), sample.labels)[measure].mean())
    pair = list(combinations(range(sample.n_columns), 2))[sample_measures(sample).index(measure)]
    return float(_scores(values[:, pair]).prod(axis=1).mean())


def _scores(values: Floats) -> Floats:
    """Gaussian ranks; zeros for a constant column."""
    return np.nan_to_num(_core.ranks.transform(np.asfortranarray(values), True, _core.Job(1)))


def _check_not_perfect(scores: Floats, labels: Sequence[str]) -> None:
    moments = scores.T @ scores
    for i, j in combinations(range(len(labels)), 2):
        if moments[i, j] ** 2 > _PERFECT * moments[i, i] * moments[j, j]:
            with naming_columns([labels[i], labels[j]]):
                raise _core.ColumnError("dependent", 1)


def _by_row(scores: Floats, labels: Sequence[str]) -> dict[str, Floats]:
    size, correlation, by_row = len(labels), scores.T @ scores / len(scores), {}
    pairs = combinations(range(size), 2)
    for name, (i, j) in zip(pair_names("correlation", labels), pairs, strict=True):
        rho, first, second = correlation[i, j], scores[:, i], scores[:, j]
        # Unlike the bare product, this is symmetric about rho however large the two values are.
        by_row[name] = rho + first * second - rho * (first**2 + second**2) / 2
    radii = np.einsum("ij,ij->i", scores @ np.linalg.pinv(correlation, hermitian=True), scores)
    return by_row | {"kurtosis": radii**2 / 4 - (size + 2) * radii / 2 + size * (size + 2) / 4}
