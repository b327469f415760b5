"""Counts of replicates beyond each pair's statistics, and the p-values that they give."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.tasks import Executor, Task
from copulars._base.types import Floats
from copulars._hypothesis.procedures import Procedure, Recipe
from copulars._pairwise.grid import Node
from copulars._pairwise.observation import Integers, Observations
from copulars._results.calibration import sided_pvalues

_PIECE = 1 << 18
"""The most replicates in one task. Pieces are seeded by where they start."""
_FIRST_NODE_NUMBER = 1 << 40


class Tally:
    """A null is either a shared node or a pair's own bootstrap; `own` lists the latter pairs.

    A row of counts holds the upper tails, the lower tails, and the replicates that succeeded.
    """

    def __init__(
        self, seen: Observations, procedure: Procedure, nodes: list[Node], seed: int
    ) -> None:
        self._seen, self._procedure, self._seed = seen, procedure, seed
        self.nodes = nodes
        self.is_shared = np.zeros(len(seen), dtype=bool)
        for node in nodes:
            self.is_shared[node.members] = True
        self.own = np.flatnonzero(~self.is_shared)
        self.node_depths = np.zeros(len(nodes), dtype=np.int64)
        self.own_depths = np.zeros(len(self.own), dtype=np.int64)
        width = 2 * procedure.recipe.width + 1
        self._node_counts = [np.zeros((len(node.members), width), np.uint32) for node in nodes]
        self._own_counts = np.zeros((len(self.own), width), np.uint32)

    @property
    def n_drawn(self) -> int:
        return int(self.node_depths.sum() + self.own_depths.sum())

    @property
    def n_failed(self) -> int:
        shared = sum(int(counts[0, -1]) for counts in self._node_counts)
        return self.n_drawn - shared - int(self._own_counts[:, -1].sum())

    def deepen(self, node_depths: Integers, own_depths: Integers, executor: Executor) -> None:
        """Simulate each null until it has this many replicates."""
        shared = list(self._shared_tasks(node_depths))
        own = list(self._own_tasks(own_depths))
        for index, counts in executor.run([task for _, task in (*shared, *own)]):
            if index < len(shared):
                self._node_counts[shared[index][0]] += counts
            else:
                np.add.at(self._own_counts, own[index - len(shared)][0], counts)
        self.node_depths, self.own_depths = node_depths, own_depths

    def pvalues(self, component: Integers) -> tuple[Floats, Floats]:
        """Of one component for each pair; and the least that each could have been.

        Replicates count with their node's weight, and the pair itself as the heaviest of them.
        For a single null that is (1 + count) / (1 + replicates).
        """
        upper, lower, total, unit = np.zeros((4, len(self._seen)))
        width = self._procedure.recipe.width
        for members, weights, counts in self._links():
            rows, succeeded = np.arange(len(members)), counts[:, -1]
            each = weights / np.maximum(succeeded, 1)
            upper[members] += each * counts[rows, component[members]]
            lower[members] += each * counts[rows, width + component[members]]
            total[members] += each * succeeded
            unit[members] = np.maximum(unit[members], each)
        sides = np.array(self._procedure.sides)[component]
        upper, lower, least = ((tail + unit) / (total + unit) for tail in (upper, lower, 0.0))
        return np.minimum(1.0, sided_pvalues(upper, lower, sides)), sided_pvalues(
            least, least, sides
        )

    def depths(self) -> Integers:
        """For each pair, the replicates of its deepest null."""
        depths = np.zeros(len(self._seen), dtype=np.int64)
        depths[self.own] = self.own_depths
        for node, depth in zip(self.nodes, self.node_depths, strict=True):
            depths[node.members] = np.maximum(depths[node.members], depth)
        return depths

    def _links(self) -> Iterator[tuple[Integers, Floats, NDArray[np.uint32]]]:
        yield self.own, np.ones(len(self.own)), self._own_counts
        for node, counts in zip(self.nodes, self._node_counts, strict=True):
            yield node.members, node.weights, counts

    def _shared_tasks(self, depths: Integers) -> Iterator[tuple[int, Task]]:
        for index in np.flatnonzero(depths > self.node_depths).tolist():
            node, depth = self.nodes[index], int(depths[index])
            observed = self._seen.statistics[node.members]
            if (powers := self._procedure.size_powers) is not None:
                observed *= (node.rows / self._seen.nobs[node.members, np.newaxis]) ** powers
            for start in range(int(self.node_depths[index]), depth, _PIECE):
                piece = (_FIRST_NODE_NUMBER + index, start, min(_PIECE, depth - start))
                null = (self._procedure.recipe, (node.rows, node.rho), piece, self._seed)
                yield index, Task(_count_shared, (*null, observed), piece[2])

    def _own_tasks(self, depths: Integers) -> Iterator[tuple[Integers, Task]]:
        n_pieces = -((self.own_depths - depths) // _PIECE)
        slots = np.repeat(np.arange(len(self.own)), n_pieces)
        earlier = np.arange(len(slots)) - np.repeat(np.cumsum(n_pieces) - n_pieces, n_pieces)
        starts = self.own_depths[slots] + _PIECE * earlier
        counts = np.minimum(_PIECE, depths[slots] - starts)
        work = np.column_stack([self._seen.pairs[self.own[slots]], self.own[slots], starts, counts])
        batches = np.cumsum(counts) // (_PIECE if self._procedure.is_quick else _PIECE // 16)
        for batch in np.split(np.arange(len(slots)), np.flatnonzero(np.diff(batches)) + 1):
            if len(batch):
                arguments = (self._procedure.recipe, work[batch], self._seed)
                yield slots[batch], Task(_count_own, arguments, int(counts[batch].sum()))


def _count_shared(
    job: _core.Job,
    _values: Floats,
    recipe: Recipe,
    node: tuple[int, float],
    piece: tuple[int, int, int],
    seed: int,
    observed: Floats,
) -> NDArray[np.uint32]:
    counts = _core.pairwise.shared_counts(recipe.build(), node, observed, piece, seed, job)
    return counts.reshape(len(observed), -1)


def _count_own(
    job: _core.Job, values: Floats, recipe: Recipe, work: Integers, seed: int
) -> NDArray[np.uint32]:
    values = np.asfortranarray(values)
    counts = _core.pairwise.own_counts(recipe.build(), recipe.width, values, work, seed, job)
    return counts.reshape(len(work), -1)
