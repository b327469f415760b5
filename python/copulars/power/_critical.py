"""Critical values by simulation."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from copulars._base.options import Progress, Rng, check_share, resolve_seed
from copulars._base.table import Table
from copulars._base.tasks import executing
from copulars._base.types import Floats
from copulars.copulas import Copula
from copulars.power._design import read_design
from copulars.power._results import CriticalValues, by_component


def critical_values(
    copula: Copula,
    n: int,
    *,
    test: str | Callable[..., Any] = "score",
    level: float | Sequence[float] = (0.10, 0.05, 0.01),
    n_samples: int = 9999,
    ties: float = 0.0,
    rng: Rng = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **options: Any,
) -> CriticalValues:
    """The quantiles of a test's statistics on samples of `n` rows from `copula`, its null.

    A two-sided component gets equal tails. The options are those of `simulate`, but `level` may
    be several levels.

    Returns
    -------
    CriticalValues
        Its `table` has `component`, `level`, `lower` and `upper`. A statistic outside these has a
        Monte Carlo p-value of at most the level. An unused side is infinite.

    Examples
    --------
    >>> from copulars import copulas, power
    >>> table = power.critical_values(copulas.Gaussian(0.0), 500, level=0.05, rng=0)["skew"]
    >>> round(float(table["upper"][0]))
    6
    """
    design, seed = read_design(copula, n, test, options, ties, n_samples), resolve_seed(rng)
    levels = [check_share("level", value) for value in np.ravel(level).tolist()]
    spec = design.spec
    tails = 2 if 0 in spec.sides else 1
    if not levels or min(levels) * (design.n_samples + 1) < tails:
        raise ValueError(f"level needs values of {tails}/(n_samples + 1) or more; raise n_samples")
    with executing(None, client, workers, progress, "critical values") as executor:
        statistics = design.run(copula, 0, seed, executor).statistics
    bounds = [
        _bounds(ordered, side, level)
        for ordered, side in zip(np.sort(statistics, axis=0).T, spec.sides, strict=True)
        for level in levels
    ]
    lower, upper = np.transpose(bounds)
    names = np.repeat(np.array(spec.components, dtype=object), len(levels))
    repeated = levels * len(spec.components)
    return CriticalValues(
        **design.failure_fields(statistics),
        nobs=design.rows,
        method="simulate",
        seed=seed,
        test=spec.name,
        copula=copula,
        headline=design.headline,
        ties=design.ties,
        n_samples=design.n_samples,
        table=Table({"component": names, "level": repeated, "lower": lower, "upper": upper}),
        statistics=by_component(spec.components, statistics),
        _test_identity=spec.identity,
    )


def _bounds(ordered: Floats, side: int, level: float) -> tuple[float, float]:
    beyond = int((len(ordered) + 1) * (level if side else level / 2) + 1e-9)
    lower = ordered[beyond - 1] if beyond and side <= 0 else -np.inf
    return lower, ordered[-beyond] if beyond and side >= 0 else np.inf
