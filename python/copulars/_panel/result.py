"""The result of a panel test, and its wording."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import field, replace
from typing import Any

import numpy as np

from copulars._base.table import FrozenMapping, Table
from copulars._base.text import counted, format_cell, listed, quoted
from copulars._base.types import Floats
from copulars._hypothesis.score_components import departures
from copulars._results.base import HypothesisResult, result_class
from copulars._results.summary import LEVEL, Summary


@result_class
class PanelResult(HypothesisResult):
    """The result of `panel_test`. `nobs` counts the complete rows of the dates that were tested."""

    _title = "Panel score test of a Gaussian copula"

    n_dates: int
    options: Mapping[str, Any]
    """`correlation`, `debias`, `hac`, `lags` and `min_obs`, as they were given."""
    bandwidth: int
    """The number of cosines, which is the degrees of freedom; or Bartlett's lags."""
    correlation: Floats
    """The mean of the dates' Gaussian rank correlation matrices."""
    mean_scores: Floats
    """The kurtosis score, then each column's skewness score."""
    correlations: Table
    """Mean Gaussian rank, Spearman and Pearson correlations, with long-run standard errors."""
    dates: Table
    """Each tested date's size, correlations, scores, and own `kt_at` with its p-value."""
    skipped: Table
    """The other dates, with the reason."""
    groups: Mapping[Hashable, "PanelResult"] = field(default_factory=FrozenMapping)

    def _null(self) -> str:
        return "on each date the copula is Gaussian"

    def _data_fact(self) -> str:
        first, last = map(format_cell, self.dates["date"][[0, -1]])
        rows = counted(self.nobs, "pair" if len(self.columns) == 2 else "row")
        dropped = f"; {counted(self.n_dropped, 'incomplete row')} dropped" if self.n_dropped else ""
        return (
            f"{counted(self.n_dates, 'date')} ({first} to {last}), "
            f"{rows} of {listed(self.columns)}{dropped}"
        )

    def _method_fact(self) -> str:
        is_cosine = self.options["hac"] == "cosine"
        parts = [
            f"{self.options['correlation'].replace('_', '-')} correlation",
            f"debiased (seed {self.seed})" if self.options["debias"] else "not debiased",
            f"errors from {counted(self.bandwidth, 'cosine' if is_cosine else 'Bartlett lag')}",
        ]
        return ", ".join(parts)

    def _meaning(self) -> list[str]:
        return departures(self.components, self.mean_scores, self.correlation, self.columns)

    def _tables(self) -> dict[str, Table]:
        tables = {**super()._tables(), "Mean correlations": self.correlations}
        if self.groups:
            results = self.groups.values()
            tables["Groups (p-values not adjusted for their number)"] = Table(
                {
                    "group": np.fromiter(self.groups, object, len(results)),
                    "n_dates": [result.n_dates for result in results],
                    "nobs": [result.nobs for result in results],
                    "correlation": [result.correlation[0, 1] for result in results],
                    "statistic": [result.statistic for result in results],
                    "pvalue": [result.pvalue for result in results],
                }
            )
        return tables

    def _summarise(self) -> Summary:
        summary = super()._summarise()
        skips = skip_notes(self.skipped)
        verdict = [*summary.verdict, *self._direction()]
        return replace(summary, verdict=verdict, notes=[*skips, *summary.notes])

    def _direction(self) -> list[str]:
        if len(self.columns) != 2:
            return []
        rho, error, pvalue = (self.correlations[k][0] for k in ("estimate", "stderr", "pvalue"))
        first, second = map(quoted, self.columns)
        reading = f"on average a high {first} goes with a {'high' if rho > 0 else 'low'} {second}"
        return [
            f"The Gaussian rank correlation is {rho:.4f} (standard error {error:.4f}): "
            f"{reading if pvalue <= LEVEL else 'not clearly different from zero'}."
        ]


def skip_notes(skipped: Table) -> list[str]:
    reasons = Counter(skipped["reason"]).most_common()
    return [f"{counted(count, 'date')} skipped: {reason}." for reason, count in reasons]
