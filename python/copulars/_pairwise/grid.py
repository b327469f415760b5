"""Which simulated null distributions serve which pairs.

Without ties, a pair's null depends on its rows and its correlation alone. So nulls are simulated
at the nodes of a grid, and a pair takes a weighted mixture of the nodes around it.
"""

from dataclasses import dataclass

import numpy as np

from copulars._base.types import Floats
from copulars._hypothesis.spec import Spec
from copulars._pairwise.observation import Integers, Observations

STEP = 0.125
"""Between nodes, in Fisher's z of the correlation."""
MOST_TIE_EFFECT = 0.03
"""Ties that move a statistic by less than about this many standard deviations are ignored."""
_MOST_CORRELATION = 0.99
_SIZE_RATIO = 1.25
_LEAST_INTERPOLATED_ROWS = 100


@dataclass(frozen=True)
class Node:
    rows: int
    rho: float
    members: Integers
    """The pairs that it serves."""
    weights: Floats


def shared_nodes(seen: Observations, spec: Spec, share: bool | None) -> list[Node]:
    """With `share` None, only where that takes fewer simulations than the pairs' own would."""
    if share is False or spec.is_serial or spec.sharing == "never":
        return []
    rho = seen.correlation if spec.has_correlation else np.zeros(len(seen))
    most_tie_effect = MOST_TIE_EFFECT if spec.sharing == "light ties" else 0.0
    is_light = seen.tie_effect <= most_tie_effect * (1 - rho**2)
    candidates = np.flatnonzero(is_light & (np.abs(rho) <= _MOST_CORRELATION))
    nodes = []
    for group in _groups(_size_classes(seen.nobs[candidates], spec.size_powers is not None)):
        members = candidates[group]
        needed = _nodes_around(members, seen.nobs[members], rho[members])
        if share or len(members) > len(needed):
            nodes += needed
    return nodes


def _size_classes(nobs: Integers, interpolate: bool) -> Integers:
    """Small sizes stand alone; larger ones go together if within a quarter of each other."""
    if not interpolate:
        return nobs
    steps = np.log(nobs / _LEAST_INTERPOLATED_ROWS) // np.log(_SIZE_RATIO)
    return np.where(steps < 0, nobs, _LEAST_INTERPOLATED_ROWS + steps).astype(np.int64)


def _nodes_around(members: Integers, nobs: Integers, rho: Floats) -> list[Node]:
    """Weights are linear in Fisher's z, and in log n between the least and the greatest size."""
    least, most = int(nobs.min()), int(nobs.max())
    larger = np.log(nobs / least) / (np.log(most / least) or 1.0)
    larger[nobs == most] = 1.0
    below, above = np.divmod(np.arctanh(rho) / STEP, 1.0)
    steps, both = np.concatenate([below, below + 1]), np.tile(members, 2)
    nodes = []
    for rows, share in ((least, 1 - larger), (most, larger)):
        weights = np.concatenate([share * (1 - above), share * above])
        used = np.flatnonzero(weights > 0)
        for group in _groups(steps[used].astype(np.int64)):
            links = used[group]
            node_rho = float(np.tanh(STEP * steps[links[0]]))
            nodes.append(Node(rows, node_rho, both[links], weights[links]))
    return nodes


def _groups(keys: Integers) -> list[Integers]:
    """The positions of each distinct key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []
