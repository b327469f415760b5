"""One function for each test. Its keyword arguments are the options that the test takes."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulars._base.options import check_choice, check_flag
from copulars._base.text import listed
from copulars._base.types import Floats
from copulars._data.samples import MAX_COLUMNS
from copulars._estimation.fit import ESTIMATORS
from copulars._hypothesis import gof as _gof
from copulars._hypothesis import hermite as _hermite
from copulars._hypothesis import independence as _independence
from copulars._hypothesis import normality as _normality
from copulars._hypothesis import score_components as _score_components
from copulars._hypothesis import symmetry as _symmetry
from copulars._hypothesis.conditional_covariance import hypothesis as covariance
from copulars._hypothesis.conditional_covariance.limit import heavier_sides
from copulars._hypothesis.procedures.procedure import Procedure, Recipe
from copulars._results.calibration import sided_pvalues
from copulars.copulas._names import resolve_family


def read_procedure(test: object, columns: int, options: Mapping[str, Any]) -> Procedure:
    """`test` is a name, with or without "_test", or the test's own function."""
    is_ours = callable(test) and str(getattr(test, "__module__", "")).startswith("copulars.")
    name = getattr(test, "__name__", test) if is_ours else test
    name = name.removesuffix("_test") if isinstance(name, str) else name
    check_choice("test", name, tuple(TESTS))
    describe, most_columns = TESTS[str(name)]
    _check_columns(str(name), columns, most_columns)
    known = list(inspect.signature(describe).parameters)[1:]
    for option in options:
        if option not in known:
            offered = f"its options are {listed(known)}" if known else "it has none"
            raise TypeError(f"{option!r} is not an option here of the {name} test; {offered}")
    procedure = describe(columns, **options)
    procedure.recipe.build()
    return procedure


def _check_columns(test: str, columns: int, most: int) -> None:
    if columns > most:
        raise ValueError(f"the {test} test takes at most {most} columns, not {columns}")


def _score(columns: int, *, margins: str = "ranks", robust_skew: bool = False) -> Procedure:
    check_choice("margins", margins, ("ranks", "uniform"))
    names = tuple(_score_components.DESCRIPTIONS)
    return Procedure(
        name="score",
        recipe=Recipe("score", (check_flag("robust_skew", robust_skew),), len(names)),
        components=names,
        headline=_score_components.HEADLINE,
        sides=(1,) * len(names),
        on_ranks=margins == "ranks",
        is_quick=True,
        sharing="light ties",
        size_powers=(0,) * len(names),
        limit=lambda statistics: _score_components.chi_square_pvalues(statistics, columns),
    )


def _hermite_test(columns: int, *, order: int = 4, extended: bool = False) -> Procedure:
    degrees = _hermite.component_degrees(columns, order, extended)
    constructor, arguments = (
        ("extended_hermite", (columns,)) if extended else ("hermite", (columns, int(order)))
    )
    return Procedure(
        name="hermite",
        recipe=Recipe(constructor, arguments, len(degrees)),
        components=tuple(degrees),
        headline="hermite",
        sides=(1,) * len(degrees),
        is_quick=True,
        sharing="light ties",
        size_powers=(0,) * len(degrees),
        limit=lambda statistics: _hermite.chi_square_tails(list(degrees.values()), statistics),
    )


def _conditional_covariance(
    columns: int,
    *,
    loading: ArrayLike | None = None,
    alternative: str = "two-sided",
    margins: str = "ranks",
) -> Procedure:
    check_choice("margins", margins, ("ranks", "normal"))
    side, weights = (
        covariance.alternative_side(alternative),
        covariance.read_loading(loading, columns),
    )
    weights /= np.abs(weights).max()
    if side and (columns > 2 or np.abs(weights).min() < 1):
        raise ValueError(
            "beyond two columns with weights of one size, the side of heavier tails changes with "
            "the correlation; use alternative='two-sided'"
        )
    sides = side * heavier_sides(np.eye(columns), weights)

    def limit(statistics: Floats) -> Floats:
        return sided_pvalues(*covariance.normal_tails(statistics), sides)

    return Procedure(
        name="conditional_covariance",
        recipe=Recipe("conditional_covariance", (tuple(weights.tolist()),), len(sides)),
        components=tuple(covariance.describe(columns)),
        headline="both",
        sides=tuple(map(int, sides)),
        on_ranks=margins == "ranks",
        min_rows=covariance.MIN_ROWS,
        is_quick=True,
        sharing="light ties",
        limit=None if margins == "ranks" else limit,
    )


def _normality_test(columns: int, *, margins: str = "ranks", bhep: bool = True) -> Procedure:
    check_choice("margins", margins, ("ranks", "normal"))
    names = tuple(_normality.describe(check_flag("bhep", bhep)))
    return Procedure(
        name="normality",
        recipe=Recipe("normality", (bhep,), len(names)),
        components=names,
        headline=names[0],
        sides=(1,) * len(names),
        on_ranks=margins == "ranks",
        sharing="light ties",
        size_powers=tuple(-1 if name == "mardia_skew" else 0 for name in names),
    )


def _gof_test(
    columns: int,
    *,
    family: str = "gaussian",
    statistic: str = "cvm",
    estimator: str = "mpl",
    df: float | None = None,
    rotation: int = 0,
) -> Procedure:
    check_choice("statistic", statistic, tuple(_gof.STATISTICS))
    check_choice("estimator", estimator, tuple(ESTIMATORS))
    chosen = resolve_family(family, df=df, rotation=rotation)
    chosen.check(columns, estimator)
    null = (chosen.name, chosen.rotation, chosen.df)
    return Procedure(
        name="gof",
        recipe=Recipe("gof", (null, statistic, estimator), 1),
        components=(statistic,),
        headline=statistic,
        sides=(1,),
        subject=f"a copula of the {family} family",
        family=null,
        sharing="untied" if chosen.name == "gaussian" else "never",
    )


def _information_matrix(
    columns: int,
    *,
    family: str = "gaussian",
    variance: str = "auto",
    df: float | None = None,
    rotation: int = 0,
) -> Procedure:
    check_choice("variance", variance, ("auto", "model", "sample"))
    chosen = resolve_family(family, df=df, rotation=rotation)
    chosen.check(columns, "mpl")
    null, parameters = (
        (chosen.name, chosen.rotation, chosen.df),
        len(chosen.free_parameters(columns)),
    )
    names = ("information", "signed_root") if parameters == 1 else ("information",)
    recipe = Recipe("information_matrix", (null, variance, columns), len(names))

    def limit(statistics: Floats) -> Floats:
        tail = _hermite.chi_square_tails([parameters * (parameters + 1) // 2], statistics[:, :1])
        return np.repeat(tail, len(names), axis=1)

    return Procedure(
        name="information_matrix",
        recipe=recipe,
        components=names,
        headline=names[recipe.build().untied_headline(columns)],
        tied_headline=names[-1],
        sides=(1, 0)[: len(names)],
        subject=f"a copula of the {family} family",
        family=null,
        sharing="untied" if chosen.name == "gaussian" else "never",
        limit=limit,
    )


def _symmetry_test(columns: int, *, kind: str | None = None) -> Procedure:
    check_choice("kind", kind, tuple(_symmetry.MAX_COLUMNS))
    _check_columns(f"{kind} symmetry", columns, _symmetry.MAX_COLUMNS[str(kind)])
    return Procedure(
        name="symmetry",
        recipe=Recipe("symmetry", (kind,), 1),
        components=(str(kind),),
        headline=str(kind),
        sides=(1,),
        subject="a radially symmetric copula" if kind == "radial" else "an exchangeable copula",
    )


def _independence_test(columns: int) -> Procedure:
    names = tuple(_independence.DESCRIPTIONS)
    return Procedure(
        name="independence",
        recipe=Recipe("independence", (), len(names)),
        components=names,
        headline=names[0],
        sides=(1,) * len(names),
        subject="independent columns",
        family=("independence", 0, None),
        sharing="untied",
    )


TESTS: dict[str, tuple[Callable[..., Procedure], int]] = {
    "score": (_score, MAX_COLUMNS),
    "hermite": (_hermite_test, MAX_COLUMNS),
    "conditional_covariance": (_conditional_covariance, covariance.MAX_COLUMNS),
    "normality": (_normality_test, _normality.MAX_COLUMNS),
    "gof": (_gof_test, _gof.MAX_COLUMNS),
    "information_matrix": (_information_matrix, MAX_COLUMNS),
    "symmetry": (_symmetry_test, max(_symmetry.MAX_COLUMNS.values())),
    "independence": (_independence_test, _independence.MAX_COLUMNS),
}
"""With the most columns that each takes."""
