"""What could not be measured, and why."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.table import Table
from copulars._base.text import counted, listed, quoted
from copulars._panel.screen.errors import least_dates
from copulars._panel.screen.settings import SHAPE, ScreenSettings
from copulars._panel.screen.summaries import CellStatus, ScreenSummaries

_REASONS = {
    CellStatus.PENDING: "the horizon runs past the last date",
    CellStatus.NO_RETURN: "the return is missing for every asset",
    CellStatus.NO_SIGNAL: "the signal is missing for every asset",
    CellStatus.TOO_FEW_ROWS: "too few assets (under {min_obs:,})",
    CellStatus.CONSTANT_SIGNAL: "the signal is constant",
    CellStatus.CONSTANT_RETURN: "the return is constant",
    CellStatus.TOO_MANY_CONTROLS: "too few assets for so many labels and controls",
    CellStatus.CONTROLS_SPAN_SIGNAL: "the controls leave nothing of the signal",
    CellStatus.CONTROLS_SPAN_RETURN: "the controls leave nothing of the return",
    CellStatus.TWO_SIGNAL_VALUES: (
        "the signal has two values, too few for curvature, extremes and risk_curvature"
    ),
    CellStatus.TWO_RETURN_VALUES: "the return has two values, too few for the measures of risk",
    CellStatus.THREE_SIGNAL_VALUES: "the signal has three values, too few for extremes",
    CellStatus.THREE_RETURN_VALUES: "the return has three values, too few for skew_slope",
}
_NO_VARIATION = "no p-value, as the measures are the same on every date"


def reason_for(status: int, settings: ScreenSettings) -> str:
    reason = _REASONS[CellStatus(status)].format(min_obs=settings.min_obs)
    if status == CellStatus.TOO_FEW_ROWS and settings.has_controls:
        return f"{reason} have the signal, a return and every control"
    return reason


def row_keys(settings: ScreenSettings, rows: NDArray[np.intp]) -> dict[str, NDArray[Any]]:
    """The signal, return and horizon of some rows of the table `measures`."""
    signals, outcomes = np.divmod(rows, len(settings.outcomes))
    returns, horizons = np.divmod(outcomes, len(settings.horizons))
    return {
        "signal": np.array(settings.signals, object)[signals],
        "returns": np.array(settings.returns, object)[returns],
        "horizon": np.array(settings.horizons)[horizons],
    }


def skipped_table(
    summaries: ScreenSummaries, settings: ScreenSettings, measures: Mapping[str, NDArray[Any]]
) -> Table:
    """A row for each run of adjacent dates that share a reason, and for each missing test."""
    n_dates = len(summaries.dates)
    status = summaries.cells[..., 0].reshape(n_dates, -1).T.astype(np.int8)
    starts = np.flatnonzero(np.diff(status, axis=1, prepend=-1))
    lengths = np.diff(starts, append=status.size)
    codes = status.ravel()[starts]
    starts, lengths, codes = (
        values[codes != CellStatus.MEASURED] for values in (starts, lengths, codes)
    )
    wordings = np.array(["", *(reason_for(code, settings) for code in _REASONS)], object)
    untested = _untested(settings, measures)
    rows, first = np.divmod(np.append(starts, n_dates * np.fromiter(untested, int)), n_dates)
    lengths = np.append(lengths, np.full(len(untested), n_dates))
    columns = {
        **row_keys(settings, rows),
        "date": summaries.dates[first],
        "last_date": summaries.dates[first + lengths - 1],
        "n_dates": lengths,
        "reason": np.append(wordings[codes], np.array(list(untested.values()), object)),
    }
    order = np.argsort(rows, kind="stable")
    return Table({name: values[order] for name, values in columns.items()})


def main_reasons(
    summaries: ScreenSummaries, settings: ScreenSettings, measures: Table
) -> dict[int, str]:
    """For each row of `measures` whose `ic` has no p-value, the chief reason."""
    status = summaries.cells[..., 0].reshape(len(summaries.dates), -1).astype(np.int8)
    reasons = _untested(settings, measures)
    for row in np.flatnonzero(measures["n_dates"] == 0).tolist():
        counts = np.bincount(status[:, row], minlength=len(CellStatus)).astype(float)
        counts[CellStatus.PENDING] /= len(status) + 1
        reasons[row] = reason_for(int(counts.argmax()), settings)
    return {row: text for row, text in reasons.items() if np.isnan(measures["ic_pvalue"][row])}


def _untested(settings: ScreenSettings, measures: Mapping[str, NDArray[Any]]) -> dict[int, str]:
    """Why rows that were measured on some dates lack a test."""
    reasons, outcomes = {}, settings.outcomes
    has_shape = np.any([~np.isnan(measures[name]) for name in SHAPE], axis=0)
    lacks_ic = np.isnan(measures["ic_pvalue"])
    lacks_test = lacks_ic | (has_shape & np.isnan(measures["shape_pvalue"]))
    for row in np.flatnonzero(lacks_test & (measures["n_dates"] > 0)).tolist():
        overlap = settings.overlap(outcomes[row % len(outcomes)])
        least = least_dates(overlap, 1 if lacks_ic[row] else len(SHAPE))
        test = "a p-value" if lacks_ic[row] else "the joint test of shape"
        is_short = measures["n_dates"][row] < least
        reasons[row] = f"too few dates for {test} (under {least:,})" if is_short else _NO_VARIATION
    return reasons


def skip_notes(skipped: Table, settings: ScreenSettings) -> list[str]:
    """A sentence for each reason. Dates whose returns are still to come need none."""
    most: dict[str, dict[tuple[str, str, int], int]] = defaultdict(lambda: defaultdict(int))
    columns = (
        skipped[name].tolist() for name in ("reason", "signal", "returns", "horizon", "n_dates")
    )
    for reason, signal, returns, horizon, count in zip(*columns, strict=True):
        most[reason][signal, returns, horizon] += count
    most.pop(_REASONS[CellStatus.PENDING], None)
    notes = []
    for reason, counts in most.items():
        signals = dict.fromkeys(signal for signal, _, _ in counts)
        is_all = len(signals) == len(settings.signals) > 1
        who = "all signals" if is_all else listed(map(quoted, signals), 3)
        up_to = "up to " if len(set(counts.values())) > 1 else ""
        notes.append(f"{who}, on {up_to}{counted(max(counts.values()), 'date')}: {reason}.")
    return notes
