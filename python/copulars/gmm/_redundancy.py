"""What a copula adds to the precision of the margins' estimates."""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

import numpy as np

from copulars._base.options import NanPolicy
from copulars._base.table import FrozenMapping, Table, read_only
from copulars._base.text import quoted
from copulars._base.types import Floats
from copulars._results.base import Result, result_class
from copulars._results.summary import Summary
from copulars.copulas._base import Copula
from copulars.copulas._names import family_title
from copulars.gmm import _estimators
from copulars.gmm._estimators import ESTIMATORS, RANK_TOLERANCE, Weight, live_moments
from copulars.gmm._newton import Optimum
from copulars.gmm._problem import Margins, common_fields, read_model


@result_class
class RedundancyResult(Result):
    """What `gmm.redundancy` returns. Nothing is tested, so `statistic` and `pvalue` are None."""

    family: str
    redundant: bool
    """Whether the copula's scores for the margins are exact combinations of the other moments."""
    gain: Mapping[str, float]
    """For each parameter of the margins, the share of the IQMLE's variance that the IPMLE saves."""
    variances: Table
    """Columns `parameter`, `qmle`, `iqmle`, `pmle` and `ipmle`: n times each one's variance."""
    converged: bool
    information_gain: Floats = field(repr=False)
    """What the MLE's information for the margins has over the IQMLE's if the copula is right."""

    def _summarise(self) -> Summary:
        best = max(self.gain, key=lambda name: np.nan_to_num(self.gain[name]))
        verdict = (
            "The copula is redundant: it says nothing about the margins' parameters that their "
            "own scores do not. Use estimator='iqmle', which does not rely on it."
            if self.redundant
            else f"The copula saves up to {self.gain[best]:.1%} of the variance, for "
            f"{quoted(best)}, provided that its moments are valid; gmm.validity_test checks that."
        )
        table = Table({**self.variances, "gain": list(self.gain.values())})
        title = f"What the {family_title(self.family)} adds to efficiency"
        tables = {"n times the variance of each estimator": table}
        return Summary(title, {"Data": self._data_fact()}, [verdict], tables, self.notes)


@np.errstate(all="ignore")
def redundancy(
    x: object,
    margins: Margins = "norm",
    family: str | Copula = "gaussian",
    *,
    df: float | None = None,
    nan_policy: NanPolicy = "omit",
) -> RedundancyResult:
    """Measure how much more precisely the margins are estimated with the copula than without it.

    With the right copula, the information gained is the residual variance of d log c / d theta
    regressed on the margins' scores and the copula's own, and the copula is redundant when that is
    zero (Prokhorov and Schmidt, "Robustness, Redundancy, and Validity of Copulas in Likelihood
    Models", Theorem 5.2). All four variances are sandwiches at the IQMLE, so they compare like
    with like and allow for a wrong copula whose moments are valid.

    Parameters
    ----------
    x, margins, family, df, nan_policy
        As in `gmm.fit`.

    Returns
    -------
    RedundancyResult
        `redundant`, `gain`, the table `variances` and the matrix `information_gain`.

    Examples
    --------
    >>> from scipy import stats
    >>> from copulars import copulas, gmm
    >>> x = stats.norm.ppf(copulas.Clayton(2).sample(1000, rng=0))
    >>> gmm.redundancy(x, "norm", "clayton").gain["scale[0]"] > 0.1
    True
    >>> gmm.redundancy(x, "norm", "gaussian").redundant
    True
    """
    model, sample = read_model(x, margins, family, df, nan_policy)
    if not model.in_margins.any():
        raise ValueError("the margins are all fixed, so the copula has nothing to add to")
    solution = _estimators.estimate(model, "iqmle")
    names = model.names[: model.in_margins.sum()]
    variances = {
        estimator: np.diag(_estimators.sandwich(solution, estimator))[model.in_margins]
        for estimator in ESTIMATORS
    }
    information, redundant = information_gain(solution)
    saved = np.maximum(1 - variances["ipmle"] / variances["iqmle"], 0) * (not redundant)
    columns: dict[str, Any] = {"parameter": names, **variances}
    return RedundancyResult(
        **common_fields(sample, solution),
        method="sandwich",
        redundant=redundant,
        gain=FrozenMapping(dict(zip(names, saved.tolist(), strict=True))),
        variances=Table(columns),
        information_gain=read_only(information),
    )


def information_gain(solution: Optimum) -> tuple[Floats, bool]:
    """The residual variance of d log c / d theta, and whether it is zero but for rounding."""
    model, covariance, live = (
        solution.point.model,
        solution.point.covariance,
        live_moments(solution),
    )
    target = ~model.in_g & model.in_margins[model.owner]
    residual = covariance - covariance @ Weight.of(covariance, live & ~target).matrix @ covariance
    shares = np.diag(residual)[live & target] / np.diag(covariance)[live & target]
    return residual[np.ix_(target, target)], bool((shares < 10 * RANK_TOLERANCE).all())
