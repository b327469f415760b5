"""From statistics and their replicates to p-values, and to the fields of a result."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulars._base.table import FrozenMapping, read_only
from copulars._base.types import Floats
from copulars._data.samples import Sample
from copulars._results.base import Component

_MOST_FAILED_SHARE = 0.01


def too_many_failed(n_failed: int, total: int) -> bool:
    """Whether so many simulations failed that the user must be warned."""
    return n_failed > _MOST_FAILED_SHARE * total


def proper_pvalues(pvalues: ArrayLike) -> Floats:
    """In (0, 1], even where a tail underflows or a sum rounds up."""
    return np.clip(np.asarray(pvalues, dtype=np.float64), sys.float_info.min, 1.0)


def proper_pvalue(pvalue: float) -> float:
    return float(proper_pvalues(pvalue))


def monte_carlo_pvalue(
    n_extreme: ArrayLike, n_replicates: ArrayLike, own_weight: ArrayLike = 1
) -> Floats:
    """(1 + replicates as extreme as the data) / (1 + replicates): the data count as one of them.

    If the counts are weighted, the data count with `own_weight`.
    """
    return np.asarray(np.add(own_weight, n_extreme) / np.add(own_weight, n_replicates))


def monte_carlo_pvalues(observed: ArrayLike, replicates: Floats) -> tuple[Floats, Floats]:
    """The upper and the lower tail of each observed value, among the same `replicates`."""
    ordered, total = np.sort(replicates), len(replicates)
    at_least = total - np.searchsorted(ordered, np.asarray(observed), "left")
    at_most = np.searchsorted(ordered, np.asarray(observed), "right")
    return monte_carlo_pvalue(at_least, total), monte_carlo_pvalue(at_most, total)


def sided_pvalues(upper: Floats, lower: Floats, sides: ArrayLike) -> Floats:
    """A side of 1 takes the upper tail, -1 the lower, and 0 twice the smaller."""
    two_sided = np.minimum(1.0, 2 * np.minimum(upper, lower))
    return np.where(np.greater(sides, 0), upper, np.where(np.less(sides, 0), lower, two_sided))


def make_components(
    descriptions: Mapping[str, str],
    statistics: ArrayLike,
    pvalues: ArrayLike,
    replicates: Floats | None = None,
) -> Mapping[str, Component]:
    """One component for each description, from the leading entries and columns of the rest."""
    statistics, pvalues = np.asarray(statistics), proper_pvalues(pvalues)
    null = replicates if replicates is not None and len(replicates) else None
    return FrozenMapping(
        {
            name: Component(
                name,
                float(statistics[j]),
                float(pvalues[j]),
                description,
                None if null is None else read_only(null[:, j]),
            )
            for j, (name, description) in enumerate(descriptions.items())
        }
    )


def headline_fields(components: Mapping[str, Component], headline: str) -> dict[str, Any]:
    chosen = components[headline]
    return {
        "components": components,
        "headline": headline,
        "statistic": chosen.statistic,
        "pvalue": chosen.pvalue,
    }


def sample_fields(sample: Sample) -> dict[str, Any]:
    return {
        "nobs": sample.nobs,
        "n_dropped": sample.n_dropped,
        "columns": sample.labels,
        "_sample": sample.for_plots(),
    }
