"""The 20/60/20 test's arguments and p-values."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from copulars import _core
from copulars._base.options import (
    NanPolicy,
    Progress,
    Rng,
    check_choice,
    resolve_seed,
    running,
)
from copulars._base.table import FrozenMapping, read_only
from copulars._base.types import Floats
from copulars._data.columns import vector_numbers
from copulars._data.samples import naming_columns
from copulars._hypothesis.conditional_covariance.limit import heavier_sides, sds_on_ranks
from copulars._hypothesis.conditional_covariance.result import BLOCKS, ConditionalCovarianceResult
from copulars._hypothesis.method import (
    Method,
    check_method,
    limit_notes,
    replicate_seconds,
    resample_count,
)
from copulars._hypothesis.normality import Margins, read_with_margins, tamed
from copulars._results.calibration import (
    headline_fields,
    make_components,
    resampling_fields,
    sample_fields,
    sided_pvalues,
)

Alternative: TypeAlias = Literal["two-sided", "heavier", "lighter"]

MIN_ROWS = 15
MAX_COLUMNS = 500
_SLOW_LIMIT = "on ranks `both`, `left` and `right` near their limit slowly; prefer the bootstrap."
_DESCRIPTIONS = {
    "both": "covariance in both tails against the centre",
    "left": "covariance in the left tail against the centre",
    "right": "covariance in the right tail against the centre",
}


def conditional_covariance_test(
    x: object,
    *,
    loading: ArrayLike | None = None,
    alternative: Alternative = "two-sided",
    margins: Margins = "ranks",
    method: Method = "auto",
    n_resamples: int | None = None,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> ConditionalCovarianceResult:
    """Test for a Gaussian copula by comparing covariances in the tails and in the centre.

    Sort the rows by a benchmark Y = a'X and cut them into the lowest 20%, the middle 60% and the
    highest 20%. For normal data the covariances r1, r2, r3 within these blocks are equal. The
    components are, each over its standard error for normal data:

    - `both` (the headline): r1 - 2 r2 + r3
    - `left`: r1 - r2, and `right`: r3 - r2
    - for two columns, `both_decorrelated`, `left_decorrelated` and `right_decorrelated`: the same
      on the standardised sum and difference of the columns. They keep their power under strong
      correlation, fall when tails are heavy, and depend on the order of the columns.

    For more than two columns r is the sum of a_i a_j cov(X_i, X_j) over all pairs.

    Parameters
    ----------
    x : array or frame
        Rows are observations, of 2 to 500 columns.
    loading : array, optional
        The benchmark's weights a, one for each column. By default all are 1.
    alternative : {"two-sided", "heavier", "lighter"}
        Joint tails that differ from, are heavier than, or are lighter than a Gaussian copula's.
        Each component is tested on the side that has that meaning.
    margins : {"ranks", "normal"}
        "ranks" uses Gaussian ranks. "normal" takes the data as they are, as the paper does.
    method : {"auto", "bootstrap", "asymptotic"}
        "auto" always bootstraps ranks. "asymptotic" on ranks needs two columns, and replaces the
        paper's N(0, 1) limit, which is wrong there, by the right one.
    n_resamples, rng, workers, nan_policy, progress
        As in `score_test`.

    Returns
    -------
    ConditionalCovarianceResult
        Also has `covariances` and `correlations`: matrices for "left", "centre" and "right".

    References
    ----------
    Woźny, Jaworski, Jelito, Pitera and Wyłomańska, "Gaussian dependence structure pairwise
    goodness-of-fit testing based on conditional covariance and the 20/60/20 rule".

    Examples
    --------
    >>> from copulars import conditional_covariance_test, copulas
    >>> x = copulas.StudentT(0.3, df=3).sample(1000, rng=0)
    >>> result = conditional_covariance_test(x, alternative="heavier", n_resamples=999, rng=0)
    >>> result.pvalue
    0.001
    >>> result.correlations["left"].shape
    (2, 2)
    """
    side = alternative_side(alternative)
    n_resamples, seed = check_method(method, n_resamples), resolve_seed(rng)
    sample = read_with_margins(x, margins, nan_policy, min_rows=MIN_ROWS, max_columns=MAX_COLUMNS)
    given = read_loading(loading, sample.n_columns)
    weights, on_ranks = given / np.abs(given).max(), margins == "ranks"
    count = _resample_count(method, n_resamples, on_ranks, sample.nobs, sample.n_columns)
    scale = 1.0 if on_ranks else float(np.abs(sample.values).max())
    values = sample.values if on_ranks else tamed(sample.values, scale)
    test = _core.power.Test.conditional_covariance(weights.tolist())
    with naming_columns(sample.labels), running(workers, progress, "20/60/20 test") as job:
        calibration = test.calibrate(values, on_ranks, count, seed, job)
        blocks = _core.blocks.block_covariances(values, weights.tolist(), on_ranks, job)
        ranked = _core.ranks.RankedSample(values, job) if on_ranks else None
        overall = np.cov(values.T) if ranked is None else ranked.correlation("gaussian", job)

    statistics, notes = calibration.observed, []
    if count:
        tails = calibration.upper_pvalues, calibration.lower_pvalues
        is_high = tails[0] < tails[1]
    else:
        sds = sds_on_ranks(overall[0, 1], weights) if on_ranks else 1.0
        tails, is_high = normal_tails(statistics / sds), statistics > 0
        if ranked is not None:
            notes = [_SLOW_LIMIT, *limit_notes(sample.nobs, ranked.tie_loss())]
    heavier = heavier_sides(overall, weights)
    pvalues = sided_pvalues(*tails, side * heavier)
    components = make_components(describe(len(given)), statistics, pvalues, calibration.replicates)
    with np.errstate(over="ignore", invalid="ignore"):
        covariances = [read_only(block * scale * scale) for block in blocks]
    return ConditionalCovarianceResult(
        **headline_fields(components, "both"),
        **sample_fields(sample),
        **resampling_fields(calibration, seed, notes),
        method="bootstrap" if count else "asymptotic",
        margins=margins,
        alternative=alternative,
        loading=tuple(given.tolist()),
        covariances=FrozenMapping(dict(zip(BLOCKS, covariances, strict=True))),
        correlations=FrozenMapping(dict(zip(BLOCKS, map(_correlation, blocks), strict=True))),
        _is_heavier=dict(zip(components, (is_high == (heavier > 0)).tolist(), strict=True)),
    )


def describe(columns: int) -> dict[str, str]:
    decorrelated = {
        f"{k}_decorrelated": f"{text}, decorrelated" for k, text in _DESCRIPTIONS.items()
    }
    return _DESCRIPTIONS | (decorrelated if columns == 2 else {})


def alternative_side(alternative: str) -> int:
    sides = {"two-sided": 0, "heavier": 1, "lighter": -1}
    check_choice("alternative", alternative, tuple(sides))
    return sides[alternative]


def read_loading(loading: ArrayLike | None, columns: int) -> Floats:
    if loading is None:
        return np.ones(columns)
    weights = vector_numbers(loading, "loading").astype(np.float64)
    if len(weights) != columns or not np.isfinite(weights).all():
        raise ValueError(f"loading needs a finite weight for each of the {columns} columns")
    least = 1 if columns == 2 else 2
    if np.count_nonzero(weights) < least:
        raise ValueError(f"at least {least} of the weights in loading must differ from zero")
    return weights


def normal_tails(z: Floats) -> tuple[Floats, Floats]:
    from scipy.special import ndtr

    return ndtr(-z), ndtr(z)


def _resample_count(
    method: Method, n_resamples: int | None, on_ranks: bool, rows: int, columns: int
) -> int:
    if method == "asymptotic" and on_ranks and columns > 2:
        raise ValueError("on ranks the limit is known for two columns only; use method='bootstrap'")
    chosen = "bootstrap" if method == "auto" and on_ranks else method
    seconds = replicate_seconds(rows, columns, 20 * columns)
    return resample_count(
        chosen, n_resamples, rows=rows, columns=columns, tie_loss=0.0, seconds=seconds
    )


def _correlation(covariance: Floats) -> Floats:
    sd = np.sqrt(np.diag(covariance))
    sd = np.where(sd > 1e-14 * sd.max(), sd, np.nan)
    return read_only(np.clip(covariance / np.outer(sd, sd), -1, 1))
