"""The checks that every sample passes before it reaches the core."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.options import NanPolicy, check_choice
from copulars._base.text import counted, listed, quoted
from copulars._base.types import Floats
from copulars._data.cautions import data_cautions
from copulars._data.tables import read_table

MAX_COLUMNS = 2000
MIN_ROWS = 8
_BLOCK_VALUES = 32_768
_PLOT_ROWS, _PLOT_COLUMNS = 50_000, 8


@dataclass(frozen=True)
class Sample:
    """Complete rows as a Fortran-ordered float array that shares no memory with the input."""

    values: Floats
    labels: tuple[str, ...]
    n_dropped: int
    dates: NDArray[Any] | None = None
    """Of each row, rising; None if the rows have no dates, or share them."""
    input_rows: NDArray[np.intp] | None = None
    """None if no row was dropped or moved. See `rows`."""
    cautions: tuple[str, ...] = ()
    """What looks wrong with the data, for the notes of a result."""

    @property
    def rows(self) -> NDArray[np.intp]:
        """The position in the input of each row."""
        return np.arange(self.nobs) if self.input_rows is None else self.input_rows

    @property
    def nobs(self) -> int:
        return int(self.values.shape[0])

    @property
    def n_columns(self) -> int:
        return len(self.labels)

    def for_plots(self) -> "Sample":
        """As much of the sample as a result keeps, to draw it later."""
        step = -(-self.nobs // _PLOT_ROWS)
        kept = self.values[::step, :_PLOT_COLUMNS].copy(order="F")
        return Sample(kept, self.labels[:_PLOT_COLUMNS], self.n_dropped, cautions=self.cautions)


def read_columns(
    x: object, *, min_columns: int = 2, max_columns: int = MAX_COLUMNS, order_only: bool = True
) -> tuple[tuple[str, ...], Floats]:
    """Labels and a fresh Fortran-ordered float array, gaps included, in the input's order.

    With `order_only`, a column that floats cannot tell apart is replaced by its dense ranks.
    """
    table = read_table(x)
    labels, columns, x = table.labels, table.columns, table.matrix
    _check_column_count(labels, len(columns[0]) if columns else 0, min_columns, max_columns)
    values = np.empty((len(columns[0]), len(columns)), order="F")
    if type(x) is np.ndarray and x.dtype.kind == "f" and x.itemsize <= 8:
        # Column by column, a wide array in row order would miss the cache at every value.
        step = max(_BLOCK_VALUES // len(columns), 64)
        for start in range(0, len(x), step):
            values[start : start + step] = x[start : start + step]
        return labels, values
    for j, column in enumerate(columns):
        values[:, j] = order_preserving(column) if order_only else column
    return labels, values


def read_sample(
    x: object,
    *,
    nan_policy: NanPolicy = "omit",
    min_columns: int = 2,
    max_columns: int = MAX_COLUMNS,
    min_rows: int = MIN_ROWS,
    order_only: bool = True,
    more_rows_than_columns: bool = True,
    in_time_order: bool = False,
) -> Sample:
    """Sort dated rows, drop incomplete ones, and refuse too few rows or a constant column.

    Pass `in_time_order=True` where the order matters; dates that give none are then refused.
    Pass `order_only=False` where the values themselves matter; infinities are then refused.
    Perfect dependence is found by the core: call it inside `naming_columns`.
    """
    table = read_table(x).in_date_order(strict=in_time_order)
    labels, values = read_columns(
        table, min_columns=min_columns, max_columns=max_columns, order_only=order_only
    )
    complete = complete_rows(values, labels, nan_policy)
    n_dropped = len(values) - int(np.count_nonzero(complete))
    needed = max(min_rows, len(labels) + 1) if more_rows_than_columns else min_rows
    _check_row_count(values, labels, n_dropped, needed)
    dates, rows = table.dates, table.input_rows
    if n_dropped:
        values = _compact(values, complete)
        dates = None if dates is None else dates[complete]
        rows = np.flatnonzero(complete) if rows is None else rows[complete]
    check_not_constant(values, labels)
    if not order_only and (infinite := np.isinf(values).any(axis=0)).any():
        label = quoted(labels[int(infinite.argmax())])
        raise ValueError(f"column {label} holds an infinite value; drop that row")
    cautions = tuple(data_cautions(values, labels))
    return Sample(values, labels, n_dropped + table.n_left_out, dates, rows, cautions)


def check_not_constant(values: Floats, labels: Sequence[str]) -> None:
    constant = values.min(axis=0) == values.max(axis=0)
    if constant.any():
        raise _constant_column(labels[int(constant.argmax())])


def complete_rows(values: Floats, labels: Sequence[str], nan_policy: str) -> NDArray[np.bool_]:
    check_choice("nan_policy", nan_policy, ("omit", "raise"))
    incomplete = np.zeros(len(values), dtype=bool)
    for label, column in zip(labels, values.T, strict=True):
        missing = np.isnan(column)
        if nan_policy == "raise" and missing.any():
            raise missing_values_error(label, int(missing.sum()))
        incomplete |= missing
    return ~incomplete


def missing_values_error(label: str, count: int) -> ValueError:
    return ValueError(
        f"column {quoted(label)} has {counted(count, 'missing value')} (NaN or null); "
        "fill them, or use nan_policy='omit' to drop those rows"
    )


def order_preserving(column: NDArray[Any]) -> NDArray[Any]:
    """`column`, or the dense ranks of long doubles that could merge in double precision."""
    if column.dtype.itemsize <= 8:
        return column
    with np.errstate(over="ignore"):
        if np.array_equal(column.astype(np.float64), column, equal_nan=True):
            return column
    ranks = np.unique(column, return_inverse=True)[1].reshape(column.shape)
    return np.where(np.isnan(column), np.nan, ranks)


@contextmanager
def naming_columns(labels: Sequence[str]) -> Iterator[None]:
    """Turn the core's complaints about a column's index into ones about its label."""
    try:
        yield
    except _core.ColumnError as error:
        problem, index = error.args
        if problem == "constant":
            raise _constant_column(labels[index]) from None
        others = listed(map(quoted, labels[:index]), limit=4)
        raise ValueError(
            f"column {quoted(labels[index])} is perfectly dependent on {others}, "
            "so their copula has no density; drop one of them"
        ) from None


def _constant_column(label: str) -> ValueError:
    return ValueError(f"column {quoted(label)} is constant; leave it out")


def _check_column_count(labels: Sequence[str], rows: int, least: int, most: int) -> None:
    count = len(labels)
    if least <= count <= most:
        return
    if count < least:
        found = f"only {counted(count, 'column')}" + (f" ({listed(labels)})" if labels else "")
        raise ValueError(f"dependence needs at least {least} columns, but the data have {found}")
    limit = f"exactly {most}" if least == most else f"at most {most:,}"
    remedy = "rows must be observations: transpose them" if rows < count else "select some"
    raise ValueError(f"this takes {limit} columns, but the data have {count:,}; {remedy}")


def _check_row_count(values: Floats, labels: Sequence[str], n_dropped: int, needed: int) -> None:
    rows = len(values) - n_dropped
    if rows >= needed:
        return
    remedy = "add rows" if rows > len(labels) else "add rows or drop columns"
    if n_dropped:
        gaps = np.isnan(values).sum(axis=0)
        worst = quoted(labels[int(gaps.argmax())])
        remedy = f"column {worst} has {counted(int(gaps.max()), 'missing value')}; {remedy}"
    elif 1 < rows < len(labels):
        remedy += " (rows must be observations; are the data transposed?)"
    raise ValueError(
        f"too few rows: {counted(len(labels), 'column')} need at least {needed:,} complete rows, "
        f"but there are {rows:,}; {remedy}"
    )


def _compact(values: Floats, keep: NDArray[np.bool_]) -> Floats:
    """The kept rows, moved up within the same memory."""
    rows, flat = int(np.count_nonzero(keep)), values.ravel(order="F")
    for j in range(values.shape[1]):
        flat[j * rows : (j + 1) * rows] = values[:, j][keep]
    return flat[: rows * values.shape[1]].reshape((rows, -1), order="F")
