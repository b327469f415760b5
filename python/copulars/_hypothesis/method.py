"""What `method="auto"` and `n_resamples=None` mean for the tests of a Gaussian copula.

The choice rests on a fixed model of the cost, never on a clock, so it is the same everywhere.
"""

import math
from typing import Literal, TypeAlias

from copulars._base.options import check_choice, check_resamples

Method: TypeAlias = Literal["auto", "bootstrap", "asymptotic"]

_RESAMPLE_COUNTS = ((9999, 3.0), (999, 30.0), (199, math.inf))
"""Each count, and the seconds of one core that it may take."""
_QUICK_SECONDS = 1.0
_TRUSTED_ROWS_PER_SQUARED_COLUMN = 5000
_MOST_TIE_DRIFT = 0.03


def check_method(method: object, n_resamples: object) -> int | None:
    check_choice("method", method, ("auto", "bootstrap", "asymptotic"))
    return None if n_resamples is None else check_resamples(n_resamples)


def replicate_seconds(rows: int, columns: int, terms: int = 0) -> float:
    """About what one replicate costs; `terms` are further operations on each row."""
    per_row = 10 if columns == 2 else columns * (15 + 0.1 * columns)
    return 1e-9 * (rows * (per_row + 0.5 * terms) + columns**2 * (0.3 * columns + terms))


def ties_spoil_limit(rows: int, tie_loss: float) -> bool:
    """Ties move the scores' null mean by up to about three times the variance they take away."""
    return tie_loss * math.sqrt(rows) > _MOST_TIE_DRIFT


def resample_count(
    method: Method,
    n_resamples: int | None,
    *,
    rows: int,
    columns: int,
    tie_loss: float,
    seconds: float,
) -> int:
    """How many replicates of `seconds` each to draw; 0 means that the limit is used."""
    if method == "asymptotic":
        return 0
    if n_resamples is not None:
        return n_resamples
    is_large = rows >= _TRUSTED_ROWS_PER_SQUARED_COLUMN * columns**2
    is_slow = seconds * _RESAMPLE_COUNTS[0][0] > _QUICK_SECONDS
    if method == "auto" and is_large and is_slow and not ties_spoil_limit(rows, tie_loss):
        return 0
    return next(count for count, budget in _RESAMPLE_COUNTS if count * seconds <= budget)


def limit_notes(rows: int, tie_loss: float) -> list[str]:
    """For a result whose p-values come from the limit."""
    if not ties_spoil_limit(rows, tie_loss):
        return []
    return ["the data have enough ties to distort these p-values; use method='bootstrap'."]
