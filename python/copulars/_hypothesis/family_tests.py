"""What the tests of a fitted family have in common."""

from collections.abc import Mapping
from typing import Any

from copulars import _core
from copulars._base.table import Table
from copulars._base.text import listed
from copulars._base.warnings import warn
from copulars._data.samples import Sample
from copulars._estimation.fit import ESTIMATORS, flattened
from copulars._hypothesis.corners import TAIL_SHARE, corner_table, worst_corner
from copulars._results.base import HypothesisResult, result_class
from copulars.copulas._base import Copula, Value, from_handle
from copulars.copulas._names import family_name, family_title


@result_class
class FamilyTestResult(HypothesisResult):
    """The test of one family, with the fit at which it was judged."""

    family: str
    estimator: str
    copula: Copula
    params: Mapping[str, Value]
    converged: bool
    on_boundary: bool
    corners: Table | None
    """For two columns: the rows in the outer tenth of both, and how many the fit expects."""

    def _null(self) -> str:
        values = [f"{k} = {v:.4g}" for k, v in flattened(self.params, self.columns).items()]
        fitted = f" ({listed(values, limit=4)}, by {ESTIMATORS[self.estimator]})" if values else ""
        return f"the data follow the {family_title(self.family)}{fitted}"

    def _subject(self) -> str:
        return f"The {family_title(self.family)}"

    def _meaning(self) -> list[str]:
        return [*worst_corner(self.corners, self.columns), "compare() ranks other families."]

    def _tables(self) -> dict[str, Table]:
        title = f"Rows in the outer {TAIL_SHARE:.0%} of both columns"
        return super()._tables() | ({} if self.corners is None else {title: self.corners})


def fit_fields(
    sample: Sample, family: "_core.families.Family", estimator: str
) -> tuple[dict[str, Any], list[str]]:
    """The fields that `FamilyTestResult` adds, and notes on the fit."""
    fitted = family.fit(sample.values, estimator, None, _core.Job(1))
    copula, notes = from_handle(fitted.copula), []
    if fitted.on_boundary:
        names = list(flattened(copula.params, sample.labels))
        stopped = listed((names[index] for index in fitted.on_boundary), limit=4)
        notes.append(f"{stopped} stopped at a boundary of the family; fit() says why.")
    if not fitted.converged:
        notes.append("the fit did not converge, so the p-value may be too small.")
        warn(notes[-1])
    fields = {
        "family": family_name(family),
        "estimator": estimator,
        "copula": copula,
        "params": copula.params,
        "converged": fitted.converged,
        "on_boundary": bool(fitted.on_boundary),
        "corners": corner_table(sample, copula),
    }
    return fields, notes
