"""How many replicates each null gets: more wherever a pair's verdict hangs on them."""

import numpy as np
from numpy.typing import NDArray

from copulars._base.options import MAX_RESAMPLES
from copulars._base.tasks import Executor
from copulars._base.types import Floats
from copulars._pairwise.adjustment import adjusted, harshest_factor
from copulars._pairwise.observation import Integers
from copulars._pairwise.tally import Tally

_GROWTH = 4
_PRECISE_COUNT = 100
"""This many exceedances give a p-value to 10%."""
_PER_PAIR = 4
"""A node's simulation error is common to its pairs, so it shrinks as they grow in number."""


def simulate_enough(
    tally: Tally, headline: Integers, adjust: str, level: float, is_quick: bool, executor: Executor
) -> None:
    effort = 10 if is_quick else 1
    loads = np.array([node.weights.sum() for node in tally.nodes])
    node_depths = _first_depth(len(loads), effort) + (_PER_PAIR * loads).astype(np.int64)
    own_depths = np.full(len(tally.own), _first_depth(len(tally.own), effort))
    own_budget = max(2_000_000 * effort, _GROWTH * int(own_depths.sum()))
    while (node_depths > tally.node_depths).any() or (own_depths > tally.own_depths).any():
        tally.deepen(node_depths, own_depths, executor)
        pvalues, least = tally.pvalues(headline)
        is_open = _undecided(pvalues, least, adjust, level)
        if not is_open.any():
            return
        # At this depth a pair beyond all replicates is rejected, even if no other pair is.
        tails = (least * (tally.depths() + 1))[is_open].clip(1, 2).max()
        needed = tails * harshest_factor(len(pvalues), adjust) / level
        most = min(int(max(1.25 * needed, min(20 * needed, 100_000 * effort))), MAX_RESAMPLES)
        is_wanted = np.array([is_open[node.members].any() for node in tally.nodes], dtype=bool)
        node_depths = _grown(node_depths, is_wanted, most)
        wanted = _grown(own_depths, is_open[tally.own], most)
        if wanted.sum() <= own_budget:
            own_depths = wanted


def count_too_coarse(pvalues: Floats, least: Floats, adjust: str, level: float) -> int:
    """The pairs that are beyond all their replicates, and yet not rejected."""
    return int(np.count_nonzero((pvalues <= least) & (adjusted(pvalues, adjust) > level)))


def _first_depth(n_nulls: int, effort: int) -> int:
    """From 199 to 999, or to 9,999 for a quick test."""
    hundreds = 2000 * effort // max(n_nulls, 1)
    return 100 * min(max(hundreds, 2), 10 * effort) - 1


def _undecided(pvalues: Floats, least: Floats, adjust: str, level: float) -> NDArray[np.bool_]:
    """Rejected if all p-values are lower by their simulation error, but not if they are higher."""
    count = np.maximum(pvalues / least - 1, 0)
    lower = least * np.maximum(count - 3 * np.sqrt(count), 0)
    upper = least * (count + 1 + 3 * np.sqrt(count + 1))
    is_open = (adjusted(lower, adjust) <= level) & (adjusted(upper, adjust) > level)
    return is_open & (count < _PRECISE_COUNT)


def _grown(depths: Integers, is_wanted: NDArray[np.bool_], most: int) -> Integers:
    deeper = np.maximum(depths, np.minimum(_GROWTH * (depths + 1) - 1, most))
    return np.where(is_wanted, deeper, depths)
