"""Numerical derivatives of small smooth functions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from copulars._base.types import Floats


def jacobian(function: Callable[[Floats], ArrayLike], at: Floats, steps: ArrayLike) -> Floats:
    """Central differences. The last axis runs over the entries of `at`."""
    slopes = [
        (np.asarray(function(at + shift)) - np.asarray(function(at - shift))) / (2 * shift.sum())
        for shift in np.diag(np.broadcast_to(steps, at.shape))
    ]
    return np.stack(slopes, axis=-1)
