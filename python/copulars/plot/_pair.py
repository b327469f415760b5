"""Two columns of data or of a result's sample, and the copula to hold them against."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from copulars import _core
from copulars._base.text import nearest_hint, quoted
from copulars._base.types import Floats
from copulars._data.columns import find_column
from copulars._data.samples import Sample, read_columns, read_sample
from copulars._estimation.ranks import gaussian_ranks
from copulars._results.base import Result
from copulars.copulas import Gaussian
from copulars.copulas._base import Copula, check_copula, from_handle
from copulars.copulas._names import family_name, family_title
from copulars.plot._canvas import column_name

Columns: TypeAlias = Sequence[str | int] | None

_MOST_CORRELATION = 0.999


@dataclass(frozen=True)
class Pair:
    values: Floats
    labels: tuple[str, str]
    given: Copula | None
    nobs: int
    """Of the whole sample, of which a result may have kept a part."""

    @cached_property
    def scores(self) -> Floats:
        return gaussian_ranks(self.values)

    @cached_property
    def copula(self) -> Copula:
        """The one given, or else the fitted Gaussian."""
        if self.given is not None:
            return self.given
        # Ties shrink the correlation of Gaussian ranks, which would show as a departure.
        job = _core.Job(1)
        rho = _core.ranks.RankedSample(self.values, job).correlation("latent", job)[0, 1]
        return Gaussian(float(np.clip(rho, -_MOST_CORRELATION, _MOST_CORRELATION)))

    @property
    def thinning(self) -> str:
        """To end a title."""
        rows = len(self.values)
        return f" ({rows:,} of {self.nobs:,} rows)" if rows < self.nobs else ""

    def axis_names(self, scale: str = "") -> tuple[str, str]:
        first, second = (column_name(k) + (f", {scale}" if scale else "") for k in self.labels)
        return first, second


def read_pair(x: object, columns: Columns, copula: Copula | None = None) -> Pair:
    """A result brings its own copula, if it has one."""
    if isinstance(x, Result):
        kept = kept_sample(x)
        labels, values = kept.labels, kept.values
        copula = getattr(x, "copula", None) if copula is None else copula
        width = len(x.columns)
    else:
        labels, values = read_columns(x)
        width = len(labels)
    i, j = positions(columns, labels)
    if copula is not None:
        if check_copula(copula).dim not in (2, width):
            raise ValueError(f"the copula has {copula.dim} columns, but the data have {width}")
        copula = margin_of(copula, i, j) if copula.dim == width else copula
    pair = complete_sample(values[:, [i, j]], (labels[i], labels[j]))
    nobs = x.nobs if isinstance(x, Result) else pair.nobs
    return Pair(pair.values, (labels[i], labels[j]), copula, nobs)


def complete_sample(values: Floats, labels: tuple[str, str]) -> Sample:
    """Checked as a test's sample is, with errors that name these labels."""
    names = labels if labels[0] != labels[1] else (labels[0], f"{labels[1]} (second)")
    return read_sample(dict(zip(names, values.T, strict=True)))


def kept_sample(result: Result) -> Sample:
    if result._sample is None:
        raise ValueError(f"a {type(result).__name__} keeps no rows to draw; pass the data instead")
    return result._sample


def positions(columns: Columns, labels: Sequence[str]) -> tuple[int, int]:
    if columns is None:
        return 0, 1
    if isinstance(columns, str) or not hasattr(columns, "__len__") or len(columns) != 2:
        raise ValueError(f"columns must be two names or positions, not {columns!r}")
    first, second = (_position(column, labels) for column in columns)
    if first == second:
        raise ValueError(f"columns names {quoted(labels[first])} twice; pick two different ones")
    return first, second


def read_copula(source: object, columns: Columns) -> tuple[Copula, tuple[str, str]]:
    """A copula of two columns and their names, from a copula or a result that holds one."""
    held = getattr(source, "copula", source) if isinstance(source, Result) else source
    copula = check_copula(held)
    named = source.columns if isinstance(source, Result) else ()
    labels = named or (("U", "V") if copula.dim == 2 else tuple(map(str, range(copula.dim))))
    i, j = positions(columns, labels)
    return margin_of(copula, i, j), (column_name(labels[i]), column_name(labels[j]))


def margin_of(copula: Copula, first: int, second: int) -> Copula:
    if copula.dim == 2:
        return copula if first == 0 else copula._reordered([1, 0])
    params = dict(copula.params)
    if "rho" not in params:
        parameters = copula._handle.parameters
        return from_handle(_core.families.Copula(copula.family, 2, parameters, copula.rotation))
    params["rho"] = params["rho"][first, second]
    if "skew" in params:
        params["skew"] = params["skew"][[first, second]]
    return type(copula)(**params)


def title_of(copula: Copula) -> str:
    return family_title(family_name(copula))


def grid_density(copula: Copula, first: Floats, second: Floats) -> Floats:
    """The copula's density, with a row for each value of `second`."""
    return np.asarray(copula.pdf(np.stack(np.meshgrid(first, second), axis=-1)))


def normal_density(z: Floats) -> Floats:
    return np.asarray(np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def _position(column: object, labels: Sequence[str]) -> int:
    if (position := find_column(column, labels)) is not None:
        return position
    raise ValueError(f"there is no column {quoted(column)} to draw. {nearest_hint(column, labels)}")
