"""The reduce step: dates' summaries become a result."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from copulars import _core
from copulars._base.matrices import symmetric_matrix
from copulars._base.table import FrozenMapping, Table, read_only
from copulars._base.text import counted, quoted
from copulars._base.types import Floats
from copulars._estimation.long_run import bandwidth, error_df
from copulars._hypothesis.score_components import (
    DESCRIPTIONS,
    HEADLINE,
    chi_square_pvalues,
    estimated_variance_pvalues,
)
from copulars._panel.result import PanelResult
from copulars._panel.summaries import PanelSummaries, Pooled, Settings, Status, Summaries
from copulars._results.calibration import headline_fields, make_components, proper_pvalues

_FEW_DATES_FOR_BARTLETT = 250
_KINDS = ("gaussian", "spearman", "pearson")


def least_dates(n_columns: int) -> int:
    """The fewest dates from which the scores' covariance can be estimated."""
    return n_columns + 1


def pooled_correlations(summaries: PanelSummaries) -> dict[Hashable, Pooled]:
    """From a first pass, what the second pass of `correlation="pooled"` scores at."""
    size, pooled = len(summaries.labels), {}
    for group, dates in summaries.by_group.items():
        if len((tested := dates.tested()).dates):
            correlation = symmetric_matrix(tested.gaussian.mean(axis=0), size)
            unshrunk = symmetric_matrix((tested.gaussian + tested.shrinkage).mean(axis=0), size)
            is_possible = np.linalg.eigvalsh(unshrunk)[0] > 1e-9
            pooled[group] = (correlation, unshrunk if is_possible else correlation)
    return pooled


def pool_panel(summaries: PanelSummaries, settings: Settings) -> PanelResult:
    """The result for all assets, with one for each group that can be tested."""
    labels, groups, notes = summaries.labels, {}, []
    whole = pool(summaries.by_group[None], labels, settings)
    for group, dates in summaries.by_group.items():
        if group is not None:
            try:
                groups[group] = pool(dates, labels, settings)
            except ValueError as error:
                notes.append(f"group {quoted(group)} was not tested: {error}.")
    return replace(
        whole,
        groups=FrozenMapping(groups),
        n_dropped=whole.n_dropped + summaries.n_undated,
        notes=(*whole.notes, *notes),
    )


def pool(summaries: Summaries, labels: Sequence[str], settings: Settings) -> PanelResult:
    """`summaries` must be in date order."""
    tested, skipped = summaries.tested(), skipped_table(summaries, labels, settings)
    n_dates, size = len(tested.dates), len(labels)
    _check_enough_dates(n_dates, size, skipped)
    width = bandwidth(settings.hac, settings.lags, n_dates, size)
    statistics = _core.panel.pool(tested.scores, settings.hac, width, _core.Job(1))
    is_cosine = settings.hac == "cosine"
    pvalues = (
        estimated_variance_pvalues(statistics, size, width)
        if is_cosine
        else chi_square_pvalues(statistics, size)
    )
    return PanelResult(
        **headline_fields(make_components(DESCRIPTIONS, statistics, pvalues), HEADLINE),
        nobs=int(tested.nobs.sum()),
        n_dropped=int(summaries.n_dropped.sum()),
        columns=tuple(labels),
        method="asymptotic",
        seed=settings.seed if settings.debias else None,
        notes=_cautions(settings, n_dates),
        n_dates=n_dates,
        options=FrozenMapping({k: v for k, v in vars(settings).items() if k != "seed"}),
        bandwidth=width,
        correlation=read_only(symmetric_matrix(tested.gaussian.mean(axis=0), size)),
        mean_scores=read_only(tested.scores.mean(axis=0)),
        correlations=_correlation_table(tested, labels, settings, width),
        dates=date_table(tested, labels),
        skipped=skipped,
    )


def date_statistics(tested: Summaries) -> Floats:
    """Each date's own five statistics."""
    lm_t, kt_t = tested.kurtosis_z**2, np.maximum(tested.kurtosis_z, 0) ** 2
    return np.column_stack([lm_t, kt_t, tested.skew, lm_t + tested.skew, kt_t + tested.skew])


def pair_names(name: str, labels: Sequence[str]) -> list[str]:
    pairs = combinations(labels, 2)
    return [name] if len(labels) == 2 else ["_".join((name, *pair)) for pair in pairs]


def score_names(labels: Sequence[str]) -> list[str]:
    return ["kurtosis", *(f"skew_{label}" for label in labels)]


def date_table(tested: Summaries, labels: Sequence[str]) -> Table:
    columns: dict[str, Any] = {"date": tested.dates, "nobs": tested.nobs}
    for name, kind in zip(("correlation", "spearman", "pearson"), _KINDS, strict=True):
        columns |= zip(pair_names(name, labels), getattr(tested, kind).T, strict=True)
    columns |= zip(score_names(labels), tested.scores.T, strict=True)
    statistics = date_statistics(tested)
    columns["statistic"] = statistics[:, -1]
    columns["pvalue"] = proper_pvalues(chi_square_pvalues(statistics, len(labels))[:, -1])
    return Table(columns)


def skipped_table(summaries: Summaries, labels: Sequence[str], settings: Settings) -> Table:
    skipped = summaries.take(summaries.status != Status.TESTED)
    wordings = {
        Status.TOO_FEW_ROWS: f"too few assets (under {max(settings.min_obs, len(labels) + 1):,})",
        Status.NEARLY_CONSTANT: "column {} is nearly all one value",
        Status.DEPENDENT: "column {} is perfectly dependent on the others",
    }
    reasons = [
        wordings[status].format(quoted(labels[culprit]))
        for status, culprit in zip(skipped.status, skipped.culprit, strict=True)
    ]
    return Table({"date": skipped.dates, "nobs": skipped.nobs, "reason": np.array(reasons, object)})


def _correlation_table(
    tested: Summaries, labels: Sequence[str], settings: Settings, width: int
) -> Table:
    from scipy.special import stdtr

    series = np.hstack([getattr(tested, kind) for kind in _KINDS])
    estimates, job = series.mean(axis=0), _core.Job(1)
    # Only variances are needed, so blocks keep the matrices small when there are many pairs.
    blocks = np.array_split(series, -(-series.shape[1] // 64), axis=1)
    covariances = (_core.panel.long_run_covariance(b, settings.hac, width, job) for b in blocks)
    errors = np.sqrt(np.concatenate([np.diag(block) for block in covariances]) / len(series))
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.abs(estimates) / errors
    pairs = list(combinations(labels, 2))
    return Table(
        {
            "kind": np.repeat(np.array(_KINDS, object), len(pairs)),
            "first": np.array([first for first, _ in pairs] * len(_KINDS), object),
            "second": np.array([second for _, second in pairs] * len(_KINDS), object),
            "estimate": estimates,
            "stderr": errors,
            "pvalue": proper_pvalues(2 * stdtr(error_df(settings.hac, width), -size)),
        }
    )


def _check_enough_dates(n_dates: int, n_columns: int, skipped: Table) -> None:
    if n_dates >= least_dates(n_columns):
        return
    remedy = "add dates, or test a single date with score_test"
    if skipped.n_rows:
        reason, count = Counter(skipped["reason"]).most_common(1)[0]
        remedy = f"{counted(count, 'date')} skipped: {reason}"
        remedy += "; lower min_obs" if reason.startswith("too few") else ""
    raise ValueError(
        f"too few dates: the pooled test needs at least {least_dates(n_columns)} usable dates, "
        f"but there are {n_dates}; {remedy}"
    )


def _cautions(settings: Settings, n_dates: int) -> tuple[str, ...]:
    cautions = {
        "without debiasing, the bias of ranks can reject a true null.": not settings.debias,
        "a pooled correlation counts any change in correlation between dates as heavy tails.": (
            settings.correlation == "pooled"
        ),
        "with this few dates Bartlett weights reject too often; prefer hac='cosine'.": (
            settings.hac == "bartlett" and n_dates < _FEW_DATES_FOR_BARTLETT
        ),
    }
    return tuple(caution for caution, applies in cautions.items() if applies)
