"""The walk forward. A date's rules see earlier dates only, and its trades its own signals only."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.table import Table
from copulars._base.text import counted
from copulars._base.types import Floats
from copulars._data.panels.sections import Panel, Sections
from copulars._estimation.result import flattened
from copulars._panel.indirect.search import at_bounds, solve
from copulars._panel.indirect.target import History
from copulars._trading.backtest.book import Assets, Book, neutral_weights
from copulars._trading.transitions import (
    Sides,
    buckets,
    describe_rule,
    rule_of,
    transition_matrix,
    uniform_ranks,
)
from copulars.copulas import Gaussian

STRATEGIES = ("copula", "gaussian", "quantile")


@dataclass(frozen=True)
class Schedule:
    """The checked options of `backtest`."""

    family: str
    min_dates: int
    window: int | None
    refit_every: int
    gap: int
    cost: float
    quantile: float
    periods_per_year: float | None
    signal_cuts: tuple[float, ...]
    return_cuts: tuple[float, ...]
    n_resamples: int | None


@dataclass(frozen=True)
class Rules:
    """For each strategy, the cuts of the signal's rank and the side in each bucket."""

    cuts: list[Floats]
    sides: list[Sides]
    record: dict[str, Any]

    def apply(self, signal: Floats) -> Sides:
        ranks = uniform_ranks(signal)
        pairs = zip(self.cuts, self.sides, strict=True)
        return np.array([sides[buckets(ranks, cuts)] for cuts, sides in pairs])


@dataclass(frozen=True)
class Walk:
    """The arrays have a row for each traded date and a column for each strategy."""

    dates: NDArray[Any]
    gross: Floats
    turnover: Floats
    is_invested: NDArray[np.bool_]
    fits: Table
    positions: Table
    nobs: int
    n_unsignalled: int
    n_unpriced: int
    """Assets that some strategy held on a date for which they have no return."""


def first_traded(history: History, plan: Schedule) -> int:
    n_dates, n_usable = len(history.summaries.dates), len(history.usable)
    if n_usable >= plan.min_dates:
        first = int(history.usable[plan.min_dates - 1]) + 1 + plan.gap
        if first + 2 <= n_dates:
            return first
    skips = (
        f" ({n_dates - n_usable:,} skipped: {history.commonest_skip()})"
        if n_usable < n_dates
        else ""
    )
    raise ValueError(
        f"too few dates: the backtest needs {plan.min_dates:,} usable dates to learn from, a gap "
        f"of {plan.gap:,} and 2 to trade, but there are {counted(n_dates, 'date')}{skips}; "
        "add dates or lower min_dates"
    )


def walk_forward(
    panel: Panel,
    sections: Sections,
    history: History,
    assets: Assets | None,
    plan: Schedule,
    min_obs: int,
    on_date: Callable[[], None],
) -> Walk:
    first, all_rows = first_traded(history, plan), np.arange(len(panel.columns[0]))
    dates, (signal, returns) = sections.dates[first:], panel.columns
    book = Book(len(STRATEGIES), len(assets.labels) if assets else 0)
    gross, turnover, exposure = np.full((3, len(dates), len(STRATEGIES)), np.nan)
    records, held_rows, held_sides = [], [], []
    n_unsignalled = n_unpriced = 0
    for step, date in enumerate(dates):
        if step % plan.refit_every == 0:
            rules = _learn(history, plan, first + step, panel.labels)
            records.append({"date": date, **rules.record})
        listed = all_rows[sections.rows_of(first + step)]
        # Whether a return will be missing is not known yet, so it cannot narrow the choice.
        rows = listed[~np.isnan(signal[listed])]
        n_unsignalled += len(listed) - len(rows)
        # One order for the sums, however the rows came.
        rows = rows[
            np.argsort(assets.codes[rows]) if assets else np.lexsort((returns[rows], signal[rows]))
        ]
        sides = rules.apply(signal[rows]) * np.int8(len(rows) >= min_obs)
        weights, earned = neutral_weights(sides), returns[rows]
        n_unpriced += int(weights[:, np.isnan(earned)].any(axis=0).sum())
        gross[step] = (weights * np.nan_to_num(earned)).sum(axis=1)
        exposure[step] = np.abs(weights).sum(axis=1)
        if assets:
            turnover[step] = book.rebalance(assets.codes[rows], weights)
        held_rows.append(rows)
        held_sides.append(sides)
        on_date()
    rows = np.concatenate(held_rows)
    positions = {
        "date": np.repeat(dates, list(map(len, held_rows))),
        **({"id": assets.labels[assets.codes[rows]]} if assets else {"row": rows}),
        **dict(zip(STRATEGIES, np.hstack(held_sides), strict=True)),
    }
    fits = Table({name: [record[name] for record in records] for name in records[0]})
    return Walk(
        dates,
        gross,
        turnover,
        exposure > 0,
        fits,
        Table(positions),
        len(rows),
        n_unsignalled,
        n_unpriced,
    )


def _learn(history: History, plan: Schedule, section: int, labels: tuple[str, ...]) -> Rules:
    stop = int(np.searchsorted(history.usable, section - plan.gap))
    start = 0 if plan.window is None else max(stop - plan.window, 0)
    target = history.target(plan.family, start, stop)
    solution = solve(target, plan.n_resamples or target.default_copies())
    copula, correlation = target.model.copula(solution.point), float(target.dates.gaussian.mean())
    fitted, gaussian = (
        transition_matrix(one, signal_cuts=plan.signal_cuts, return_cuts=plan.return_cuts)
        for one in (copula, Gaussian(correlation))
    )
    record = {
        "n_dates": target.n_dates,
        "correlation": correlation,
        **flattened(copula.params, labels),
        "on_boundary": bool(np.any(at_bounds(target.model, solution.point))),
        "converged": solution.converged,
        "rule": describe_rule(fitted, plan.signal_cuts),
    }
    tail = min(plan.quantile, 0.5 - 1e-11)  # The median itself is in neither half.
    cuts, tails = np.array(plan.signal_cuts), np.array([tail, 1 - tail])
    by_quantile = (np.sign(correlation) * np.array([-1, 0, 1])).astype(np.int8)
    return Rules([cuts, cuts, tails], [rule_of(fitted), rule_of(gaussian), by_quantile], record)
