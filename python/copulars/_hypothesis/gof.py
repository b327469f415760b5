"""Goodness-of-fit tests for any family."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from copulars._base.options import NanPolicy, Progress, Rng
from copulars._hypothesis.family_tests import FamilySpec, FamilyTestResult, fit_fields
from copulars._hypothesis.run import run_test
from copulars._results.base import result_class

STATISTICS = {
    "cvm": "any gap between the empirical and the fitted copula",
    "ks": "the largest gap between the empirical and the fitted copula",
    "rosenblatt": "dependence left in the Rosenblatt transform",
    "kendall": "a wrong distribution of Kendall's transform C(U)",
}
METHODS = ("bootstrap", "multiplier")


@result_class
class GofResult(FamilyTestResult):
    """The result of `gof_test`. Its one component is named after the statistic."""

    _title: ClassVar[str] = "Goodness-of-fit test"


def gof_test(
    x: object,
    family: str = "gaussian",
    *,
    statistic: Literal["cvm", "ks", "rosenblatt", "kendall"] = "cvm",
    estimator: Literal["mpl", "itau"] = "mpl",
    method: Literal["bootstrap", "multiplier"] = "bootstrap",
    df: float | None = None,
    rotation: int = 0,
    serial: bool = False,
    n_resamples: int = 999,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> GofResult:
    """Test whether the copula of the data belongs to a family.

    The null is that each row is a draw from some member of `family`, with any margins.
    The family is fitted to u = rank / (n + 1), and the fitted copula C is compared with the
    empirical one, C_n (Genest, Rémillard and Beaudoin 2009).

    Parameters
    ----------
    x : array_like or data frame
        One row for each observation, and 2 to 50 columns. Ties are allowed for.
    family : str
        Any name that `fit` takes, such as "gaussian", "t", "clayton" or "gumbel_180".
    statistic : {"cvm", "ks", "rosenblatt", "kendall"}
        "cvm" is the sum over rows of (C_n(u) - C(u))^2, and "ks" is sqrt(n) max |C_n(u) - C(u)|.
        "rosenblatt" is the Cramér-von Mises distance of the Rosenblatt transform from independent
        uniforms; it depends on the order of the columns. "kendall" is that between the observed
        and the fitted distribution of C(U).
    estimator : {"mpl", "itau"}
        Maximum pseudo-likelihood, or inversion of Kendall's tau.
    method : {"bootstrap", "multiplier"}
        "bootstrap" draws from the fit, ranks, restores the ties and fits again. "multiplier"
        (Kojadinovic, Yan and Holmes 2011) fits once and is for large samples, with "cvm" or "ks".
    df : float, optional
        Hold the degrees of freedom of a t family at this value.
    rotation : {0, 90, 180, 270}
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
    GofResult
        With `statistic`, `pvalue`, the fitted `copula` and its `params`, and for two columns the
        table `corners`.

    Examples
    --------
    >>> from copulars import copulas
    >>> x = copulas.Clayton(2).sample(500, rng=1)
    >>> gof_test(x, "gaussian", rng=0).pvalue
    0.001
    >>> gof_test(x, "clayton", rng=0).pvalue > 0.05
    True
    """
    null = {"family": family, "df": df, "rotation": rotation}
    options = {
        "statistic": statistic,
        "estimator": estimator,
        "method": method,
        "serial": serial,
        **null,
    }
    run = run_test(GofSpec, x, n_resamples, rng, workers, nan_policy, progress, **options)
    fields, notes = fit_fields(run, estimator)
    return GofResult(**run.fields(notes=notes), **fields)


class GofSpec(FamilySpec):
    name, function = "gof", staticmethod(gof_test)
    own_options: ClassVar = {
        **FamilySpec.own_options,
        "statistic": "the distance from the fitted copula",
        "estimator": "how the family is fitted",
    }
    max_columns = 50
    takes_serial = True

    def core_options(self) -> dict[str, Any]:
        return super().core_options() | {"multiplier": self.resampling == "multiplier"}

    def descriptions(self) -> Mapping[str, str]:
        return STATISTICS

    @property
    def resampling(self) -> str:
        return str(self.options.get("method", "bootstrap"))
