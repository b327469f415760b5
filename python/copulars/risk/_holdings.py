"""What a portfolio holds, and so which columns and rows its risk is estimated from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from copulars._base.options import NanPolicy
from copulars._base.text import counted, listed, quoted
from copulars._base.types import Floats
from copulars._data.matching import are_positions, by_column, by_pair_of_columns, own_labels
from copulars._data.returns import Returns
from copulars._data.rows import is_default, pandas_index
from copulars.risk._first_step import FIRST_COLUMN, column_position, least_rows, open_returns

_ROUNDING = 1e-8


@dataclass(frozen=True)
class Holdings:
    returns: Returns
    """The columns that are modelled."""
    named: Mapping[str, float]
    """The weight of every column of the input."""
    market: str
    carry: float = 0.0
    """What the cash earns in a period."""
    notes: tuple[str, ...] = ()

    @property
    def weights(self) -> Floats:
        return np.array([self.named[label] for label in self.returns.table.labels])

    def without_market(self) -> Self | None:
        """If the market is not held and its gaps would cost rows, the holdings alone."""
        labels, market = self.returns.table.labels, self.returns.table.labels.index(self.market)
        others = [j for j in range(len(labels)) if j != market]
        if self.named[self.market] or not _costs_rows(self.returns, others)[market]:
            return None
        return replace(self, returns=self.returns.select(others), market=labels[others[0]])


def read_holdings(
    x: object,
    weights: Any,
    market: str | int,
    first_step: str,
    nan_policy: NanPolicy,
    *,
    in_time_order: bool = False,
) -> Holdings:
    """Cash is set aside, and so is a column that is not held if its gaps would cost rows."""
    returns = open_returns(x, first_step, in_time_order)
    labels, amounts = returns.table.labels, read_weights(weights, returns.table.labels)
    named = dict(zip(labels, amounts.tolist(), strict=True))
    position = column_position("market", market, labels)
    if first_step == "none":
        return Holdings(returns, named, labels[position])
    rates = {j: np.nanmean(c) for j, c in enumerate(returns.table.columns) if _is_cash(c)}
    held = [j for j in np.flatnonzero(amounts).tolist() if j not in rates]
    if not held:
        raise ValueError("every column held is constant, so there is no risk to estimate")
    risky = [j for j in range(len(labels)) if j not in rates]
    if position in rates:
        if market is not FIRST_COLUMN:
            raise ValueError(f"the market {quoted(labels[position])} is constant; name another")
        position = risky[0]
    if not _has_enough_rows(returns, [*held, position], first_step) and market is FIRST_COLUMN:
        position = held[0]  # The default market has too short a history to serve.
    is_costly = _costs_rows(returns, held) & (nan_policy == "omit")
    unused = [j for j in risky if is_costly[j] and j != position]
    notes = [
        f"{listed(quoted(labels[j]) for j in columns)}: {reason}."
        for columns, reason in (
            (list(rates), "taken as cash, since the return never changes"),
            (unused, "left out, for having no weight and gaps that would cost rows"),
        )
        if columns
    ]
    kept = returns.select([j for j in risky if j not in unused])
    carry = sum(amounts[j] * rate for j, rate in rates.items())
    return Holdings(kept, named, labels[position], float(carry), tuple(notes))


def _is_cash(returns: Floats) -> bool:
    """A fixed rate that was worked out from prices varies in its last digits."""
    known = returns[~np.isnan(returns)]
    if len(known) < least_rows("constant") or np.isinf(known[0]):
        return False
    return bool(known.max() <= known.min() + _ROUNDING * abs(known[0]))


def _has_enough_rows(returns: Returns, needed: list[int], first_step: str) -> bool:
    is_gap = np.isnan([returns.table.columns[j] for j in needed])
    return bool(np.count_nonzero(~is_gap.any(axis=0)) >= least_rows(first_step))


def _costs_rows(returns: Returns, needed: list[int]) -> Any:
    """For each column, whether it has a gap in a row that the needed columns have."""
    is_gap = np.isnan(np.column_stack(returns.table.columns))
    return is_gap[~is_gap[:, needed].any(axis=1)].any(axis=0)


def read_weights(weights: Any, labels: tuple[str, ...]) -> Floats:
    if weights is None:
        return np.full(len(labels), 1 / len(labels))
    index = pandas_index(weights)
    if are_positions(labels) and index is not None and weights.ndim == 1 and not is_default(index):
        weights = dict(weights)  # Nothing says that an array's columns are in the names' order.
    holdings = by_column(weights, labels, "weights", others=0.0)
    if len(holdings) != len(labels):
        raise ValueError(
            f"there are {counted(len(holdings), 'weight')} for {counted(len(labels), 'column')}; "
            "give one for each, or name the columns in a mapping"
        )
    if not np.isfinite(holdings).all() or not holdings.any():
        raise ValueError("the weights must be finite numbers, and not all zero")
    return holdings


def read_forecasts(mean: Any, covariance: Any, labels: tuple[str, ...]) -> tuple[Floats, Floats]:
    """The mean and the Cholesky factor."""
    dim, matrix = len(labels), by_pair_of_columns(covariance, labels, "covariance")
    names = own_labels(covariance)
    if are_positions(labels) and names and len(names) == dim and set(names) != set(labels):
        labels = names  # Beside an array of residuals, they say which column is which.
    vector = np.zeros(dim) if mean is None else by_column(mean, labels, "mean")
    if vector.shape != (dim,) or not np.isfinite(vector).all():
        raise ValueError(f"mean must hold {counted(dim, 'finite number')}, one for each column")
    if matrix.shape == (dim, dim) and np.isfinite(matrix).all():
        is_symmetric = np.abs(matrix - matrix.T).max() <= 1e-8 * np.abs(matrix).max()
        if is_symmetric and np.linalg.eigvalsh(matrix)[0] > 1e-14 * np.abs(matrix).max():
            return vector, np.asarray(np.linalg.cholesky(matrix), np.float64)
    raise ValueError(f"covariance must be a symmetric positive definite {dim} by {dim} matrix")
