"""Arguments with a value for each column, matched by label if they have labels."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from copulars._base.text import listed, nearest_hint, quoted
from copulars._base.types import Floats
from copulars._data.columns import array_numbers, as_frame, find_column, vector_numbers
from copulars._data.rows import is_default, label_text, pandas_index


def by_column(
    values: Any, labels: Sequence[str], name: str, *, others: float | None = None
) -> Floats:
    """In the columns' order. Columns that are not named get `others`; with None all must be.

    Without labels the values come back as they are, for the caller to count.
    """
    if (frame := as_frame(values)) is not None and len(frame) == 1:
        values = dict(zip(frame.columns, frame.row(0), strict=True))
    elif pandas_index(values) is not None and values.shape[1:] == (1,):
        values = values.iloc[:, 0]
    keys = list(values) if isinstance(values, Mapping) else _keys(pandas_index(values), labels)
    if isinstance(values, Mapping):
        values = list(values.values())
    given = vector_numbers(values if np.ndim(values) else [values], name).astype(np.float64)
    if keys is None:
        return given
    matched = np.full(len(labels), np.nan if others is None else others)
    positions = _positions(keys, labels, name, needs_all=others is None)
    matched[positions] = 0
    np.add.at(matched, positions, given)  # Two lots of one asset add up.
    return matched


def by_pair_of_columns(matrix: Any, labels: Sequence[str], name: str) -> Floats:
    """A square matrix with its rows and columns in the columns' order."""
    frame = as_frame(matrix)
    values = np.atleast_2d(array_numbers(matrix if frame is None else frame.to_numpy(), name))
    if frame is not None and values.shape[0] == values.shape[1]:
        index = pandas_index(frame.to_native())
        if index is not None and set(index) == set(frame.columns):
            values = values[index.get_indexer(frame.columns)]
        if (keys := _column_keys(matrix, labels)) is not None:
            order = np.argsort(_positions(keys, labels, name, needs_all=True))
            values = values[np.ix_(order, order)]
    return values.astype(np.float64)


def own_labels(matrix: Any) -> tuple[str, ...] | None:
    """The names of a pandas frame's columns, unless they only count them."""
    is_frame = pandas_index(matrix) is not None and matrix.ndim == 2
    return tuple(map(str, matrix.columns)) if is_frame and not is_default(matrix.columns) else None


def _column_keys(matrix: Any, labels: Sequence[str]) -> list[Any] | None:
    """A frame's column names, if they are more than positions and `labels` are too."""
    if pandas_index(matrix) is not None:
        return _keys(matrix.columns, labels)
    frame = as_frame(matrix)
    if frame is None or are_positions(labels) or frame.columns[0] == "column_0":
        return None
    return list(frame.columns)


def are_positions(labels: Sequence[str]) -> bool:
    """Whether these are the labels that an array's columns get."""
    return list(labels) == list(map(str, range(len(labels))))


def _keys(index: Any, labels: Sequence[str]) -> list[Any] | None:
    if index is None:
        return None
    are_labels = set(map(label_text, index)) <= set(labels)
    is_positional = is_default(index) or (are_positions(labels) and len(index) == len(labels))
    return None if is_positional and not are_labels else list(index)


def _positions(
    keys: Sequence[Any], labels: Sequence[str], name: str, *, needs_all: bool
) -> list[int]:
    # Among tickers that are numbers, a number that is no ticker is no position either.
    has_numbers = not are_positions(labels) and any(label.isdecimal() for label in labels)
    places, positions = {label: place for place, label in enumerate(labels)}, []
    for key in keys:
        position = places.get(str(key), places.get(label_text(key)))
        if position is None and isinstance(key, numbers.Integral) and not has_numbers:
            position = find_column(key, labels)
        if position is None:
            raise ValueError(
                f"{name} names {quoted(key)}, which is not a column. {nearest_hint(key, labels)}"
            )
        positions.append(position)
    if needs_all and sorted(positions) != list(range(len(labels))):
        raise ValueError(f"{name} must name each of {listed(labels)} once, not {listed(keys)}")
    return positions
