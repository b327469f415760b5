"""When to stop simulating: a sequential Monte Carlo test of all pairs at once.

Every null gets a first round of replicates. A pair is undecided while its simulation error could
change its verdict after adjustment. The nulls of such pairs grow, until none is left or they have
reached their cap.
"""

import numpy as np
from numpy.typing import NDArray

from copulars._base.options import MAX_RESAMPLES
from copulars._base.tasks import Executor
from copulars._base.types import Floats
from copulars._pairwise.nulls import Nulls
from copulars._pairwise.observation import Integers
from copulars._results.adjustment import adjusted, harshest_factor

_QUICK_EFFORT = 10
"""A quick test multiplies the next four budgets, which count replicates, by this."""
_FIRST_ROUND_BUDGET = 200_000
"""Shared among the nulls."""
_FIRST_ROUND_MOST = 1000
_CHEAP_NULL = 100_000
"""Up to here a null may grow well past what the adjustment strictly needs."""
_OWN_BUDGET = 2_000_000
"""For all pairs' own bootstraps together; they may always grow once."""

_FIRST_ROUND_LEAST = 200
_PER_SHARING_PAIR = 4
"""A node's simulation error is common to its pairs, so it gets this many more for each."""
_GROWTH = 4
_CAP_MULTIPLES = (1.25, 20)
"""Of the replicates that the adjustment needs: the cap for a costly null, and for a cheap one."""
_STANDARD_ERRORS = 3
_PRECISE_COUNT = 100
"""This many exceedances give a p-value to 10%."""


def simulate_until_decided(
    nulls: Nulls, headline: Integers, adjust: str, level: float, is_quick: bool, executor: Executor
) -> None:
    effort = _QUICK_EFFORT if is_quick else 1
    pairs_served = np.array([node.weights.sum() for node in nulls.nodes])
    for_nodes = (_PER_SHARING_PAIR * pairs_served).astype(np.int64)
    for_nodes += _first_round(len(nulls.nodes), effort)
    for_own = np.full(len(nulls.own), _first_round(len(nulls.own), effort))
    own_budget = max(_OWN_BUDGET * effort, _GROWTH * int(for_own.sum()))
    while (for_nodes > nulls.node_resamples).any() or (for_own > nulls.own_resamples).any():
        nulls.simulate(for_nodes, for_own, executor)
        pvalues, least = nulls.pvalues(headline)
        is_undecided = _undecided(pvalues, least, adjust, level)
        if not is_undecided.any():
            return
        # The least p-value is 1 / (replicates + 1), or twice that for a two-sided test.
        n_tails = (least * (nulls.resamples_by_pair() + 1))[is_undecided].clip(1, 2).max()
        cap = _cap(n_tails * harshest_factor(len(pvalues), adjust) / level, effort)
        must_grow = np.array([is_undecided[node.members].any() for node in nulls.nodes], dtype=bool)
        for_nodes = _grown(for_nodes, must_grow, cap)
        if (wanted := _grown(for_own, is_undecided[nulls.own], cap)).sum() <= own_budget:
            for_own = wanted


def count_too_coarse(pvalues: Floats, least: Floats, adjust: str, level: float) -> int:
    """The pairs that are beyond all their replicates, and yet not rejected."""
    return int(np.count_nonzero((pvalues <= least) & (adjusted(pvalues, adjust) > level)))


def _first_round(n_nulls: int, effort: int) -> int:
    """One less than whole hundreds, so that the usual levels are attainable p-values."""
    share = _FIRST_ROUND_BUDGET * effort // max(n_nulls, 1) // 100 * 100
    return min(max(share, _FIRST_ROUND_LEAST), _FIRST_ROUND_MOST * effort) - 1


def _cap(needed: float, effort: int) -> int:
    """With `needed` replicates a pair beyond them all is rejected, even if no other pair is."""
    least, most = (multiple * needed for multiple in _CAP_MULTIPLES)
    return min(int(max(least, min(most, _CHEAP_NULL * effort))), MAX_RESAMPLES)


def _undecided(pvalues: Floats, least: Floats, adjust: str, level: float) -> NDArray[np.bool_]:
    """Rejected if all p-values are lower by their Poisson error, but not if they are higher."""
    exceedances = np.maximum(pvalues / least - 1, 0)
    lower = least * np.maximum(exceedances - _STANDARD_ERRORS * np.sqrt(exceedances), 0)
    upper = least * (exceedances + 1 + _STANDARD_ERRORS * np.sqrt(exceedances + 1))
    is_open = (adjusted(lower, adjust) <= level) & (adjusted(upper, adjust) > level)
    return is_open & (exceedances < _PRECISE_COUNT)


def _grown(resamples: Integers, must_grow: NDArray[np.bool_], cap: int) -> Integers:
    larger = np.maximum(resamples, np.minimum(_GROWTH * (resamples + 1) - 1, cap))
    return np.where(must_grow, larger, resamples)
