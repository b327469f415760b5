"""Minimising over a family's region of shapes."""

from collections.abc import Callable

import numpy as np

from copulars._base.differences import jacobian
from copulars._base.types import Floats
from copulars.risk._law import Law

_NEWTON_STEPS = 25


def least_squares(mean: Callable[[Law], Floats], weight: Floats, start: Law) -> tuple[Law, bool]:
    """Minimise mean' weight mean: by Gauss-Newton steps, unless they reach the region's edge."""

    def criterion(law: Law) -> float:
        values = mean(law)
        return float(values @ weight @ values) / 2

    law, precision = start, np.ones(len(start.names))
    for _ in range(_NEWTON_STEPS):
        if law.boundary():
            break
        slopes = jacobian(lambda at: mean(start.at(at)), law.shape, law.steps())
        curvature, values = slopes.T @ weight @ slopes, mean(law)
        if not np.isfinite(curvature).all():
            break
        precision = np.sqrt(np.diag(curvature))
        step = -np.linalg.lstsq(curvature, slopes.T @ weight @ values, rcond=None)[0]
        if step @ curvature @ step < 1e-11:
            return law, True
        trials = (start.at(law.shape + step / 2**k).confined() for k in range(6))
        better = next((t for t in trials if criterion(t) < values @ weight @ values / 2), None)
        if better is None:
            break
        law = better
    return minimise(criterion, law, precision)


def minimise(
    criterion: Callable[[Law], float],
    start: Law,
    precision: Floats,
    gradient: Callable[[Law], Floats] | None = None,
) -> tuple[Law, bool]:
    """The minimum, and whether it was found. `precision` is the root of the likely curvature."""
    from scipy.optimize import minimize

    (least, most), precision = start.bounds(), np.clip(precision, 1e-3, 1e3)

    def law_at(point: Floats) -> Law:
        return start.at(np.clip(point / precision, least, most))

    constraints = []
    if planes := start.half_planes():
        normals, offsets = planes[0] / precision, planes[1]
        constraints.append(
            {"type": "ineq", "fun": lambda x: normals @ x + offsets, "jac": lambda x: normals}
        )
    # Far from the data's moments a GMM criterion is huge, which derails the first step.
    size = 1.0 if gradient else max(1.0, criterion(start))
    with np.errstate(all="ignore"):
        found = minimize(  # type: ignore[call-overload]
            lambda point: criterion(law_at(point)) / size,
            start.shape * precision,
            jac=(lambda point: gradient(law_at(point)) / precision) if gradient else "3-point",
            method="SLSQP",
            bounds=np.column_stack([least * precision, most * precision]),
            constraints=constraints,
            options={"ftol": 1e-13, "maxiter": 300},
        )
        law = law_at(found.x)
        if not criterion(law) <= criterion(start) + 1e-9:
            return start, False
    # Status 8, no descent left, is how a search ends that has reached rounding error.
    return law.confined(), found.status in (0, 8)
