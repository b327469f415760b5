"""Checks on parameters and points."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from copulars._base.options import check_integer
from copulars._base.text import counted, quoted
from copulars._base.types import Floats
from copulars._data.columns import array_numbers, as_frame
from copulars._data.matching import by_column, by_pair_of_columns, own_labels
from copulars._data.samples import MAX_COLUMNS
from copulars._data.tables import read_table

_ROUNDING = 1e-8


def check_dim(dim: object) -> int:
    return check_integer("dim", dim, 2, MAX_COLUMNS)


def check_rotation(rotation: object) -> int:
    if rotation not in (0, 90, 180, 270):
        raise ValueError(f"rotation must be 0, 90, 180 or 270, not {rotation!r}")
    return check_integer("rotation", rotation, 0, 270)


def finite_array(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers, not {values!r}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or an infinity")
    return array.astype(np.float64)


def correlations(rho: ArrayLike, dim: int | None) -> tuple[int, list[float]]:
    """The dimension, and the entries above the diagonal, row by row."""
    labels = own_labels(rho)
    matrix = finite_array("rho", by_pair_of_columns(rho, labels, "rho") if labels else rho)
    if matrix.ndim == 0:
        dim = 2 if dim is None else check_dim(dim)
        return dim, [float(matrix)] * (dim * (dim - 1) // 2)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"rho must be a number or a square matrix, not of shape {matrix.shape}")
    size = check_dim(len(matrix))
    if dim not in (None, size):
        raise ValueError(f"dim is {dim}, but rho is {size} by {size}; leave dim out")
    if (
        np.abs(matrix - matrix.T).max() > _ROUNDING
        or np.abs(matrix.diagonal() - 1).max() > _ROUNDING
    ):
        raise ValueError("rho must be a correlation matrix: symmetric, with ones on the diagonal")
    return size, matrix[np.triu_indices(size, 1)].tolist()


def per_column(name: str, values: ArrayLike, dim: int, rho: ArrayLike) -> list[float]:
    """Matched by label if `rho` is a frame."""
    if (labels := own_labels(rho)) and hasattr(values, "keys"):
        values = by_column(values, labels, name)
    array = finite_array(name, values)
    if array.shape not in ((), (dim,)):
        raise ValueError(f"{name} must be one number or {dim}, not of shape {array.shape}")
    return [float(value) for value in np.broadcast_to(array, dim)]


def read_points(u: object, dim: int, name: str = "u") -> tuple[Floats, tuple[int, ...]]:
    """The points as rows, and the shape that one value for each point takes."""
    points = _numbers(u, name)
    if points.shape[-1:] != (dim,):
        raise ValueError(
            f"{name} must have {counted(dim, 'column')}, one point to a row, but its shape is "
            f"{points.shape}"
        )
    return _probabilities(points, name).reshape(-1, dim), points.shape[:-1]


def read_levels(q: object, given: object, dim: int) -> tuple[Floats, tuple[int, ...]]:
    """Rows of the given coordinates and then a probability, and the shape of the answer."""
    values = _numbers(given, "given")
    if dim == 2 and (values.ndim < 2 or values.shape[-1] != 1):
        values = values[..., np.newaxis]
    points, leading = read_points(values, dim - 1, "given")
    levels = _probabilities(_numbers(q, "q"), "q")
    try:
        shape = np.broadcast_shapes(levels.shape, leading)
    except ValueError:
        raise ValueError(
            f"q has shape {levels.shape}, but the points of given have shape {leading}; give one "
            "probability, or one for each point"
        ) from None
    rows = np.empty((*shape, dim))
    rows[..., :-1], rows[..., -1] = points.reshape((*leading, dim - 1)), levels
    return rows.reshape(-1, dim), shape


def read_given(given: object, n: int, dim: int) -> dict[int, Floats]:
    """The n values of each column that is held, by ascending position."""
    if not isinstance(given, Mapping):
        raise TypeError(f"given must map columns to values, as {{0: 0.01}} does, not {given!r}")
    held = {}
    for key, value in given.items():
        if isinstance(key, str):
            raise TypeError(
                f"a copula knows its columns by position, not as {quoted(key)}; a fit's "
                "columns.index(name) gives the position"
            )
        column = check_integer("a column in given", key, -dim, dim - 1) % dim
        if column in held:
            raise ValueError(f"given holds column {column} twice")
        values = _probabilities(_numbers(value, f"given[{key}]"), f"given[{key}]")
        if values.shape not in ((), (n,)):
            raise ValueError(
                f"given[{key}] must be one number or {n:,}, not of shape {values.shape}"
            )
        held[column] = np.broadcast_to(values, n)
    if len(held) == dim:
        raise ValueError("given holds every column, so nothing is left to draw; leave one out")
    return dict(sorted(held.items()))


def _numbers(values: object, name: str) -> Floats:
    if as_frame(values) is None:
        return np.asarray(array_numbers(values, name), dtype=np.float64)
    return np.column_stack(read_table(values).columns).astype(np.float64)


def _probabilities(values: Floats, name: str) -> Floats:
    outside = ~((values >= 0) & (values <= 1))
    if outside.any():
        raise ValueError(
            f"{name} must lie in [0, 1], but holds {values[outside][0]}; "
            "pseudo_observations turns data into such points"
        )
    return values
