"""A column of labels of any type and library, as sorted distinct keys and integer codes."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._data.columns import as_series

Codes: TypeAlias = NDArray[np.uint32]
Vector: TypeAlias = "nw.Series[Any] | NDArray[Any]"

_PROBE_ROWS = 1024


@dataclass(frozen=True)
class Coded:
    """`keys[code]` is a label; the code `len(keys)` marks a missing one.

    If `run_ends` is given, each code stands for a run of adjacent rows that ends there.
    """

    keys: NDArray[Any]
    codes: Codes
    run_ends: NDArray[np.int64] | None = None

    def per_row(self) -> Codes:
        if self.run_ends is None:
            return self.codes
        return np.repeat(self.codes, np.diff(self.run_ends, prepend=0))


def as_vector(values: Any) -> Vector:
    series = as_series(values)
    return series if isinstance(series, nw.Series) else np.asanyarray(values)


def code_labels(
    values: Vector, normalise: Callable[[NDArray[Any]], NDArray[Any]] | None = None
) -> Coded:
    """`normalise` turns the distinct labels into the keys by which they sort and match."""
    run_ends = None
    if len(values) > 1 and compare_neighbours(values[:_PROBE_ROWS], operator.ne).mean() < 0.25:
        changes = np.flatnonzero(compare_neighbours(values, operator.ne))
        run_ends = np.append(changes + 1, len(values))
        values = values[run_ends - 1]
    codes = np.empty(len(values), dtype=np.uint32)
    first_rows = np.array(_core.panel.factorise(_integer_keys(values), codes), dtype=np.int64)
    distinct = _as_numpy(values[first_rows])
    present = ~_is_missing(distinct)
    keys, numbers = np.unique((normalise or _sortable)(distinct[present]), return_inverse=True)
    renumbered = np.full(len(distinct), len(keys), dtype=np.uint32)
    renumbered[present] = numbers
    _core.panel.renumber(codes, renumbered)
    return Coded(keys, codes, run_ends)


def compare_neighbours(values: Vector, compare: Callable[[Any, Any], Any]) -> NDArray[np.bool_]:
    """`compare(row, previous row)` from the second row on; True where either is null."""
    if isinstance(values, nw.Series) and not values.implementation.is_pandas_like():
        if values.dtype in (nw.Object, nw.Unknown):
            return np.ones(max(len(values) - 1, 0), dtype=bool)
        return np.asarray(compare(values[1:], values[:-1]).fill_null(True).to_numpy(), dtype=bool)
    array: Any = values
    if isinstance(values, nw.Series):
        native = values.to_native()
        array = native.to_numpy() if isinstance(native.dtype, np.dtype) else native.array
    try:
        outcome = compare(array[1:], array[:-1])
    except TypeError:
        return np.ones(max(len(values) - 1, 0), dtype=bool)
    if isinstance(outcome, np.ndarray):
        return outcome
    return np.asarray(outcome.to_numpy(dtype=bool, na_value=True))


def _integer_keys(values: Vector) -> NDArray[np.int64]:
    """Integers that are equal where the labels are. Each library does this fastest itself."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "OSUT":
            numbers: dict[object, int] = {}
            keys = (numbers.setdefault(label, len(numbers)) for label in values.tolist())
            return np.fromiter(keys, np.int64, len(values))
        if values.dtype.kind == "f":
            return np.ascontiguousarray(values, dtype=np.float64).view(np.int64)
        is_wide = values.dtype.itemsize == 8 and values.dtype.isnative
        return np.ascontiguousarray(values.view(np.int64) if is_wide else values, dtype=np.int64)
    native = values.to_native()
    if values.implementation.is_pandas_like():
        is_plain = isinstance(native.dtype, np.dtype) and native.dtype.kind != "O"
        return _integer_keys(native.to_numpy() if is_plain else native.factorize()[0])
    if values.implementation.is_pyarrow():
        encoded = native.combine_chunks().dictionary_encode()
        return _integer_keys(encoded.indices.cast("int64").fill_null(-1).to_numpy())
    if values.dtype == nw.String:
        # Seven times as fast as coding the text. Among a million labels, two share a 64-bit hash
        # once in 36 million panels.
        return _integer_keys(native.hash().to_numpy())
    physical = native.to_physical()
    if physical.dtype.is_integer() and physical.null_count():
        physical = physical.rank("dense").fill_null(0)
    return _integer_keys(physical.to_numpy())


def _as_numpy(values: Vector) -> NDArray[Any]:
    if isinstance(values, np.ndarray):
        return values
    dtype = values.dtype
    is_naive_time = dtype.is_temporal() and getattr(dtype, "time_zone", None) is None
    if is_naive_time or (dtype.is_numeric() and not values.null_count()):
        return values.to_numpy()
    return np.fromiter(values.to_list(), object, len(values))


def _is_missing(distinct: NDArray[Any]) -> NDArray[np.bool_]:
    if distinct.dtype.kind != "O":
        return np.asarray(distinct != distinct)
    missing = (v is None or type(v).__name__ == "NAType" or v != v for v in distinct)
    return np.fromiter(missing, bool, len(distinct))


def _sortable(distinct: NDArray[Any]) -> NDArray[Any]:
    """Python objects as numbers if all are numbers, and otherwise as text."""
    if distinct.dtype.kind != "O":
        return distinct
    if all(isinstance(label, int | float | np.number) for label in distinct):
        return np.array(distinct.tolist())
    return np.array([str(label) for label in distinct], dtype=object)
