"""White's information matrix test, on ranks."""

from typing import ClassVar, Literal

from copulars import _core
from copulars._base.options import (
    NanPolicy,
    Progress,
    Rng,
    check_choice,
    check_resamples,
    resolve_seed,
    running,
)
from copulars._base.warnings import warn
from copulars._data.samples import naming_columns, read_sample
from copulars._hypothesis.family_tests import FamilyTestResult, fit_fields
from copulars._results.base import result_class
from copulars._results.calibration import (
    headline_fields,
    make_components,
    resampling_fields,
    sample_fields,
    sided_pvalues,
)
from copulars.copulas._names import resolve_family

_DESCRIPTIONS = {"information": "a Hessian that the squared scores do not cancel"}


@result_class
class InformationMatrixResult(FamilyTestResult):
    """The result of `information_matrix_test`."""

    _title: ClassVar[str] = "Information matrix test"

    variance: str
    """Whichever of "model" and "sample" was used."""
    df: int
    """The number of distinct moments: the degrees of freedom of the chi-squared limit."""
    signed_root: float | None
    """For one parameter, sqrt(n / V) D. It is positive if the squared scores are too large."""
    equal_tails: bool
    """Whether `pvalue` is twice the smaller bootstrap tail of `signed_root`."""

    def _method_fact(self) -> str:
        tails = ", equal tails of the signed root" if self.equal_tails else ""
        return f"{super()._method_fact()}, {self.variance} variance{tails}"


def information_matrix_test(
    x: object,
    family: str = "gaussian",
    *,
    variance: Literal["auto", "model", "sample"] = "auto",
    method: Literal["bootstrap", "asymptotic"] = "bootstrap",
    df: float | None = None,
    rotation: int = 0,
    n_resamples: int = 999,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> InformationMatrixResult:
    """Test a copula family by the information matrix equality (Huang and Prokhorov 2014).

    The null is that the rows are independent draws from some member of `family`, with any margins.
    Then the Hessian h and the score s of the log density satisfy E[h + s s'] = 0. With D the mean
    of vech(h + s s') at the pseudo-likelihood fit, the statistic is n D' V^-1 D. The variance V
    allows for the fit and for the ranks.

    Parameters
    ----------
    x : array_like or data frame
        One row for each observation. Ties are allowed for by the bootstrap.
    family : str
        A name that `fit` takes, with 1 to 29 parameters; not "fgm".
    variance : {"auto", "model", "sample"}
        "model" takes expectations under the fitted copula, and usually has much more power. It
        exists for the Gaussian family, and for two columns with one free parameter. "sample" is
        the paper's. "auto" is "model" wherever it exists.
    method : {"bootstrap", "asymptotic"}
        "bootstrap" draws from the fit, ranks, restores the ties and fits again. "asymptotic" uses
        the chi-squared limit, which needs thousands of rows and no ties.
    df : float, optional
        Hold the degrees of freedom of a t family at this value.
    rotation : {0, 90, 180, 270}
    n_resamples : int
    rng : int or numpy.random.Generator, optional
        The same seed gives the same result, whatever `workers` and the order of the rows.
    workers : int, optional
        Threads; by default, one for each CPU that the process may use.
    nan_policy : {"omit", "raise"}
    progress : bool or callable, optional
        By default a long run shows its progress on a terminal. A function is told (done, total).

    Returns
    -------
    InformationMatrixResult
        With `statistic`, `pvalue`, `df`, `variance`, the fitted `copula` and its `params`.

    Examples
    --------
    >>> from copulars import copulas
    >>> x = copulas.StudentT(0.5, 3).sample(1000, rng=1)
    >>> result = information_matrix_test(x, "gaussian", rng=0)
    >>> result.pvalue, result.variance, result.df
    (0.001, 'model', 1)
    """
    check_choice("variance", variance, ("auto", "model", "sample"))
    check_choice("method", method, ("bootstrap", "asymptotic"))
    chosen = resolve_family(family, df=df, rotation=rotation)
    count, seed = check_resamples(n_resamples), resolve_seed(rng)
    sample = read_sample(x, nan_policy=nan_policy)
    is_bootstrap = method == "bootstrap"
    with (
        naming_columns(sample.labels),
        running(workers, progress, "information_matrix_test") as job,
    ):
        calibration, is_model, equal_tails, is_tied = _core.gof.information_matrix_test(
            sample.values, chosen, variance, (count if is_bootstrap else 0, seed), job
        )
    statistic, signed_root, n_moments = map(float, calibration.observed)
    fields, notes = fit_fields(sample, chosen, "mpl")
    is_rough = (
        chosen.name == "clayton" and fields["params"]["theta"] < _core.gof.LEAST_CLAYTON_THETA
    )
    if is_rough:
        notes.append(
            "at this negative theta the density is not smooth and V is not reliable; "
            "test clayton_90 or clayton_270, or use gof_test."
        )
    if is_bootstrap:
        upper, lower = calibration.upper_pvalues, calibration.lower_pvalues
        pvalue = sided_pvalues(upper, lower, 0)[1] if equal_tails else upper[0]
    else:
        from scipy.special import chdtrc

        pvalue = chdtrc(n_moments, statistic)
        if is_tied or is_rough or fields["on_boundary"]:
            cause = "with these ties" if is_tied else "at the edge of the family"
            notes.append(f"the chi-squared limit does not hold {cause}; use method='bootstrap'.")
            warn(notes[-1])
    components = make_components(_DESCRIPTIONS, [statistic], [pvalue], calibration.replicates)
    return InformationMatrixResult(
        method=method,
        variance="model" if is_model else "sample",
        df=int(n_moments),
        signed_root=signed_root if len(chosen.free_parameters(sample.n_columns)) == 1 else None,
        equal_tails=equal_tails and is_bootstrap,
        **fields,
        **headline_fields(components, "information"),
        **sample_fields(sample),
        **resampling_fields(calibration, seed, notes),
    )
