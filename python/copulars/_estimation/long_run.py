"""The choice of long-run covariance estimator and of its bandwidth."""

import math
from typing import Literal, TypeAlias

from copulars._base.options import check_choice, check_integer

Hac: TypeAlias = Literal["cosine", "bartlett"]

_BARTLETT_LAGS = 5
_MAX_LAGS = 1_000_000


def check_hac(hac: object, lags: object) -> int | None:
    """Returns `lags` as a plain integer."""
    check_choice("hac", hac, ("cosine", "bartlett"))
    return None if lags is None else check_integer("lags", lags, 0, _MAX_LAGS)


def bandwidth(hac: Hac, lags: int | None, n_dates: int, n_columns: int) -> int:
    """Bartlett's lags, or the number of cosines, which is also the degrees of freedom."""
    if hac == "bartlett":
        if lags is not None and lags >= n_dates:
            raise ValueError(f"lags must be below the number of dates, {n_dates:,}, not {lags:,}")
        return _BARTLETT_LAGS if lags is None else lags
    terms = max(math.floor(0.4 * n_dates ** (2 / 3) + 1e-9), n_columns + 6)
    if lags:
        # Keep to cosines so slow that a moving sum of lags + 1 dates hardly damps them.
        terms = min(terms, max(n_dates // (2 * (lags + 1)), n_columns + 1))
    return min(terms, n_dates - 1)


def error_df(hac: str, width: int) -> float:
    """Of the t law of a mean over its long-run standard error. Bartlett's is all but normal."""
    return width if hac == "cosine" else 1e12
