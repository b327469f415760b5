"""From the core's statistics and replicates to the fields of a result."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulars import _core
from copulars._base.table import FrozenMapping, read_only
from copulars._base.types import Floats
from copulars._base.warnings import warn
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


def sided_pvalues(upper: Floats, lower: Floats, sides: Floats | int) -> Floats:
    """A side of 1 takes the upper tail, -1 the lower, and 0 twice the smaller."""
    two_sided = np.minimum(1.0, 2 * np.minimum(upper, lower))
    return np.where(sides > 0, upper, np.where(sides < 0, lower, two_sided))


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


def resampling_fields(
    calibration: _core.Calibration, seed: int, notes: Sequence[str] = ()
) -> dict[str, Any]:
    """Also warns if more than 1% of the resamples failed."""
    n_failed = calibration.n_failed
    n_resamples = len(calibration.replicates) + n_failed
    if too_many_failed(n_failed, n_resamples):
        failure = (
            f"{n_failed:,} of {n_resamples:,} resamples failed and were left out, "
            "so the p-value may be off; the sample is small or nearly degenerate."
        )
        warn(failure)
        notes = [*notes, failure]
    return {
        "n_resamples": n_resamples,
        "n_failed": n_failed,
        "seed": seed if n_resamples else None,
        "notes": tuple(notes),
    }


def resampled_test_fields(
    descriptions: Mapping[str, str],
    sample: Sample,
    calibration: _core.Calibration,
    seed: int,
    notes: Sequence[str] = (),
) -> dict[str, Any]:
    """For a test whose statistics reject when large. The first description is the headline."""
    components = make_components(
        descriptions, calibration.observed, calibration.upper_pvalues, calibration.replicates
    )
    return {
        **headline_fields(components, next(iter(components))),
        **sample_fields(sample),
        **resampling_fields(calibration, seed, notes),
    }


def moment_test_fields(
    descriptions: Mapping[str, str],
    headline: str,
    statistics: Sequence[float],
    calibration: _core.Calibration,
    *,
    seed: int,
    limit: Callable[[], tuple[Floats, list[str]]],
) -> dict[str, Any]:
    """For a test that may be recentred; `limit` gives p-values and notes if nothing was drawn."""
    is_bootstrap = len(calibration.replicates) > 0
    pvalues, notes = (calibration.upper_pvalues, []) if is_bootstrap else limit()
    components = make_components(descriptions, statistics, pvalues, calibration.replicates)
    if not np.array_equal(statistics, calibration.observed):
        notes.append(
            "the ties move the scores' null mean, so the p-values come from recentred statistics."
        )
        pairs = zip(components.values(), calibration.observed.tolist(), strict=True)
        components = FrozenMapping({c.name: replace(c, recentred=value) for c, value in pairs})
    return {
        "method": "bootstrap" if is_bootstrap else "asymptotic",
        **headline_fields(components, headline),
        **resampling_fields(calibration, seed, notes),
    }
