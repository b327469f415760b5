"""Arrays, lists and frames of any library, as labelled columns of floats with NaN for gaps."""

import decimal
import numbers
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from numpy.typing import NDArray

from copulars._base.text import quoted
from copulars._data.digits import Rounded
from copulars._data.dtypes import ordinary, without_views

Frame: TypeAlias = "nw.DataFrame[Any]"

_PLAIN = (np.ndarray, list, tuple, dict)
"""Asking narwhals about these takes longer than testing a small sample."""
_NUMBER_CATEGORIES = ("integer", "floating", "decimal")


def as_frame(data: object) -> "Frame | None":
    """`data` as an eager frame, or None if it is no frame."""
    if isinstance(data, _PLAIN):
        return None
    pyarrow = sys.modules.get("pyarrow")
    if pyarrow is not None and isinstance(data, pyarrow.RecordBatch):
        data = pyarrow.table(data)
    if pyarrow is not None and isinstance(data, pyarrow.Table):
        data = without_views(data)
    try:
        frame: Any = nw.from_native(data, pass_through=True)
    except DuplicateError:
        names = list(getattr(data, "column_names", None) or data.columns)  # type: ignore[attr-defined]
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"column {quoted(repeated)} appears twice; rename one") from None
    if isinstance(frame, nw.LazyFrame):
        return frame.collect()
    return frame if isinstance(frame, nw.DataFrame) else None


def series_numbers(series: "nw.Series[Any]", label: object) -> NDArray[Any]:
    """A frame's column as real numbers, without a copy where its library allows."""
    return rounded_series(series, label).kept_apart()


def rounded_series(series: "nw.Series[Any]", label: object) -> Rounded:
    series = ordinary(series)
    dtype, native = series.dtype, series.to_native()
    if dtype == nw.Object:
        return _rounded_array(series.to_numpy(), label)
    if dtype in (nw.Decimal, nw.Int128, nw.UInt128):
        # Only by way of text do Arrow and polars round to the nearest float.
        nearest = series.cast(nw.String).cast(nw.Float64)
        has_merged = nearest.n_unique() < series.n_unique()
        return Rounded.of_exact(nearest.to_numpy(), series.to_list, has_merged)
    if dtype.is_integer():
        if not series.null_count():
            return _rounded_array(series.to_numpy(), label)
        return Rounded.of_integers(series.fill_null(0).to_numpy(), series.is_null().to_numpy())
    if dtype.is_numeric() or dtype == nw.Boolean:
        floats = series if dtype == nw.Float64 else series.cast(nw.Float64)
        return _rounded_array(floats.to_numpy(), label)
    if series.null_count() == len(series):
        return Rounded(np.full(len(series), np.nan))
    if (ordered := _ordered_categories(series)) is not None:
        return _rounded_array(ordered, label)
    stored: Any = getattr(native, "dtype", None)
    if getattr(getattr(stored, "categories", None), "inferred_type", "") in _NUMBER_CATEGORIES:
        return _rounded_array(native.astype(object).to_numpy(), label)
    if dtype == nw.Unknown and getattr(stored, "kind", None) in ("f", "i", "u", "b"):
        return _rounded_array(series.to_numpy(), label)
    if dtype == nw.Unknown and str(getattr(native, "type", "")).startswith("decimal"):
        return _rounded_array(np.array(series.to_list(), dtype=object), label)
    kind = "text" if dtype in (nw.String, nw.Categorical) else f"{dtype} values"
    raise _not_numeric(label, kind)


def array_numbers(values: object, label: object) -> NDArray[Any]:
    """An array of real numbers of any shape, with NaN where `values` is masked or null."""
    if isinstance(values, np.ma.MaskedArray):
        numbers_ = array_numbers(values.data, label)
        return np.where(np.ma.getmaskarray(values), np.nan, numbers_)
    return _rounded_array(np.asarray(values), label).kept_apart()


def _rounded_array(array: NDArray[Any], label: object) -> Rounded:
    if array.dtype.kind in "fb":
        return Rounded(array)
    if array.dtype.kind in "iu":
        return Rounded.of_integers(array)
    if array.dtype.kind != "O":
        raise _not_numeric(label, "text" if array.dtype.kind in "SUT" else f"{array.dtype} values")
    floats = np.array([_object_number(value, label) for value in array.flat]).reshape(array.shape)
    is_finite = np.isfinite(floats)
    has_merged = len(np.unique(floats[is_finite])) < len(set(array[is_finite]))
    return Rounded.of_exact(floats, array.ravel, has_merged)


def find_column(column: object, labels: Sequence[str]) -> int | None:
    """The position of a column given by label or by position. A label wins."""
    if str(column) in labels:
        return labels.index(str(column))
    if isinstance(column, numbers.Integral) and -len(labels) <= int(column) < len(labels):
        return int(column) % len(labels)
    return None


def vector_numbers(values: object, label: object) -> NDArray[Any]:
    """One column, from a series, an array or a list."""
    if isinstance(series := as_series(values), nw.Series):
        return series_numbers(series, label)
    column = array_numbers(values, label)
    if column.ndim != 1:
        raise ValueError(f"column {quoted(label)} must be one-dimensional, not {column.shape}")
    return column


def as_series(values: Any) -> object:
    """A narwhals series if `values` is a series of any library."""
    if isinstance(values, _PLAIN):
        return values
    pyarrow = sys.modules.get("pyarrow")
    if pyarrow is not None and isinstance(values, pyarrow.Array):
        values = pyarrow.chunked_array([values])
    return nw.from_native(values, series_only=True, pass_through=True)


def as_matrix(x: object) -> NDArray[Any]:
    try:
        array = x if isinstance(x, np.ma.MaskedArray) else np.asarray(x)
    except ValueError:
        raise ValueError("the rows differ in length; each needs a value for every column") from None
    if array.ndim == 0:
        raise TypeError(f"expected an array, a list of rows or a frame, not {type(x).__name__}")
    if array.ndim > 2:
        raise ValueError(
            f"expected rows by columns, not shape {array.shape}; "
            "for dates by assets by columns use panel_test"
        )
    if array.dtype.kind == "U" and not isinstance(x, np.ndarray):
        array = np.asarray(x, dtype=object)  # so that the error names the column with the text
    return array[:, np.newaxis] if array.ndim == 1 else array


def _ordered_categories(series: "nw.Series[Any]") -> NDArray[Any] | None:
    """Each row's place in the order; but categories that are rising numbers count as those."""
    native = series.to_native()
    if series.implementation.is_polars() and series.dtype == nw.Enum:
        names, codes = (
            native.dtype.categories.to_list(),
            native.to_physical().cast(int).fill_null(-1),
        )
    elif series.implementation.is_pyarrow() and getattr(native.type, "ordered", False):
        coded = native.combine_chunks()
        names, codes = coded.dictionary.to_pylist(), coded.indices.cast("int64").fill_null(-1)
    elif getattr(getattr(native, "dtype", None), "ordered", False):
        names, codes = native.cat.categories.tolist(), native.cat.codes
    else:
        return None
    are_rising = all(isinstance(name, numbers.Real) for name in names) and names == sorted(names)
    values = np.array([*(names if are_rising else range(len(names))), np.nan])
    return np.asarray(values[codes.to_numpy()])


def _object_number(value: object, label: object) -> float:
    if isinstance(value, numbers.Real | decimal.Decimal | np.bool_):
        try:
            return float(value)
        except OverflowError:
            raise _not_numeric(label, "an integer too large for a float") from None
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return np.nan
    kind = "text" if isinstance(value, str | bytes) else f"{type(value).__name__} values"
    raise _not_numeric(label, f"{kind} such as {quoted(value)}")


def _not_numeric(label: object, kind: str) -> ValueError:
    return ValueError(
        f"column {quoted(label)} holds {kind}, not real numbers; convert it or leave it out"
    )
