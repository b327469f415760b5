"""Newton's method over a range of parameters that is known only by trying them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from copulars._base.types import Floats
from copulars.gmm._model import Mask, Point

_MAX_ITERATIONS = 60
_TOLERANCE = 1e-4
"""On the squared length of the last step, in standard errors."""
_STALL_TOLERANCE = 1e-2
_EDGE = 1e-5


@dataclass(frozen=True)
class Optimum:
    point: Point
    converged: bool
    pinned: Mask
    """The parameters that stopped at the edge of their range."""


def maximise(
    objective: Callable[[Point], float],
    local: Callable[[Point], tuple[Floats, Floats]],
    start: Optimum,
    movable: Mask,
) -> Optimum:
    """`local` gives the gradient and minus the Hessian of `objective`, a mean over the rows."""
    point, nobs = start.point, start.point.model.nobs
    pinned, decrement = np.zeros_like(movable), 0.0
    for _ in range(_MAX_ITERATIONS if movable.any() else 0):
        gradient, curvature = local(point)
        if not np.isfinite(gradient[movable].sum() + curvature[np.ix_(movable, movable)].sum()):
            decrement = np.inf
            break
        pinned = np.zeros_like(movable)
        while True:
            step = _step(gradient, curvature, movable & ~pinned)
            blocked = _blocked(point, step)
            if not blocked.any():
                break
            pinned |= blocked
        decrement = nobs * float(gradient[step != 0] @ step[step != 0])
        if decrement < _TOLERANCE:
            last = point.model.at(point.params + step)
            if decrement > _TOLERANCE**3 and last.is_allowed and np.isfinite(objective(last)):
                point = last
            break
        better = _search(objective, point, step, decrement / (2 * nobs))
        if better is None:
            break
        point = better
    converged = start.converged and decrement < _STALL_TOLERANCE
    return Optimum(point, converged, pinned | (start.pinned & ~movable))


def _step(gradient: Floats, curvature: Floats, moving: Mask) -> Floats:
    """Taking the eigenvalues' sizes makes the step climb even where the objective is convex."""
    block = curvature[np.ix_(moving, moving)]
    scales = np.sqrt(np.maximum(np.abs(np.diag(block)), 1e-300))
    values, vectors = np.linalg.eigh((block + block.T) / (2 * np.outer(scales, scales)))
    step = np.zeros(len(gradient))
    along = vectors.T @ (gradient[moving] / scales) / np.maximum(np.abs(values), 1e-10)
    step[moving] = vectors @ along / scales
    return step


def _blocked(point: Point, step: Floats) -> Mask:
    """The parameters that cannot move the way that `step` points."""
    model, blocked = point.model, np.zeros(len(step), dtype=bool)
    if not model.at(point.params + step).is_allowed:
        shifts = np.diag(np.sign(step) * _EDGE * model.sizes(point.params))
        for k in np.flatnonzero(step):
            blocked[k] = not model.at(point.params + shifts[k]).is_allowed
    return blocked


def _search(
    objective: Callable[[Point], float], point: Point, step: Floats, gain: float
) -> Point | None:
    model, value = point.model, objective(point)
    step = step / max(1.0, float(np.max(np.abs(step) / model.sizes(point.params))) / 20)
    if not model.at(point.params + step).is_allowed:
        inside, outside = 0.0, 1.0
        for _ in range(24):
            middle = (inside + outside) / 2
            is_allowed = model.at(point.params + middle * step).is_allowed
            inside, outside = (middle, outside) if is_allowed else (inside, middle)
        step = inside * step
    for halvings in range(30):
        trial = model.at(point.params + step / 2**halvings)
        if trial.is_allowed and objective(trial) > value:
            return trial if halvings else _stretched(objective, point, trial, gain)
    return None


def _stretched(objective: Callable[[Point], float], start: Point, end: Point, gain: float) -> Point:
    """Double a step that gained well over what was forecast, for as long as that helps."""
    best = objective(end)
    for _ in range(4 if best - objective(start) > 1.3 * gain else 0):
        further = start.model.at(2 * end.params - start.params)
        if not (further.is_allowed and (value := objective(further)) > best):
            break
        end, best = further, value
    return end
