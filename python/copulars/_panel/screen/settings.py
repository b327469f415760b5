"""What a screen measures, as plain values, and the names of the numbers that it keeps."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from copulars._base.options import check_choice, check_integer, check_share
from copulars._estimation.long_run import check_hac
from copulars._results.adjustment import NAMES

DIRECTION = ("ic", "curvature", "extremes")
RISK = ("risk_slope", "risk_curvature", "skew_slope")
MEASURES = (*DIRECTION, *RISK)
SHAPE = MEASURES[1:]
"""These have mean zero under a Gaussian copula."""
UNCONTROLLED = tuple(f"{measure}_uncontrolled" for measure in MEASURES)
PERSISTENCE = ("autocorrelation", "turnover")

_LEAST_MIN_OBS = 5
_MOST_QUANTILES = 100
_LONGEST_HORIZON = 100_000


class ReturnHorizon(NamedTuple):
    returns: str
    horizon: int


@dataclass(frozen=True, kw_only=True)
class ScreenSettings:
    signals: tuple[str, ...] = ()
    returns: tuple[str, ...] = ()
    within: tuple[str, ...] = ()
    controls: tuple[str, ...] = ()
    horizons: tuple[int, ...]
    quantiles: int
    min_obs: int
    lags: int | None
    adjust: str
    level: float

    @classmethod
    def checked(
        cls,
        *,
        horizons: Any = 1,
        quantiles: int = 5,
        min_obs: int = 20,
        lags: int | None = None,
        adjust: str = "fdr",
        level: float = 0.05,
    ) -> Self:
        """The options alone. Reading the data fills in the names."""
        is_one = isinstance(horizons, numbers.Number | str) or not isinstance(horizons, Iterable)
        periods = [horizons] if is_one else list(horizons)
        periods = [check_integer("a horizon", period, 1, _LONGEST_HORIZON) for period in periods]
        if not periods or len(set(periods)) < len(periods):
            raise ValueError(f"horizons must list distinct numbers of dates, not {horizons!r}")
        check_choice("adjust", adjust, tuple(NAMES))
        return cls(
            horizons=tuple(periods),
            quantiles=check_integer("quantiles", quantiles, 2, _MOST_QUANTILES),
            min_obs=check_integer("min_obs", min_obs, _LEAST_MIN_OBS, 2**31),
            lags=check_hac("cosine", lags),
            adjust=adjust,
            level=check_share("level", level),
        )

    @property
    def outcomes(self) -> list[ReturnHorizon]:
        return [ReturnHorizon(name, horizon) for name in self.returns for horizon in self.horizons]

    @property
    def has_controls(self) -> bool:
        return bool(self.within or self.controls)

    @property
    def quantile_fields(self) -> tuple[str, ...]:
        return tuple(f"q{number + 1}" for number in range(self.quantiles))

    @property
    def fields(self) -> tuple[str, ...]:
        """The numbers of one date, signal and outcome, in the core's order."""
        common = ("status", "nobs", "spearman", *MEASURES, "mean_return", *self.quantile_fields)
        return (*common, *UNCONTROLLED) if self.has_controls else common

    @property
    def reach(self) -> tuple[int, int]:
        """How many dates before and after it a date's summary depends on."""
        return 1, max(self.horizons) - 1

    def overlap(self, outcome: ReturnHorizon) -> int:
        """With how many later dates' returns a date's return overlaps."""
        return (self.lags or 0) + outcome.horizon - 1
