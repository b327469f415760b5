"""Numbers with more digits than a float holds: long integers and decimals.

Each becomes its nearest float and a remainder. Values that would merge are then moved apart by
the least amount, so that their ranks are exact.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from copulars._base.types import Floats

_EXACT_BELOW = 2**53
_MAGNITUDE = np.int64(2**63 - 1)


@dataclass(frozen=True)
class Rounded:
    values: NDArray[Any]
    remainders: Floats | None = None
    """None where rounding cannot have made ties."""

    @classmethod
    def of_integers(cls, integers: NDArray[Any], gaps: NDArray[np.bool_] | None = None) -> Self:
        values = integers if gaps is None else np.where(gaps, np.nan, integers)
        if integers.dtype.itemsize < 8 or not _is_large(integers):
            return cls(values)
        values, low = values.astype(np.float64), integers % 2048
        # Without its last 11 bits, any 64-bit integer is exact as a float.
        return cls(values, (integers - low).astype(np.float64) - values + low)

    @classmethod
    def of_exact(
        cls, nearest: Floats, exact: Callable[[], Iterable[Any]], has_merged: bool
    ) -> Self:
        """`exact` is called only if it has to be, since that is slow."""
        if not (has_merged or _is_large(nearest)):
            return cls(nearest)
        remainders = [
            _remainder(value, rounded) if np.isfinite(rounded) else 0.0
            for value, rounded in zip(exact(), nearest.ravel().tolist(), strict=True)
        ]
        return cls(nearest, np.reshape(remainders, nearest.shape))

    @classmethod
    def side_by_side(cls, columns: Sequence[Self]) -> Self:
        """For values that are ranked across columns."""
        values = np.column_stack([column.values for column in columns])
        if all(column.remainders is None for column in columns):
            return cls(values)
        exact = np.zeros(len(values))
        remainders = [exact if own.remainders is None else own.remainders for own in columns]
        return cls(values, np.column_stack(remainders))

    def kept_apart(self) -> NDArray[Any]:
        if self.remainders is None or not self.remainders.any():
            return self.values
        is_finite, values = np.isfinite(self.values), self.values.astype(np.float64)
        # Complex numbers sort by their real part first.
        pairs = values[is_finite] + 1j * self.remainders[is_finite]
        distinct, places = np.unique(pairs, return_inverse=True)
        steps = np.arange(len(distinct))
        rising = np.maximum.accumulate(_ordered(distinct.real.view(np.int64)) - steps) + steps
        values[is_finite] = _ordered(rising).view(np.float64)[places]
        return values


def _remainder(value: Any, rounded: float) -> float:
    is_ratio = hasattr(value, "as_integer_ratio")
    return float(
        Fraction(*value.as_integer_ratio() if is_ratio else [int(value)]) - Fraction(rounded)
    )


def _is_large(values: NDArray[Any]) -> bool:
    if values.dtype.kind == "f":
        values = values[np.isfinite(values)]
    return bool(values.size) and max(-int(values.min()), int(values.max())) >= _EXACT_BELOW


def _ordered(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Between a float's bits and an integer that counts the floats in order; its own inverse."""
    return np.where(bits < 0, bits ^ _MAGNITUDE, bits)
