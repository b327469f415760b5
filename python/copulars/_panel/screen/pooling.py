"""The reduce step: dates' summaries become a result."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.table import FrozenMapping, Table
from copulars._base.text import listed, quoted
from copulars._base.types import Floats
from copulars._panel.screen.errors import Means, joint_tests, means
from copulars._panel.screen.result import ScreenResult
from copulars._panel.screen.settings import (
    MEASURES,
    PERSISTENCE,
    SHAPE,
    UNCONTROLLED,
    ScreenSettings,
)
from copulars._panel.screen.skips import main_reasons, row_keys, skipped_table
from copulars._panel.screen.summaries import ScreenSummaries
from copulars._panel.screen.wording import ranking_table
from copulars._results.adjustment import adjusted
from copulars._results.calibration import proper_pvalues

_LARGE_IC = 0.3
_FEW_SEPARATE_PERIODS = 4
_VALUES_AT_A_TIME = 2**17


def pool(summaries: ScreenSummaries, settings: ScreenSettings) -> ScreenResult:
    """`summaries` must be in date order."""
    if not len(summaries.dates):
        raise ValueError("there is nothing to screen: no row has a date")
    pooled, shape_tests = _pool_rows(summaries, settings)
    tested = _tests(pooled, MEASURES, shape_tests[0], settings.adjust)
    measures = _measures_table(summaries, settings, pooled, tested)
    reasons = main_reasons(summaries, settings, measures)
    if len(reasons) == measures.n_rows:
        raise _nothing_tested(reasons)
    uncontrolled = None
    if settings.has_controls:
        uncontrolled = _tests(pooled, UNCONTROLLED, shape_tests[1], settings.adjust)
    nobs = int(measures["nobs"].max())
    return ScreenResult(
        nobs=nobs,
        n_dropped=int(summaries.n_rows.sum()) + summaries.n_undated - nobs,
        columns=(*settings.signals, *settings.returns),
        method="asymptotic",
        notes=(
            *summaries.notes,
            *_large_ic_cautions(measures),
            *_overlap_cautions(measures, settings),
        ),
        n_dates=len(summaries.dates),
        options=FrozenMapping(asdict(settings)),
        ranking=ranking_table(measures, uncontrolled, reasons, settings),
        measures=measures,
        quantiles=_quantiles_table(pooled, settings),
        skipped=skipped_table(summaries, settings, measures),
        _summaries=summaries,
        _settings=settings,
    )


def _pool_rows(
    summaries: ScreenSummaries, settings: ScreenSettings
) -> tuple[dict[str, Means], Floats]:
    """The mean of each series, and the joint tests with and without the controls, by row."""
    fields, quantiles = settings.fields, settings.quantile_fields
    names = [*fields[2:], "spread", *(f"{name}_excess" for name in quantiles)]
    by_quantile = slice(fields.index(quantiles[0]), fields.index(quantiles[-1]) + 1)
    shapes = [SHAPE, UNCONTROLLED[1:]] if settings.has_controls else [SHAPE]
    shape_columns = [[fields.index(name) for name in shape] for shape in shapes]
    n_dates, n_signals, n_outcomes, _ = summaries.cells.shape
    found = np.empty((n_signals, n_outcomes, len(names), len(Means._fields)))
    shape_tests = np.empty((n_signals, n_outcomes, len(shapes), 3))
    step = max(_VALUES_AT_A_TIME // (n_dates * len(names)), 1)
    for start, (place, outcome) in product(range(0, n_signals, step), enumerate(settings.outcomes)):
        rows, overlap = (slice(start, start + step), place), settings.overlap(outcome)
        series = np.ascontiguousarray(np.moveaxis(summaries.cells[:, *rows], 0, -1))
        returns = series[:, by_quantile]
        spread = returns[:, -1:] - returns[:, :1]
        excess = returns - series[:, [fields.index("mean_return")]]
        found[rows] = means(np.hstack([series[:, 2:], spread, excess]), overlap)
        for number, shape in enumerate(shape_columns):
            shape_tests[*rows, number] = joint_tests(series[:, shape], overlap)
    by_name = np.moveaxis(found.reshape(-1, *found.shape[2:]), 0, -1)
    pooled = {name: Means(*numbers) for name, numbers in zip(names, by_name, strict=True)}
    return pooled, np.moveaxis(shape_tests.reshape(-1, len(shapes), 3), 0, -1)


def _tests(
    pooled: Mapping[str, Means], series: Sequence[str], shape_test: Floats, adjust: str
) -> dict[str, Floats]:
    """The columns of the six measures, whose series have these names, and of their joint test."""
    from scipy.special import fdtrc

    columns: dict[str, Floats] = {}
    for measure, name in zip(MEASURES, series, strict=True):
        columns |= _tested(measure, pooled[name], adjust)
    statistic, size, df = shape_test
    pvalues = proper_pvalues(fdtrc(size, df, statistic))
    return columns | {
        "shape_statistic": statistic,
        "shape_pvalue": pvalues,
        "shape_pvalue_adjusted": _adjusted(pvalues, adjust),
    }


def _tested(name: str, mean: Means, adjust: str) -> dict[str, Floats]:
    from scipy.special import stdtr

    pvalues = proper_pvalues(2 * stdtr(mean.df, -np.abs(mean.estimate) / mean.stderr))
    return {
        name: mean.estimate,
        f"{name}_stderr": mean.stderr,
        f"{name}_pvalue": pvalues,
        f"{name}_pvalue_adjusted": _adjusted(pvalues, adjust),
    }


def _adjusted(pvalues: Floats, adjust: str) -> Floats:
    """Among the rows that have a p-value."""
    found, is_tested = pvalues.copy(), ~np.isnan(pvalues)
    found[is_tested] = adjusted(pvalues[is_tested], adjust)
    return found


def _measures_table(
    summaries: ScreenSummaries,
    settings: ScreenSettings,
    pooled: Mapping[str, Means],
    tested: Mapping[str, Floats],
) -> Table:
    cells, fields = summaries.cells, settings.fields
    is_measured = ~np.isnan(cells[..., fields.index("ic")])
    columns: dict[str, NDArray[Any]] = {
        **row_keys(settings, np.arange(is_measured[0].size)),
        "n_dates": is_measured.sum(axis=0).ravel(),
        "nobs": cells[..., fields.index("nobs")].sum(axis=0, where=is_measured).ravel().astype(int),
        **_tested("spearman", pooled["spearman"], settings.adjust),
        **tested,
        **_tested("spread", pooled["spread"], settings.adjust),
    }
    is_known = ~np.isnan(summaries.persistence)
    with np.errstate(invalid="ignore"):
        persistence = summaries.persistence.sum(axis=0, where=is_known) / is_known.sum(axis=0)
    columns |= zip(PERSISTENCE, persistence.repeat(len(settings.outcomes), axis=0).T, strict=True)
    if settings.has_controls:
        columns |= {name: pooled[name].estimate for name in UNCONTROLLED}
    return Table(columns)


def _quantiles_table(pooled: Mapping[str, Means], settings: ScreenSettings) -> Table:
    def by_row(suffix: str, field: str) -> Floats:
        parts = [getattr(pooled[name + suffix], field) for name in settings.quantile_fields]
        return np.column_stack(parts).ravel()

    n_rows = len(settings.signals) * len(settings.outcomes)
    rows, quantiles = np.divmod(np.arange(n_rows * settings.quantiles), settings.quantiles)
    return Table(
        {
            **row_keys(settings, rows),
            "quantile": quantiles + 1,
            "mean": by_row("", "estimate"),
            "stderr": by_row("", "stderr"),
            "excess": by_row("_excess", "estimate"),
            "excess_stderr": by_row("_excess", "stderr"),
        }
    )


def _overlap_cautions(measures: Table, settings: ScreenSettings) -> list[str]:
    lengths = np.tile(
        [settings.overlap(one) + 1 for one in settings.outcomes], len(settings.signals)
    )
    is_short = (lengths > 1) & (measures["n_dates"] < _FEW_SEPARATE_PERIODS * lengths)
    if not (is_short := is_short & ~np.isnan(measures["ic_pvalue"])).any():
        return []
    return [
        f"the dates of {listed(map(quoted, dict.fromkeys(measures['signal'][is_short])), 3)} hold "
        f"under {_FEW_SEPARATE_PERIODS} separate returns of {lengths[is_short].min():,} dates, so "
        "those tests reject up to twice too often."
    ]


def _large_ic_cautions(measures: Table) -> list[str]:
    if not (large := dict.fromkeys(measures["signal"][np.abs(measures["ic"]) > _LARGE_IC])):
        return []
    return [
        f"the ic of {listed(map(quoted, large), 3)} is beyond {_LARGE_IC}, which forecasts of "
        "returns seldom reach: check that the return comes after the signal. At such "
        "correlations the tests of shape reject too often."
    ]


def _nothing_tested(reasons: Mapping[int, str]) -> ValueError:
    reason = Counter(reasons.values()).most_common(1)[0][0]
    remedies = {
        "too few assets (": "lower min_obs",
        "too few assets for": "use fewer or coarser ones",
        "too few dates": "add dates, or shorten the horizon",
        "the horizon": "add dates, or shorten it",
        "no p-value": "is a signal a copy of the return, or each date a copy of the first?",
    }
    remedy = next((f"; {text}" for start, text in remedies.items() if reason.startswith(start)), "")
    return ValueError(f"no signal could be tested: {reason}{remedy}")
