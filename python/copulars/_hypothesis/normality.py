"""Classical tests of multivariate normality, applied to Gaussian ranks or to raw data."""

from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from copulars import _core
from copulars._base.options import (
    NanPolicy,
    Progress,
    Rng,
    check_choice,
    check_flag,
    resolve_seed,
    running,
)
from copulars._base.types import Floats
from copulars._data.samples import Sample, naming_columns, read_sample
from copulars._hypothesis.method import check_method, replicate_seconds, resample_count
from copulars._results.base import HypothesisResult, result_class
from copulars._results.calibration import resampled_test_fields
from copulars._results.summary import LEVEL

Margins: TypeAlias = Literal["ranks", "normal"]

MAX_COLUMNS = 100
MAX_BHEP_ROWS = 20_000
"""For more than two columns, where BHEP costs the square of the number of rows."""

_DESCRIPTIONS = {
    "bhep": "any departure from normality",
    "anderson_darling": "distances from the centre, above all the extreme ones",
    "cramer_von_mises": "distances from the centre",
    "mardia_skew": "skewness in any direction",
}


@result_class
class NormalMarginsResult(HypothesisResult):
    """A test that applies to Gaussian ranks, or to data as they are."""

    margins: str

    def _null(self) -> str:
        return super()._null() if self.margins == "ranks" else "the data are multivariate normal"

    def _subject(self) -> str:
        return super()._subject() if self.margins == "ranks" else "Multivariate normality"


@result_class
class NormalityResult(NormalMarginsResult):
    """What `normality_test` returns."""

    _title: ClassVar[str] = "Multivariate normality tests"

    def _meaning(self) -> list[str]:
        meaning = []
        if self["anderson_darling"].pvalue <= LEVEL:
            meaning.append("The rows' distances from the centre do not follow the normal law.")
        if self["mardia_skew"].pvalue <= LEVEL:
            meaning.append("The joint distribution is skewed.")
        if self.margins == "normal":
            meaning.append('The margins may be the cause; margins="ranks" tests dependence alone.')
        return meaning


def normality_test(
    x: object,
    *,
    margins: Margins = "ranks",
    bhep: bool = True,
    method: Literal["auto", "bootstrap"] = "auto",
    n_resamples: int | None = None,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> NormalityResult:
    """Test for a Gaussian copula, or for normal data, with four classical statistics.

    The rows are whitened to z, and F_i is the chi-square(K) distribution function at the i-th
    smallest |z|^2. Large values count against the null.

    - `bhep` (the headline): n [mean_ij exp(-|z_i - z_j|^2 / 2)
      - 2^(1 - K/2) mean_i exp(-|z_i|^2 / 4) + 3^(-K/2)]
    - `anderson_darling`: -n - sum (2i - 1)/n [log F_i + log(1 - F_(n+1-i))]
    - `cramer_von_mises`: 1/(12 n) + sum (F_i - (2i - 1)/(2n))^2
    - `mardia_skew`: mean_ij (z_i . z_j)^3

    Parameters
    ----------
    x : array or frame
        Rows are observations, of 2 to 100 columns.
    margins : {"ranks", "normal"}
        "ranks" tests the copula, on Gaussian ranks. "normal" tests the data as they are, so their
        margins count too.
    bhep : bool
        False leaves BHEP out and makes `anderson_darling` the headline. Beyond two columns BHEP
        costs the square of the number of rows, and takes at most 20,000.
    method : {"auto", "bootstrap"}
        Both bootstrap. Critical values for normal data are far too high on ranks.
    n_resamples, rng, workers, nan_policy, progress
        As in `score_test`.

    References
    ----------
    Woźny, Jaworski, Jelito, Pitera and Wyłomańska, "Gaussian dependence structure pairwise
    goodness-of-fit testing based on conditional covariance and the 20/60/20 rule", section 5.1.

    Examples
    --------
    >>> from copulars import copulas, normality_test
    >>> x = copulas.Clayton(2.0).sample(300, rng=0)
    >>> normality_test(x, n_resamples=999, rng=0)["mardia_skew"].pvalue
    0.001
    """
    check_choice("method", method, ("auto", "bootstrap"))
    n_resamples, seed = check_method(method, n_resamples), resolve_seed(rng)
    bhep = check_flag("bhep", bhep)
    sample = read_with_margins(x, margins, nan_policy, max_columns=MAX_COLUMNS)
    rows, columns = sample.values.shape
    check_bhep_size(bhep, rows, columns)
    for_bhep = 300 if columns == 2 else rows * (2 + columns // 4)
    seconds = replicate_seconds(rows, columns, 100 + columns**3 // 12 + bhep * for_bhep)
    count = resample_count(
        "bootstrap", n_resamples, rows=rows, columns=columns, tie_loss=0.0, seconds=seconds
    )
    on_ranks = margins == "ranks"
    values = sample.values if on_ranks else tamed(sample.values, np.abs(sample.values).max(axis=0))
    test = _core.power.Test.normality(bhep)
    with naming_columns(sample.labels), running(workers, progress, "normality test") as job:
        calibration = test.calibrate(values, on_ranks, count, seed, job)
    return NormalityResult(
        **resampled_test_fields(describe(bhep), sample, calibration, seed),
        method="bootstrap",
        margins=margins,
    )


def describe(bhep: bool) -> dict[str, str]:
    return {name: text for name, text in _DESCRIPTIONS.items() if bhep or name != "bhep"}


def check_bhep_size(bhep: bool, rows: int, columns: int) -> None:
    if bhep and columns > 2 and rows > MAX_BHEP_ROWS:
        raise ValueError(
            f"BHEP on more than two columns takes at most {MAX_BHEP_ROWS:,} rows, not {rows:,}; "
            "pass bhep=False, or test pairs of columns"
        )


def read_with_margins(x: object, margins: str, nan_policy: NanPolicy, **limits: Any) -> Sample:
    check_choice("margins", margins, ("ranks", "normal"))
    return read_sample(x, nan_policy=nan_policy, order_only=margins == "ranks", **limits)


def tamed(values: Floats, scale: Floats | float) -> Floats:
    """Over `scale`, so that no square overflows, and sorted, so that row order changes no sum."""
    return np.asfortranarray(values[np.lexsort(values.T)] / scale)
