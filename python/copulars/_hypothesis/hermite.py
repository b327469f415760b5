"""The Hermite polynomial test of a Gaussian copula."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from copulars._base.options import NanPolicy, Progress, Rng, check_integer
from copulars._base.table import Table
from copulars._base.types import Floats
from copulars._hypothesis.gaussian_null import GaussianNullSpec, Method
from copulars._hypothesis.run import SampleTestResult, run_test
from copulars._results.base import result_class

_ORDERS = range(3, 9)
_SHOWN_TERMS = 8
_SECOND_ORDER = "second_order"
_SLOW_NOTE = "the second-order terms near their limit very slowly; use method='bootstrap'."


@result_class
class HermiteResult(SampleTestResult):
    """The result of `hermite_test`."""

    _title = "Hermite test of a Gaussian copula"
    _pictures = ("terms", *SampleTestResult._pictures)

    order: int
    extended: bool
    df: int
    terms: Table
    """Each polynomial's `term`, `order` and `z` value."""

    def _meaning(self) -> list[str]:
        if (
            self.extended
            and min(self.components.values(), key=lambda c: c.pvalue).name == _SECOND_ORDER
        ):
            return ["The misfit is in the second-order terms, which weigh the most extreme rows."]
        worst = int(np.abs(self.terms["z"]).argmax())
        z = self.terms["z"][worst]
        kind = "an asymmetry" if self.terms["order"][worst] % 2 else "the weight of the joint tails"
        return [f"The largest misfit is in {self.terms['term'][worst]} (z = {z:.1f}): {kind}."]

    def _tables(self) -> dict[str, Table]:
        largest = np.argsort(-np.abs(self.terms["z"]), kind="stable")[:_SHOWN_TERMS]
        shown = Table({name: column[largest] for name, column in self.terms.items()})
        return {**super()._tables(), "Polynomials, largest first": shown}


def hermite_test(
    x: object,
    *,
    order: int = 4,
    extended: bool = False,
    method: Method = "auto",
    serial: bool = False,
    n_resamples: int | None = None,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> HermiteResult:
    """Test a Gaussian copula by the means of the mixed Hermite polynomials of its Gaussian ranks.

    Under the null all of them are zero. They span the scores of the Hermite expansion copula of
    Amengual and Sentana, and see departures that `score_test` does not look for, at the price of
    more degrees of freedom. The other options are those of `score_test`.

    Parameters
    ----------
    order
        The polynomials of orders 3 to `order` (at most 8) are tested.
    extended
        For two columns and order 4: add the second derivatives of the log density in the three
        directions in which the expansion's score vanishes. They are the component `second_order`,
        and raise the degrees of freedom from 5 to 8. "auto" then always bootstraps.
    serial
        Allow for rows that depend on their past, as in `score_test`.

    Returns
    -------
    HermiteResult
        Components `hermite` (the headline) and `order_3`, `order_4`, ... The table `terms` has
        each polynomial's z value.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> signal = rng.standard_normal(1000)
    >>> ret = np.exp(signal / 2) * rng.standard_normal(1000)
    >>> result = hermite_test({"signal": signal, "ret": ret}, n_resamples=999, rng=0)
    >>> print(result.pvalue, result.terms["term"][result.terms["z"].argmax()])
    0.001 signal * ret^2
    """
    options = {"method": method, "serial": serial, "order": order, "extended": extended}
    run = run_test(HermiteSpec, x, n_resamples, rng, workers, nan_policy, progress, **options)
    fields, powers = run.fields(), run.outcome.details["powers"]
    terms = {
        "term": np.array([term_name(row, fields["columns"]) for row in powers], dtype=object),
        "order": powers.sum(axis=1).astype(np.int64),
        "z": run.outcome.details["z"],
    }
    df = int(run.outcome.degrees_of_freedom[0])
    return HermiteResult(
        **fields, order=int(order), extended=bool(extended), df=df, terms=Table(terms)
    )


class HermiteSpec(GaussianNullSpec):
    name, function = "hermite", staticmethod(hermite_test)
    own_options: ClassVar = {
        "order": "the highest order",
        "extended": "add the second-order terms",
    }
    tables = ("terms",)
    is_quick = True

    def core_options(self) -> dict[str, Any]:
        order = check_integer("order", self.options["order"], _ORDERS[0], _ORDERS[-1])
        return super().core_options() | {"order": order}

    def descriptions(self) -> Mapping[str, str]:
        topics = {f"order_{d}": "asymmetry" if d % 2 else "tail weight" for d in _ORDERS}
        topics[_SECOND_ORDER] = "misfit in the most extreme rows"
        total, *parts = self.degrees_of_freedom.items()
        return {
            total[0]: f"any of {total[1]:,} polynomials",
            **{name: f"{topics[name]} ({df:,} polynomials)" for name, df in parts},
        }

    @property
    def size_powers(self) -> tuple[float, ...]:
        return (0,) * len(self.components)

    @property
    def has_asymptotics(self) -> bool:
        return True

    def asymptotic_notes(self, rows: int, tie_loss: float) -> list[str]:
        return super().asymptotic_notes(rows, tie_loss) + [_SLOW_NOTE] * self.options["extended"]

    def operations_per_row(self, rows: int) -> int:
        orders = (df or 0 for name, df in self.degrees_of_freedom.items() if "order_" in name)
        return 10 + sum(orders) + (30 if self.options["extended"] else 0)

    def effective_rows(self, rows: int) -> int:
        """High powers have heavy tails: each order past four needs about ten times the rows."""
        return (
            0 if self.options["extended"] else int(rows // 10 ** max(self.options["order"] - 4, 0))
        )


def term_name(powers: Floats, labels: Sequence[str]) -> str:
    factors = []
    for column in np.flatnonzero(powers).tolist():
        name = f"x{labels[column]}" if labels[column].isdigit() else labels[column]
        factors.append(name if powers[column] == 1 else f"{name}^{powers[column]:.0f}")
    return " * ".join(factors)
