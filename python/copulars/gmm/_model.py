"""The moment conditions of margins joined by a copula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.text import quoted
from copulars._base.types import Floats
from copulars._estimation.result import flattened
from copulars.copulas._base import Copula
from copulars.gmm._column import MOST_DF, Column, Evaluation

Mask: TypeAlias = NDArray[np.bool_]
_SERIAL = _core.Job(1)
STEP = 1e-4
"""Of differences of the moments, as a share of a parameter's size."""


class MomentModel:
    """Parameters are the margins' distinct ones, theta, and then the copula's, rho.

    Moments are g, each margin's scores in the parameters it uses, and then r, the derivatives of
    the copula's log density in theta and rho.
    """

    def __init__(self, columns: Sequence[Column], copula: Copula, free: Sequence[int]) -> None:
        self.columns, self.template, self.free = columns, copula, list(free)
        theta = list(dict.fromkeys(name for column in columns for name in column.names))
        of_copula = list(flattened(copula.params, tuple(column.label for column in columns)))
        rho = [of_copula[k] for k in free]
        if clash := set(theta) & set(rho):
            raise ValueError(
                f"the copula has a parameter {quoted(min(clash))}; rename the margins'"
            )
        self.names = [*theta, *rho]
        self.in_margins: Mask = np.arange(len(self.names)) < len(theta)
        self.indices = [np.array([theta.index(k) for k in c.names], dtype=int) for c in columns]
        self.used = [np.unique(indices) for indices in self.indices]
        self.loadings = [
            np.equal.outer(used, indices).astype(float)
            for used, indices in zip(self.used, self.indices, strict=True)
        ]
        self.owner = np.concatenate([*self.used, np.arange(len(self.names))])
        """For each moment, the parameter in which it is a derivative."""
        self.in_g: Mask = np.arange(len(self.owner)) < len(self.owner) - len(self.names)
        self.nobs = len(columns[0].y)
        self.weights = np.full(self.nobs, 1 / self.nobs)

        rho_start = np.array(copula._handle.parameters)[self.free]
        self.start = np.r_[self._pooled([c.values[c.free] for c in columns]), rho_start]
        self.ceilings = np.r_[
            self._pooled([c.ceilings for c in columns]),
            [MOST_DF if name == "df" else np.inf for name in rho],
        ]
        self.start = np.minimum(self.start, self.ceilings)

    def at(self, params: Floats) -> "Point":
        return Point(self, params)

    def sizes(self, params: Floats) -> Floats:
        """For each parameter, a change that would matter."""
        theta = [
            column.sizes(column.slots(params[indices]))[column.free]
            for column, indices in zip(self.columns, self.indices, strict=True)
        ]
        rho = np.abs(params[~self.in_margins])
        is_correlation = [name.startswith("rho") for name in self.names[len(params) - len(rho) :]]
        of_copula = np.where(is_correlation, 1 - rho, np.maximum(rho, 0.1))
        return np.concatenate([self._pooled(theta), of_copula])

    def adding(self, moments: Mask) -> Floats:
        """The matrix that adds up, for each parameter, the chosen moments that are its scores."""
        return np.asarray(np.equal.outer(np.arange(len(self.names)), self.owner) & moments, float)

    def _pooled(self, by_column: Sequence[Floats]) -> Floats:
        """The mean over the margins that share each parameter."""
        indices = np.concatenate(self.indices)
        return np.asarray(np.bincount(indices, np.concatenate(by_column)) / np.bincount(indices))


@dataclass
class Point:
    """The model at one value of its parameters. Outside their range the results are not finite."""

    model: MomentModel
    params: Floats

    @cached_property
    def margins(self) -> list[Evaluation]:
        pairs = zip(self.model.columns, self.model.indices, strict=True)
        return [column.evaluate(self.params[indices]) for column, indices in pairs]

    @cached_property
    def u(self) -> Floats:
        return np.array([margin.u for margin in self.margins]).T

    @cached_property
    def copula(self) -> Copula | None:
        template = self.model.template
        values = np.array(template._handle.parameters)
        values[self.model.free] = self.params[~self.model.in_margins]
        try:
            return template._with_parameters(values.tolist())
        except ValueError:
            return None

    @cached_property
    def is_allowed(self) -> bool:
        return (
            bool((self.params <= self.model.ceilings).all())
            and self.copula is not None
            and all(
                np.isfinite(m.log_density.sum() + m.u.sum() + m.score.sum()) for m in self.margins
            )
        )

    @cached_property
    def marginal_loglik(self) -> float:
        """A mean over the rows, as is `copula_loglik`."""
        return float(sum(margin.log_density @ self.model.weights for margin in self.margins))

    @cached_property
    def copula_loglik(self) -> float:
        return float(self._handle.log_pdf(self.u, _SERIAL).ravel() @ self.model.weights)

    @cached_property
    def g(self) -> Floats:
        """A row for each moment and a column for each observation, as in `r`."""
        pairs = zip(self.model.loadings, self.margins, strict=True)
        return np.concatenate([loadings @ margin.score for loadings, margin in pairs])

    @cached_property
    def r(self) -> Floats:
        model = self.model
        r = np.zeros((len(model.names), model.nobs))
        if model.in_margins.any():
            gradient = self._handle.log_pdf_gradient(self.u, _SERIAL)
            for j, margin in enumerate(self.margins):
                r[model.used[j]] += model.loadings[j] @ margin.slopes * gradient[:, j]
        r[~model.in_margins] = self.copula_score
        return r

    @cached_property
    def copula_score(self) -> Floats:
        if not self.model.free:
            return np.empty((0, self.model.nobs))
        return np.asarray(self._handle.score(self.u, _SERIAL).T[self.model.free])

    @cached_property
    def moments(self) -> Floats:
        return np.concatenate([self.g, self.r])

    @cached_property
    def mean(self) -> Floats:
        return np.asarray(self.moments @ self.model.weights)

    @cached_property
    def covariance(self) -> Floats:
        """C, the mean outer product of the moments."""
        return np.asarray(self.moments * self.model.weights @ self.moments.T)

    @cached_property
    def jacobian(self) -> Floats:
        """D, the sample's own: the information equality fails for a wrong copula."""
        return self.derivative(lambda point: point.mean, np.ones(len(self.params), dtype=bool))

    def derivative(
        self, of: Callable[["Point"], Floats], which: Mask, step: float = STEP
    ) -> Floats:
        """A column for each parameter, zero outside `which`. One-sided at the edge of the range."""
        slopes = np.zeros((len(of(self)), len(self.params)))
        shifts = np.diag(step * self.model.sizes(self.params))
        for k in np.flatnonzero(which):
            above, below = (
                point if point.is_allowed else self
                for point in map(self.model.at, [self.params + shifts[k], self.params - shifts[k]])
            )
            if above is not below:
                slopes[:, k] = (of(above) - of(below)) / (above.params[k] - below.params[k])
        return slopes

    @property
    def _handle(self) -> "_core.families.Copula":
        assert self.copula is not None
        return self.copula._handle
