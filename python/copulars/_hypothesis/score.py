"""The score test of a Gaussian copula on one sample."""

from functools import partial
from typing import Literal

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
from copulars._base.table import read_only
from copulars._base.text import quoted
from copulars._base.types import Floats
from copulars._data.samples import Sample, naming_columns, read_sample
from copulars._hypothesis.method import (
    Method,
    check_method,
    limit_notes,
    replicate_seconds,
    resample_count,
)
from copulars._hypothesis.score_components import (
    DESCRIPTIONS,
    HEADLINE,
    chi_square_pvalues,
    departures,
)
from copulars._results.base import HypothesisResult, result_class
from copulars._results.calibration import moment_test_fields, sample_fields
from copulars._results.summary import LEVEL


@result_class
class ScoreResult(HypothesisResult):
    """The result of `score_test`."""

    _title = "Score test of a Gaussian copula"

    margins: str
    robust_skew: bool
    correlation: Floats
    """The Gaussian rank correlation matrix; with known margins, the maximum likelihood one."""
    mean_scores: Floats
    """The kurtosis score, then each column's skewness score."""

    def _data_fact(self) -> str:
        pair = f"; Gaussian rank correlation {self.correlation[0, 1]:.3f}"
        return super()._data_fact() + (pair if len(self.columns) == 2 else "")

    def _meaning(self) -> list[str]:
        sentences = departures(self.components, self.mean_scores, self.correlation, self.columns)
        if not self.robust_skew and max(self["kt_t"].pvalue, self["skew"].pvalue) <= LEVEL:
            sentences.append("Heavy tails alone can pass for asymmetry; robust_skew checks that.")
        return sentences


def score_test(
    x: object,
    *,
    method: Method = "auto",
    margins: Literal["ranks", "uniform"] = "ranks",
    robust_skew: bool = False,
    n_resamples: int | None = None,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> ScoreResult:
    """Test a Gaussian copula against heavy or asymmetric joint tails.

    The statistics are the standardised means of the scores of a Student t and of an asymmetric t
    copula at the Gaussian one (Amengual and Sentana, "Is a normal copula the right copula?").
    Rows are taken to be independent.

    Parameters
    ----------
    x
        Rows by columns: an array, a list of rows, a mapping of columns, or a frame.
    method
        "bootstrap" draws from the fitted Gaussian copula, ranks again and keeps the ties.
        "asymptotic" uses chi-square limits. "auto" bootstraps unless the sample is large and has
        few ties.
    margins
        "uniform" if the margins are known and `x` holds their values in (0, 1).
    robust_skew
        Estimate the skewness score's variance from the sample, so that `skew` does not reject a
        symmetric t copula too often.
    n_resamples
        By default 9,999, or fewer where that would take long. Giving it makes "auto" bootstrap.

    Returns
    -------
    ScoreResult
        Components `lm_t` (tails, two-sided), `kt_t` (heavier tails), `skew`, and the sums `lm_at`
        and `kt_at`, which is the headline.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> x = rng.standard_normal((1000, 2)) / np.sqrt(rng.chisquare(4, (1000, 1)))
    >>> result = score_test(x, n_resamples=999, rng=0)
    >>> result.pvalue, result["kt_t"].pvalue
    (0.001, 0.001)
    """
    n_resamples = check_method(method, n_resamples)
    check_choice("margins", margins, ("ranks", "uniform"))
    robust_skew, seed = check_flag("robust_skew", robust_skew), resolve_seed(rng)
    sample = read_sample(x, nan_policy=nan_policy, order_only=margins == "ranks")
    rows, columns = sample.values.shape
    seconds = replicate_seconds(rows, columns, 30 if robust_skew or margins == "uniform" else 0)
    described = sample_fields(sample)

    with running(workers, progress, "bootstrap") as job, naming_columns(sample.labels):
        count_for = partial(
            resample_count, method, n_resamples, rows=rows, columns=columns, seconds=seconds
        )
        if margins == "ranks":
            ranked = _core.ranks.RankedSample.consuming(sample.values, job)
            del sample  # frees the copy of the data before the scores take their memory
            tie_loss = ranked.tie_loss()
            count = count_for(tie_loss=tie_loss)
            outcome = _core.scores.score_on_ranks(ranked, robust_skew, count, seed, job)
        else:
            tie_loss, count = 0.0, count_for(tie_loss=0.0)
            outcome = _core.scores.score_on_uniforms(
                _uniforms(sample), robust_skew, count, seed, job
            )
    statistics, calibration, mean_scores, correlation = outcome
    return ScoreResult(
        **described,
        **moment_test_fields(
            DESCRIPTIONS,
            HEADLINE,
            statistics,
            calibration,
            seed=seed,
            limit=lambda: (chi_square_pvalues(statistics, columns), limit_notes(rows, tie_loss)),
        ),
        margins=margins,
        robust_skew=robust_skew,
        correlation=read_only(correlation),
        mean_scores=read_only(mean_scores),
    )


def _uniforms(sample: Sample) -> Floats:
    for label, column in zip(sample.labels, sample.values.T, strict=True):
        outside = column[(column <= 0) | (column >= 1)]
        if outside.size:
            raise ValueError(
                f"margins='uniform' needs values strictly between 0 and 1, but column "
                f"{quoted(label)} holds {outside[0]:g}; for raw data use margins='ranks'"
            )
    return sample.values
