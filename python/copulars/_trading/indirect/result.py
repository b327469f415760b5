"""The result of indirect inference, and its wording."""

from collections.abc import Hashable, Mapping
from dataclasses import field
from typing import Any

import numpy as np

from copulars._base.options import check_number
from copulars._base.table import FrozenMapping, Table
from copulars._base.text import counted
from copulars._estimation.fit import flattened
from copulars._panel.indirect.errors import Uncertainty
from copulars._panel.result import skip_notes
from copulars._results.base import Result, result_class
from copulars._results.summary import Summary
from copulars._trading.transitions import describe_rule, transition_matrix
from copulars.copulas._base import Copula, Value
from copulars.copulas._names import family_title


@result_class
class IndirectResult(Result):
    """A copula fitted by `fit_indirect`. Nothing is tested, so `statistic` and `pvalue` are None.

    `n_resamples` counts the simulated copies of the data.
    """

    family: str
    copula: Copula
    params: Mapping[str, Value]
    """By the names that the copula's constructor takes. `rho` is a matrix beyond two columns."""
    stderr: Mapping[str, Value]
    """Shaped like `params`; NaN for a parameter on a boundary."""
    converged: bool
    on_boundary: bool
    n_dates: int
    """One for a single sample."""
    stderr_df: float
    """The degrees of freedom of the t quantiles that go with `stderr`; infinite for normal ones."""
    options: Mapping[str, Any]
    moments: Table
    """Each moment in the data and under the fit, with the standard error of the gap."""
    skipped: Table
    """The dates that were left out, with the reason."""
    groups: Mapping[Hashable, "IndirectResult"] = field(default_factory=FrozenMapping)
    _uncertainty: Uncertainty

    def conf_int(self, confidence: float = 0.95) -> Table:
        """Columns `parameter`, `estimate`, `stderr`, `lower` and `upper`.

        The limits stay within the family, and need not be symmetric about the estimate.
        """
        if not 0 < check_number("confidence", confidence) < 1:
            raise ValueError(f"confidence must be between 0 and 1, such as 0.95, not {confidence}")
        estimates = flattened(self.params, self.columns)
        values = np.array(list(estimates.values()))
        lower, upper = self._uncertainty.interval(confidence)
        columns: dict[str, Any] = {
            "parameter": list(estimates),
            "estimate": values,
            "stderr": list(flattened(self.stderr, self.columns).values()),
            "lower": np.minimum(lower, values),
            "upper": np.maximum(upper, values),
        }
        return Table(columns)

    def _summarise(self) -> Summary:
        dates = f"{counted(self.n_dates, 'date')}, " if self.n_dates > 1 else "one sample, "
        copies = f"{self.n_resamples:,} simulated {'copy' if self.n_resamples == 1 else 'copies'}"
        facts = {
            "Data": dates + self._data_fact(),
            "Method": f"rank correlations and scores matched on {copies}, seed {self.seed}",
        }
        tables = {"Parameters, with 95% limits": self.conf_int(), "Moments": self.moments}
        if self.groups:
            tables["Groups"] = self._group_table()
        skips = skip_notes(self.skipped)
        title = f"Indirect fit of the {family_title(self.family)}"
        return Summary(title, facts, [self._verdict()], tables, [*skips, *self.notes])

    def _verdict(self) -> str:
        if not self.converged:
            sentences = ["The fit did not converge."]
        elif self.on_boundary:
            sentences = ["The fit is on a boundary of the family, so not every moment is matched."]
        else:
            sentences = [f"The moments are matched at {self.params['df']:.3g} degrees of freedom."]
        if self.copula.dim == 2:
            rule = describe_rule(transition_matrix(self.copula))
            sentences.append(f"With the first column as a signal for the second, it says: {rule}.")
        return " ".join(sentences)

    def _group_table(self) -> Table:
        results = self.groups.values()
        rows = [flattened(result.params, self.columns) for result in results]
        columns: dict[str, Any] = {
            "group": np.fromiter(self.groups, object, len(results)),
            "nobs": [result.nobs for result in results],
            **{name: [row[name] for row in rows] for name in rows[0]},
            "on_boundary": [result.on_boundary for result in results],
            "converged": [result.converged for result in results],
        }
        return Table(columns)

    def __repr__(self) -> str:
        flags = "" if self.converged else ", converged=False"
        flags += ", on_boundary=True" if self.on_boundary else ""
        return f"IndirectResult({self.copula!r}, nobs={self.nobs}{flags})"
