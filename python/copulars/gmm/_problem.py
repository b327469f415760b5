"""From a user's arguments to a model, and what all three results say about it."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from copulars import _core
from copulars._base.options import NanPolicy
from copulars._base.text import counted, listed, quoted
from copulars._base.types import Floats
from copulars._data.samples import Sample, complete_rows, naming_columns, read_columns, read_sample
from copulars._data.tables import DataTable, read_table
from copulars._results.calibration import sample_fields
from copulars.copulas._base import Copula, from_handle
from copulars.copulas._names import family_name, resolve_family
from copulars.gmm._column import NEAREST_TO_EDGE, Column
from copulars.gmm._margin import Margin, margins_by_column
from copulars.gmm._model import MomentModel
from copulars.gmm._newton import Optimum

Margins: TypeAlias = Margin | str | Sequence[Any] | Mapping[Any, Any] | Any

_MAX_COLUMNS = 20
_MAX_PARAMETERS = 300
_MAX_MOMENT_VALUES = 100_000_000


def read_model(
    x: object,
    margins: Margins,
    family: str | Copula,
    df: float | None,
    nan_policy: NanPolicy,
) -> tuple[MomentModel, Sample]:
    table = read_table(x)
    labels, values = read_columns(table, max_columns=_MAX_COLUMNS, order_only=False)
    specs = margins_by_column(margins, labels)
    regressors = [_design(table, spec, label) for spec, label in zip(specs, labels, strict=True)]
    for spec, design in zip(specs, regressors, strict=True):
        values[~complete_rows(design, spec._regressor_labels, nan_policy)] = np.nan
    table = DataTable(labels, list(values.T), table.levels)
    sample = read_sample(table, nan_policy=nan_policy, order_only=False)
    _check_size(sample.nobs, sum(len(m._settings) + len(m._coefficients) for m in specs))
    columns = [
        Column(label, y, spec, design[sample.rows])
        for label, y, spec, design in zip(labels, sample.values.T, specs, regressors, strict=True)
    ]
    first = [column.evaluate(column.values[column.free]) for column in columns]
    for column, found in zip(columns, first, strict=True):
        if not np.isfinite(found.log_density.sum() + found.u.sum()):
            raise column.unsuitable()
        if not np.isfinite(found.score).all():
            raise ValueError(
                f"the fit of {column.margin!r} puts a value of {quoted(column.label)} at the end "
                "of its support, where there are no scores; fix loc and scale, or choose another"
            )
    u = np.array([found.u for found in first]).T
    model = MomentModel(columns, *_first_copula(family, df, u, labels))
    if not model.names:
        raise ValueError(
            "the margins and the copula are all fixed, so there is nothing to estimate"
        )
    if sample.nobs < 2 * len(model.owner):
        raise ValueError(
            f"too few rows: {counted(len(model.owner), 'moment')} need at least "
            f"{2 * len(model.owner)} complete rows, but there are {sample.nobs:,}"
        )
    _check_size(sample.nobs, len(model.names))
    if not model.at(model.start).is_allowed:
        raise ValueError("no first guess of the shared parameters suits every column; give start")
    return model, sample


def _design(table: DataTable, margin: Margin, label: str) -> Floats:
    if margin._regressors is None:
        return np.empty((table.n_rows, 0))
    given = DataTable((), list(margin._regressors.T), margin._regressor_rows)
    return np.column_stack(table.matching(given, f"the regressors of {quoted(label)}"))


def _check_size(rows: int, parameters: int) -> None:
    if parameters > _MAX_PARAMETERS or 2 * parameters * rows > _MAX_MOMENT_VALUES:
        raise ValueError(
            f"{counted(parameters, 'parameter')} on {counted(rows, 'row')} is beyond the limit of "
            f"{_MAX_PARAMETERS} parameters and {_MAX_MOMENT_VALUES // 2:,} parameters times rows"
        )


def _first_copula(
    family: str | Copula, df: float | None, u: Any, labels: Sequence[str]
) -> tuple[Copula, list[int]]:
    """A first guess, from the ranks unless the user gave one, and which parameters are free."""
    if isinstance(family, Copula):
        if df is not None:
            raise ValueError("df goes with a family's name; a copula is only a first guess")
        if family.dim != len(labels):
            raise ValueError(f"the copula has {family.dim} columns but the data have {len(labels)}")
        return family, list(range(len(family._handle.parameters)))
    chosen = resolve_family(family, df=df)
    chosen.check(len(labels), "mpl")
    with naming_columns(labels):
        fitted = chosen.fit(np.asfortranarray(u), "mpl", None, _core.Job(1))
    return from_handle(fitted.copula), chosen.free_parameters(len(labels))


def common_fields(sample: Sample, solution: Optimum, notes: Sequence[str] = ()) -> dict[str, Any]:
    point, model, notes = solution.point, solution.point.model, list(notes)
    # The Hermite family's boundary is curved, and the search cannot slide along it.
    is_stuck = model.template.family == "hermite" and bool(solution.pinned.any())
    converged = solution.converged and not is_stuck
    if not converged:
        notes.append("the search did not converge, so these figures are not to be trusted.")
    if solution.pinned.any():
        names = listed(model.names[k] for k in np.flatnonzero(solution.pinned))
        notes.append(f"{names} stopped on a boundary; the rest is computed as if that were known.")
    is_extreme = (np.minimum(point.u, 1 - point.u) < 1e3 * NEAREST_TO_EDGE).any(axis=0)
    if is_extreme.any():
        names = listed(quoted(sample.labels[j]) for j in np.flatnonzero(is_extreme))
        notes.append(
            f"the margin of {names} puts a value beyond its 1e-12 quantile, where the copula's "
            "scores lose accuracy; it needs heavier tails."
        )
    return {
        **sample_fields(sample),
        "family": family_name(model.template),
        "converged": converged,
        "notes": tuple(notes),
    }
