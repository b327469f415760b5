"""The Hermite polynomial test of a Gaussian copula."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from copulars import _core
from copulars._base.options import (
    NanPolicy,
    Progress,
    Rng,
    check_flag,
    check_integer,
    resolve_seed,
    running,
)
from copulars._base.table import Table
from copulars._base.types import Floats
from copulars._data.samples import naming_columns, read_sample
from copulars._hypothesis.method import (
    Method,
    check_method,
    limit_notes,
    replicate_seconds,
    resample_count,
)
from copulars._results.base import HypothesisResult, result_class
from copulars._results.calibration import moment_test_fields, sample_fields

_ORDERS = range(3, 9)
_SHOWN_TERMS = 8
_SECOND_ORDER = "second_order"
_ROUGH_LIMIT = "the second-order terms near their limit very slowly; use method='bootstrap'."


@result_class
class HermiteResult(HypothesisResult):
    """The result of `hermite_test`."""

    _title = "Hermite test of a Gaussian copula"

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
    n_resamples: int | None = None,
    rng: Rng = None,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> HermiteResult:
    """Test a Gaussian copula by the means of the mixed Hermite polynomials of its Gaussian ranks.

    Under the null all of them are zero. They span the scores of the Hermite expansion copula of
    Amengual and Sentana, and see departures that `score_test` does not aim at, at the price of
    more degrees of freedom. The other options are those of `score_test`.

    Parameters
    ----------
    order
        The polynomials of orders 3 to `order` (at most 8) are tested.
    extended
        For two columns and order 4: add the second derivatives of the log density in the three
        directions in which the expansion's score vanishes. They are the component `second_order`,
        and raise the degrees of freedom from 5 to 8. "auto" then always bootstraps.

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
    n_resamples = check_method(method, n_resamples)
    sample, seed = read_sample(x, nan_policy=nan_policy), resolve_seed(rng)
    rows, columns = sample.values.shape
    degrees = component_degrees(columns, order, extended)
    terms = _core.scores.hermite_terms(columns, order)
    seconds = replicate_seconds(rows, columns, 10 + len(terms) + 30 * extended)

    with running(workers, progress, "bootstrap") as job, naming_columns(sample.labels):
        ranked = _core.ranks.RankedSample(sample.values, job)
        tie_loss = ranked.tie_loss()
        # High powers have heavy tails: each order past four needs about ten times the rows.
        effective_rows = 0 if extended else rows // 10 ** max(order - 4, 0)
        count = resample_count(
            method,
            n_resamples,
            rows=effective_rows,
            columns=columns,
            tie_loss=tie_loss,
            seconds=seconds,
        )
        if extended:
            statistics, calibration, z = _run_extended(sample.values, ranked, count, seed, job)
        else:
            statistics, calibration, z = _core.scores.hermite(ranked, order, count, seed, job)

    orders = [len(term) for term in terms]
    descriptions = {"hermite": f"any of {degrees['hermite']:,} polynomials"} | {
        f"order_{d}": f"{'asymmetry' if d % 2 else 'tail weight'} ({size:,} polynomials)"
        for d, size in Counter(orders).items()
    }
    notes = limit_notes(rows, tie_loss)
    if extended:
        descriptions[_SECOND_ORDER] = "misfit in the most extreme rows (3 polynomials)"
        notes.append(_ROUGH_LIMIT)
    names = [_term_name(term, sample.labels) for term in terms]
    return HermiteResult(
        **sample_fields(sample),
        **moment_test_fields(
            descriptions,
            "hermite",
            statistics,
            calibration,
            seed=seed,
            limit=lambda: (chi_square_tails(list(degrees.values()), statistics), notes),
        ),
        order=int(order),
        extended=bool(extended),
        df=degrees["hermite"],
        terms=Table({"term": np.array(names, dtype=object), "order": orders, "z": z}),
    )


def component_degrees(columns: int, order: int, extended: bool) -> dict[str, int]:
    """Checks the options, and gives each component's degrees of freedom."""
    orders = range(_ORDERS[0], check_integer("order", order, _ORDERS[0], _ORDERS[-1]) + 1)
    degrees = {f"order_{d}": math.comb(columns + d - 1, d) - columns for d in orders}
    if check_flag("extended", extended):
        if (columns, order) != (2, 4):
            raise ValueError(
                f"extended=True needs two columns and order 4, not {columns:,} columns and order "
                f"{order}; test a pair, or use extended=False"
            )
        degrees[_SECOND_ORDER] = 3
    return {"hermite": sum(degrees.values()), **degrees}


def _run_extended(
    values: Floats, ranked: "_core.ranks.RankedSample", count: int, seed: int, job: _core.Job
) -> tuple[list[float], _core.Calibration, list[float]]:
    test = _core.power.Test.extended_hermite(2)
    statistics = test.calibrate(values, True, 0, seed, job).observed.tolist()
    calibration = test.calibrate(values, True, count, seed, job)
    # A short run of the plain test gives the z values, recentred if ties call for it.
    return statistics, calibration, _core.scores.hermite(ranked, 4, min(count, 100), seed, job)[2]


def chi_square_tails(degrees: Sequence[int], statistics: Sequence[float] | Floats) -> Floats:
    from scipy.special import chdtrc

    return np.asarray(chdtrc(np.array(degrees), np.array(statistics)))


def _term_name(indices: Sequence[int], labels: Sequence[str]) -> str:
    names = [f"x{label}" if label.isdigit() else label for label in labels]
    powers = Counter(indices).items()
    return " * ".join(names[j] if power == 1 else f"{names[j]}^{power}" for j, power in powers)
