"""A permutation test of independence."""

from collections.abc import Mapping
from typing import ClassVar

from copulars._base.options import NanPolicy, Progress, Rng
from copulars._hypothesis.run import SampleTestResult, run_test
from copulars._hypothesis.spec import Sharing, Spec
from copulars._results.base import result_class
from copulars._results.summary import LEVEL
from copulars.copulas import Copula, Independence


@result_class
class IndependenceResult(SampleTestResult):
    """The result of `independence_test`."""

    _title: ClassVar[str] = "Independence test"
    _pictures: ClassVar[tuple[str, ...]] = ("departure", "scatter")

    def _reference_copula(self) -> Copula:
        return Independence()

    def _null(self) -> str:
        return "the columns are independent"

    def _subject(self) -> str:
        return "Independence"

    def _meaning(self) -> list[str]:
        if self["correlation"].pvalue <= LEVEL:
            return ["The ranks are correlated."]
        if self["volatility"].pvalue <= LEVEL:
            return ["The ranks show little correlation, but the sizes of the moves are linked."]
        return ["It shows neither as correlation nor in the sizes of the moves."]


def independence_test(
    x: object,
    *,
    serial: bool = False,
    n_resamples: int = 999,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> IndependenceResult:
    """Test whether the columns are mutually independent.

    The headline, "cvm", is the sum over rows of (F_n(x, y) - F_n(x) F_n(y))^2 (Blum, Kiefer and
    Rosenblatt 1961). With more columns it is summed over all pairs, and the same distance for all
    columns together is added. "correlation" is n times the sum of the squared Gaussian rank
    correlations, and "volatility" is the same for the squared Gaussian ranks. P-values come from
    permuting each column, so they are exact for independent rows, with or without ties.

    Parameters
    ----------
    x : array_like or data frame
        One row for each observation, and 2 to 100 columns.
    serial : bool
        Allow for rows that depend on their past, such as overlapping returns or a persistent
        signal. They must be in time order or have dates. It always resamples.
    n_resamples : int
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result, whatever `workers`. Without `serial`, the order of the
        rows changes nothing either.
    workers : int, optional
        Threads; by default, one for each CPU that the process may use.
    nan_policy : {"omit", "raise"}
    progress : bool or callable, optional
        By default a long run shows its progress on a terminal. A function is told (done, total).

    Returns
    -------
    IndependenceResult
        With the components "cvm", "correlation" and "volatility".

    Examples
    --------
    >>> from copulars import copulas
    >>> uncorrelated = copulas.StudentT(0.0, 3).sample(500, rng=1)
    >>> independence_test(uncorrelated, rng=0)["volatility"].pvalue
    0.001
    """
    run = run_test(
        IndependenceSpec, x, n_resamples, rng, workers, nan_policy, progress, serial=serial
    )
    return IndependenceResult(**run.fields())


class IndependenceSpec(Spec):
    name, function = "independence", staticmethod(independence_test)
    max_columns = 100
    has_correlation = False
    takes_serial = True

    def descriptions(self) -> Mapping[str, str]:
        return {
            "cvm": "dependence of any shape",
            "correlation": "columns that rise or fall with each other",
            "volatility": "extremes in one column that go with, or avoid, extremes in another",
        }

    @property
    def subject(self) -> str:
        return "independent columns"

    @property
    def resampling(self) -> str:
        return "bootstrap" if self.is_serial else "permutation"

    @property
    def sharing(self) -> Sharing:
        return "untied"

    def nearest_null(self, copula: Copula) -> Copula:
        return Independence(dim=copula.dim)
