"""The score test of a Gaussian copula on one sample."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Literal

from copulars._base.options import NanPolicy, Progress, Rng
from copulars._base.table import read_only
from copulars._base.text import quoted
from copulars._base.types import Floats
from copulars._data.samples import Sample
from copulars._hypothesis.gaussian_null import GaussianNullSpec, Method
from copulars._hypothesis.matching_t import (
    KurtosisScore,
    MatchingT,
    most_rows,
    tied_like,
    untied_sample,
)
from copulars._hypothesis.run import SampleTestResult, run_test
from copulars._hypothesis.score_components import DESCRIPTIONS, chi_square_pvalues, departures
from copulars._results.base import result_class
from copulars._results.summary import LEVEL, Summary


@result_class
class ScoreResult(MatchingT, SampleTestResult):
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

    def _summarise(self) -> Summary:
        summary = super()._summarise()
        return replace(summary, verdict=[*self._size_of_departure(), *summary.verdict])

    def _has_interval(self) -> bool:
        return not self.serial

    def _kurtosis_score(self) -> KurtosisScore:
        size, mean = len(self.columns), float(self.mean_scores[0])
        if self.margins == "ranks" and self._sample is not None:
            sample = tied_like(self._sample.values, size)
        else:
            # The ranks of a large sample are all but its known margins.
            sample = untied_sample(most_rows(size), size)
        is_centred = self["lm_t"].recentred is not None
        return KurtosisScore(mean, self.correlation, self.nobs, [sample], is_centred)


def score_test(
    x: object,
    *,
    method: Method = "auto",
    margins: Literal["ranks", "uniform"] = "ranks",
    robust_skew: bool = False,
    serial: bool = False,
    n_resamples: int | None = None,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> ScoreResult:
    """Test a Gaussian copula against heavy or asymmetric joint tails.

    The statistics are the standardised means of the scores of a Student t and of an asymmetric t
    copula at the Gaussian one (Amengual and Sentana, "Is a normal copula the right copula?").

    Parameters
    ----------
    x
        Rows by columns: an array, a list of rows, a mapping of columns, or a frame.
    method
        "bootstrap" draws from the fitted Gaussian copula, ranks again and keeps the ties.
        "asymptotic" uses chi-square tails. "auto" bootstraps unless the sample is large and has
        few ties.
    margins
        "uniform" if the margins are known and `x` holds their values in (0, 1).
    robust_skew
        Estimate the skewness score's variance from the sample, so that `skew` does not reject a
        symmetric t copula too often.
    serial
        Allow for rows that depend on their past, such as overlapping returns or a persistent
        signal. They must be in time order or have dates. It always resamples.
    n_resamples
        By default 9,999, or fewer where that would take long. Giving it makes "auto" bootstrap.

    Returns
    -------
    ScoreResult
        Components `lm_t` (tails, two-sided), `kt_t` (heavier tails), `skew`, and the sums `lm_at`
        and `kt_at`, which is the headline. `matching_df` and `matching_df_interval` give the size
        of the departure, as the degrees of freedom of a t copula with tails as heavy.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> x = rng.standard_normal((1000, 2)) / np.sqrt(rng.chisquare(4, (1000, 1)))
    >>> result = score_test(x, n_resamples=999, rng=0)
    >>> result.pvalue, result["kt_t"].pvalue
    (0.001, 0.001)
    """
    options = {"method": method, "serial": serial, "margins": margins, "robust_skew": robust_skew}
    run = run_test(ScoreSpec, x, n_resamples, rng, workers, nan_policy, progress, **options)
    return ScoreResult(
        **run.fields(),
        margins=margins,
        robust_skew=bool(robust_skew),
        correlation=read_only(run.outcome.details["correlation"]),
        mean_scores=read_only(run.outcome.details["mean_scores"]),
    )


class ScoreSpec(GaussianNullSpec):
    name, function = "score", staticmethod(score_test)
    own_options: ClassVar = {
        "margins": "whether the margins are known",
        "robust_skew": "a skewness test that allows a symmetric t",
    }
    is_quick = True
    needs_values = False

    def descriptions(self) -> Mapping[str, str]:
        return DESCRIPTIONS

    @property
    def size_powers(self) -> tuple[float, ...]:
        return (0,) * len(self.components)

    @property
    def has_asymptotics(self) -> bool:
        return True

    def asymptotic_tails(self, statistics: Floats, degrees_of_freedom: Floats) -> Floats:
        return chi_square_pvalues(statistics, self.columns)

    def operations_per_row(self, rows: int) -> int:
        return 30 if self.options["robust_skew"] or not self.on_ranks else 0

    def known_margins(self, sample: Sample) -> Floats:
        for label, column in zip(sample.labels, sample.values.T, strict=True):
            outside = column[(column <= 0) | (column >= 1)]
            if outside.size:
                raise ValueError(
                    f"margins='uniform' needs values strictly between 0 and 1, but column "
                    f"{quoted(label)} holds {outside[0]:g}; for raw data use margins='ranks'"
                )
        return sample.values
