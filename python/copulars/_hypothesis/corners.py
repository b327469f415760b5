"""Joint extremes, counted, to say in words how a rejected null differs from the data."""

import math

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.table import Table
from copulars._base.text import quoted
from copulars._data.samples import Sample
from copulars.copulas._base import Copula

TAIL_SHARE = 0.1
_SIDES = ("low", "high")
_LEAST_Z = 1.5


def tail_rows(sample: Sample) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which values are in the lowest and the highest tenth of their column, ties included."""
    last = math.ceil(TAIL_SHARE * sample.nobs) - 1
    low, high = np.partition(sample.values, [last, -1 - last], axis=0)[[last, -1 - last]]
    return sample.values <= low, sample.values >= high


def corner_table(sample: Sample, copula: Copula) -> Table | None:
    """For two columns, the rows in each corner and how many the copula expects."""
    if sample.n_columns != 2:
        return None
    tails = tail_rows(sample)
    corners = [(0, 0), (1, 1), (0, 1), (1, 0)]
    cuts = np.array([tails[0].mean(axis=0), 1 - tails[1].mean(axis=0)])
    points = np.array([[cuts[a, 0], cuts[b, 1]] for a, b in corners])
    (u, v), below = points.T, copula._handle.cdf(points, _core.Job(1), quick=True).ravel()
    shares = [below[0], 1 - u[1] - v[1] + below[1], u[2] - below[2], v[3] - below[3]]
    return Table(
        {
            "corner": [f"{_SIDES[a]}, {_SIDES[b]}" for a, b in corners],
            "observed": [np.count_nonzero(tails[a][:, 0] & tails[b][:, 1]) for a, b in corners],
            "expected": sample.nobs * np.maximum(shares, 0.0),
        }
    )


def worst_corner(corners: Table | None, labels: tuple[str, ...]) -> list[str]:
    """A sentence on the corner that fits worst, if one stands out."""
    if corners is None:
        return []
    observed, expected = corners["observed"], corners["expected"]
    z = np.abs(observed - expected) / np.sqrt(expected + 1)
    worst = int(z.argmax())
    if z[worst] < _LEAST_Z:
        return []
    first, second = str(corners["corner"][worst]).split(", ")
    how = "more" if observed[worst] > expected[worst] else "less"
    return [
        f"A {first} {quoted(labels[0])} comes with a {second} {quoted(labels[1])} {how} often than "
        f"it implies: {observed[worst]:,} times, against {expected[worst]:,.1f}."
    ]
