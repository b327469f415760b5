"""`portfolio_risk` and its result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulars._base.options import NanPolicy
from copulars._base.table import FrozenMapping, Table
from copulars._base.text import counted, quoted
from copulars._base.types import Floats
from copulars._data.columns import array_numbers, vector_numbers
from copulars._results.base import Result, result_class
from copulars._results.cautions import clustering_notes
from copulars._results.summary import Summary
from copulars.risk import _figures
from copulars.risk._families import StudentLaw
from copulars.risk._figures import RiskFigure
from copulars.risk._first_step import (
    FirstStepName,
    Given,
    column_position,
    read_returns,
    take_first_step,
)
from copulars.risk._shape import (
    EstimatorName,
    FamilyName,
    ShapeResult,
    check_levels,
    check_options,
    critical_value,
    estimate_shape,
)
from copulars.risk._tails import check_level

TITLES = {
    "var": "Value at risk",
    "es": "Expected shortfall",
    "covar": "Exposure CoVaR of the portfolio hedged against the market",
    "covar_unhedged": "CoVaR of the whole portfolio",
}


@result_class
class RiskResult(Result):
    """What `portfolio_risk` returns. Figures are next period's losses, so usually positive."""

    var: RiskFigure
    """The fitted family's, at the first level; so are `es` and `covar`."""
    es: RiskFigure
    covar: RiskFigure | None
    """None if the portfolio holds nothing but the market."""
    figures: Table
    """Columns `measure`, `level`, `method`, `estimate`, `lower` and `upper`."""
    levels: tuple[float, ...]
    market_level: float | None
    confidence: float
    weights: Mapping[str, float]
    market: str
    mean: float
    """The portfolio's forecast for the next period; so are `volatility` and `beta`."""
    volatility: float
    beta: float
    family: str
    estimator: str
    shape: ShapeResult
    history: Table = field(repr=False)
    """In each row, the portfolio's `return`, its `mean` and `volatility`, and the fitted `var`."""

    def _summarise(self) -> Summary:
        level = self.levels[0]
        facts = {
            "Data": self._data_fact(),
            "First step": self.shape._first_step_description,
            "Shape": f"{self.shape._in_words()}, by {self.shape._method_fact()}",
            "Forecast": f"mean {self.mean:.4g}, volatility {self.volatility:.4g}, "
            f"beta {self.beta:.3g} on {quoted(self.market)}",
        }
        breaches = int(np.count_nonzero(self.history["return"] < -self.history["var"]))
        verdict = (
            f"Next period's loss exceeds {self.var.estimate:.4g} with probability "
            f"{100 * level:g}%, and then averages {self.es.estimate:.4g}. In the sample the "
            f"model's VaR was exceeded {counted(breaches, 'time')}, against "
            f"{level * self.nobs:.1f} expected."
        )
        if self.covar is not None:
            verdict += (
                f" With {quoted(self.market)} in its worst {100 * (self.market_level or level):g}%,"
                f" the VaR of the portfolio hedged against it is {self.covar.estimate:.4g}."
            )
        tables = {}
        for measure, title in TITLES.items():
            if (rows := self.figures["measure"] == measure).any():
                columns = {k: v[rows] for k, v in self.figures.items() if k != "measure"}
                tables[f"{title}, with {100 * self.confidence:g}% intervals"] = Table(columns)
        return Summary("Portfolio risk", facts, [verdict], tables, self.notes)


def portfolio_risk(
    returns: object,
    weights: ArrayLike | Mapping[Any, float] | None = None,
    *,
    level: float | Sequence[float] = (0.01, 0.05),
    family: FamilyName = "t",
    estimator: EstimatorName = "ml",
    first_step: FirstStepName = "constant",
    market: str | int = 0,
    market_level: float | None = None,
    confidence: float = 0.95,
    mean: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    nan_policy: NanPolicy = "omit",
) -> RiskResult:
    """Next period's value at risk, expected shortfall and exposure CoVaR, with intervals.

    Each figure is the loss -(mean + volatility q), where q comes from the fitted spherical
    family, from the Gaussian, or from the sample (plain and symmetrised). Exposure CoVaR is the
    VaR of the portfolio hedged against the market, while the market is in its own lower tail
    (Amengual, Fiorentini and Sentana, "Sequential Estimation of Shape Parameters in Multivariate
    Dynamic Models"). The intervals hold the error in the mean, the volatility and the shape.

    Parameters
    ----------
    returns : array or frame
        A column for each asset, oldest row first.
    weights : sequence or mapping, optional
        One for each column, or by column name with the others zero. They are not rescaled, so
        amounts of money give losses in money. By default they are equal and add to one.
    level : float or sequence of floats
        The chance of a worse loss: 0.01 for 99% VaR.
    family, estimator, first_step
        As in `fit_shape`.
    market : str or int
        The market's column, by default the first. Its weight may be zero.
    market_level : float, optional
        The probability of the market's tail in CoVaR; by default `level`.
    confidence : float
        Of the intervals.
    mean, covariance : array, optional
        With ``first_step="none"``, `returns` holds your model's standardised residuals and these
        are its forecasts, whose error the intervals leave out.
    nan_policy : {"omit", "raise"}

    Returns
    -------
    RiskResult
        `var`, `es` and `covar`, each with `estimate`, `lower` and `upper`; the table `figures`
        of every measure, level and method; and the fitted `shape`.

    Examples
    --------
    >>> from copulars import risk
    >>> returns = risk.StudentT(10, dim=3).sample(2500, rng=1) / 100
    >>> result = risk.portfolio_risk(returns, [0, 0.6, 0.8], level=0.01)
    >>> result.var.lower < 0.02472 < result.var.upper
    True
    """
    order = check_options(family, estimator, None)
    levels, critical = check_levels(level), critical_value(confidence)
    if market_level is not None:
        market_level = check_level("market_level", market_level)
    if (first_step == "none") != (covariance is not None) or (
        mean is not None and covariance is None
    ):
        raise ValueError(
            "first_step='none' and your model's forecast of the covariance (and optionally of the "
            "mean) go together; give both or neither"
        )
    sample = read_returns(returns, first_step, nan_policy)
    holdings = _read_weights(weights, sample.labels)
    step = take_first_step(sample, first_step, market)
    if isinstance(step, Given):
        step.mean, step.root = _read_forecasts(mean, covariance, sample.n_columns)
    shape = estimate_shape(step, first_step, family, estimator, order)

    exposure = step.exposure(holdings)
    whole, market_position = _figures.whole_position(exposure), _figures.market_position(exposure)
    measures = {"var": ("var", whole), "es": ("es", whole)}
    if 1 - whole.correlation**2 > 1e-9:
        measures["covar"] = "covar", _figures.hedged_position(exposure)
        measures["covar_unhedged"] = "covar", whole
    law = shape.distribution._law
    has_stderr = not (shape.on_boundary or shape.tails_too_heavy)
    models = {
        family: (law, shape._influence if has_stderr else None),
        "gaussian": (StudentLaw(0, law.dim), None),
    }
    found: dict[tuple[str, float, str], RiskFigure] = {}
    for name, (measure, position) in measures.items():
        for tail in levels:
            asked = measure, tail, market_level or tail, critical
            for method, (model, influence) in models.items():
                figure = _figures.parametric_figure(position, model, influence, *asked)
                if shape.tails_too_heavy or not figure.lower < figure.upper:
                    figure = RiskFigure(figure.estimate, math.nan, math.nan)
                found[name, tail, method] = figure
            for method, symmetrised in ("historical", False), ("symmetrised", True):
                found[name, tail, method] = _figures.historical_figure(
                    position, market_position, symmetrised, *asked
                )

    notes = list(shape.notes)
    if shape.on_boundary and not shape.tails_too_heavy:
        notes.append("the intervals therefore treat the shape as known.")
    if first_step == "none":
        notes.append("the intervals treat your mean and covariance as known.")
    if first_step == "constant" and clustering_notes(sample):
        notes.append(
            "volatility clusters strongly, so these figures describe an average period rather than "
            "the next, and the intervals are too narrow; use first_step='garch' or 'market'."
        )
    if "covar" not in measures:
        notes.append("the portfolio holds only the market, so it has no CoVaR.")
    if any(math.isnan(f.upper) for key, f in found.items() if key[2] not in models):
        notes.append("a historical figure or limit is missing where too few rows lie in its tail.")
    quantile = shape.distribution.var_quantile(levels[0])
    history = {
        "return": whole.returns,
        "mean": whole.mean[:-1],
        "volatility": whole.volatility[:-1],
    }
    return RiskResult(
        nobs=shape.nobs,
        n_dropped=shape.n_dropped,
        columns=shape.columns,
        method=shape.method,
        notes=tuple(notes),
        var=found["var", levels[0], family],
        es=found["es", levels[0], family],
        covar=found.get(("covar", levels[0], family)),
        figures=_tabulate(found),
        levels=tuple(levels),
        market_level=market_level,
        confidence=float(confidence),
        weights=FrozenMapping(dict(zip(sample.labels, holdings.tolist(), strict=True))),
        market=sample.labels[step.market],
        mean=float(whole.mean[-1]),
        volatility=float(whole.volatility[-1]),
        beta=float(exposure.path[3, -1]),
        family=family,
        estimator=estimator,
        shape=shape,
        history=Table({**history, "var": -(history["mean"] + history["volatility"] * quantile)}),
    )


def _tabulate(found: Mapping[tuple[str, float, str], RiskFigure]) -> Table:
    names = "measure", "level", "method", "estimate", "lower", "upper"
    rows = [(*key, figure.estimate, figure.lower, figure.upper) for key, figure in found.items()]
    return Table(dict(zip(names, zip(*rows, strict=True), strict=True)))


def _read_weights(weights: Any, labels: tuple[str, ...]) -> Floats:
    if weights is None:
        return np.full(len(labels), 1 / len(labels))
    # A pandas Series counts as named unless its index is the default one.
    is_named = hasattr(weights, "items") and (
        isinstance(weights, Mapping) or list(weights.keys()) != list(range(len(weights)))
    )
    if is_named:
        names, amounts = zip(*weights.items(), strict=True) if len(weights) else ((), ())
        holdings = np.zeros(len(labels))
        positions = np.array([column_position("weights", k, labels) for k in names], dtype=int)
        np.add.at(holdings, positions, vector_numbers(list(amounts), "weights"))
    else:
        holdings = vector_numbers(weights if np.ndim(weights) else [weights], "weights")
    if len(holdings) != len(labels):
        raise ValueError(
            f"there are {counted(len(holdings), 'weight')} for {counted(len(labels), 'column')}; "
            "give one for each, or name the columns in a mapping"
        )
    if not np.isfinite(holdings).all() or not holdings.any():
        raise ValueError("the weights must be finite numbers, and not all zero")
    return np.array(holdings, dtype=np.float64)


def _read_forecasts(mean: Any, covariance: Any, dim: int) -> tuple[Floats, Floats]:
    """The mean and the Cholesky factor."""
    vector = np.zeros(dim) if mean is None else np.atleast_1d(array_numbers(mean, "mean"))
    matrix = np.atleast_2d(array_numbers(covariance, "covariance")).astype(np.float64)
    if vector.shape != (dim,) or not np.isfinite(vector).all():
        raise ValueError(f"mean must hold {counted(dim, 'finite number')}, one for each column")
    if matrix.shape == (dim, dim) and np.isfinite(matrix).all():
        is_symmetric = np.abs(matrix - matrix.T).max() <= 1e-8 * np.abs(matrix).max()
        if is_symmetric and np.linalg.eigvalsh(matrix)[0] > 1e-14 * np.abs(matrix).max():
            return vector.astype(np.float64), np.asarray(np.linalg.cholesky(matrix), np.float64)
    raise ValueError(f"covariance must be a symmetric positive definite {dim} by {dim} matrix")
