"""The signal screen: a map over dates (`summaries`), then a reduce (`pooling`)."""

from collections.abc import Hashable, Sequence
from typing import Any

from copulars._base.options import Progress, progress_reporter, resolve_workers
from copulars._panel.dask.partitions import is_partitioned
from copulars._panel.screen.distributed import summarise_partitions
from copulars._panel.screen.pooling import pool
from copulars._panel.screen.reading import read_screen
from copulars._panel.screen.result import ScreenResult
from copulars._panel.screen.settings import ScreenSettings
from copulars._panel.screen.summaries import summarise


def screen(
    data: object,
    signals: Hashable | Sequence[Hashable] | None = None,
    returns: Hashable | Sequence[Hashable] = "ret",
    *,
    date: Hashable = "date",
    id: Hashable | None = None,
    within: Any = None,
    controls: Hashable | Sequence[Hashable] | None = None,
    horizons: int | Sequence[int] = 1,
    quantiles: int = 5,
    adjust: str = "fdr",
    level: float = 0.05,
    lags: int | None = None,
    min_obs: int = 20,
    workers: int | None = None,
    progress: Progress = None,
) -> ScreenResult:
    """Find which signals predict the direction of returns, in what shape, and which only risk.

    On each date a signal and the return that follows it are ranked across assets, and six measures
    are taken: `ic`, `curvature` and `extremes` for direction, and `risk_slope`, `risk_curvature`
    and `skew_slope` for risk. They are averaged over dates, with errors that allow for dependence
    between assets and between dates. Under a Gaussian copula all but `ic` are zero.

    Parameters
    ----------
    data
        A long frame (dates and assets may be its index); a mapping from name to a wide frame or
        array of dates by assets; or a (dates, assets, columns) array that holds the signals, then
        the controls, then the returns. Also a long Dask frame or the path of a Parquet data set,
        which need the `dask` extra. Each signal may have its own gaps.
    signals
        The columns to screen. By default every numeric one that has no other part to play.
    returns
        One or more columns with the return that follows the row's date.
    date, id
        Columns of a long frame. Horizons, turnover and autocorrelation need to know the assets; a
        column named "id" or a second index level is found without being named.
    within
        One or more columns of labels, such as the sector, to take out of the six measures. For
        wide or array data, each asset's label.
    controls
        Numeric columns, such as past volatility, to take out of the six measures.
    horizons
        The numbers of dates over which to compound each asset's simple returns. An asset that
        lacks one of them is left out.
    quantiles
        Into how many groups each date's assets are cut, for mean returns and turnover.
    adjust
        How each measure's p-values allow for the number of signals, returns and horizons: "fdr"
        (Benjamini-Hochberg), "by" (Benjamini-Yekutieli), "holm", "bonferroni" or "none".
    level
        The adjusted p-value up to which the summary reports a finding.
    lags
        By how many dates the given returns overlap already: 20 for 21-day returns on daily rows.
        The overlap that `horizons` make is allowed for without it.
    min_obs
        A signal skips the dates on which it has fewer complete rows.
    workers
        The number of threads; by default one for each CPU. It changes no result.
    progress
        True shows a progress line, and None does on a terminal. A function is told (done, total).

    Returns
    -------
    ScreenResult
        Tables `ranking`, `measures`, `quantiles`, `dates` and `skipped`.

    Examples
    --------
    >>> import numpy as np
    >>> line, bowl, noise, shock = np.random.default_rng(0).standard_normal((4, 100, 500))
    >>> ret = (0.1 * line + 0.05 * bowl**2 + shock) / 100
    >>> result = screen({"noise": noise, "bowl": bowl, "line": line, "ret": ret})
    >>> for signal, reading in zip(result.ranking["signal"], result.ranking["reading"]):
    ...     print(f"{signal}: {reading}")
    line: high values win, with no bend found
    bowl: U-shaped (both ends beat the middle)
    noise: nothing found
    """
    settings = ScreenSettings.checked(
        horizons=horizons,
        quantiles=quantiles,
        min_obs=min_obs,
        lags=lags,
        adjust=adjust,
        level=level,
    )
    roles: dict[str, Any] = {"date": date, "id": id, "within": within, "controls": controls}
    if is_partitioned(data):
        summaries, settings = summarise_partitions(
            data, signals, returns, settings, workers=workers, progress=progress, **roles
        )
    else:
        threads = resolve_workers(workers)
        with progress_reporter(progress, "dates") as report:
            panel, settings = read_screen(data, signals, returns, settings, **roles)
            summaries = summarise(panel, settings, threads, report)
    return pool(summaries, settings)
