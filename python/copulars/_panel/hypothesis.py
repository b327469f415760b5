"""The score test on a panel: a map over dates (`summaries`), then a reduce (`pooling`)."""

import os
from collections.abc import Hashable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from copulars._base.options import NanPolicy, Progress, Rng, running
from copulars._data.panels.reading import read_panel
from copulars._estimation.long_run import Hac
from copulars._panel.pooling import pool_panel, pooled_correlations
from copulars._panel.result import PanelResult
from copulars._panel.summaries import Correlation, Settings, summarise


def panel_test(
    data: object,
    columns: Sequence[Hashable] | None = None,
    *,
    date: Hashable = "date",
    id: Hashable | None = None,
    by: Any = None,
    correlation: Correlation = "per_date",
    debias: bool = True,
    hac: Hac = "cosine",
    lags: int | None = None,
    min_obs: int = 20,
    rng: Rng = 0,
    workers: int | None = None,
    nan_policy: NanPolicy = "omit",
    progress: Progress = None,
) -> PanelResult:
    """Test whether each date's cross-section has a Gaussian copula.

    Assets are ranked within each date. The scores of `score_test` are averaged within the date,
    then across dates, and their errors come from the series of date averages, so they allow for
    dependence between assets and between dates (Amengual and Sentana, section 4).

    Parameters
    ----------
    data
        A long frame (its dates may be a pandas index level); a mapping from column name to a wide
        frame of dates by assets; or a (dates, assets, columns) array with NaN gaps. Also a Dask
        frame or the path of a Parquet data set, which need the `dask` extra.
    columns
        The columns to test. By default the numeric ones, other than `date`, `by` and the id.
    date, id
        Columns of a long frame. With `id`, a repeated (date, id) key is an error.
    by
        A column such as the sector; for wide or array data, each asset's group. Each group is
        ranked and tested on its own too, in `result.groups`.
    correlation
        "per_date" scores each date at its own correlation. "pooled", as in the paper, uses their
        mean, and so counts a moving correlation as heavy tails.
    debias
        Take out each date's small-sample bias, which a few simulated dates measure.
    hac, lags
        See `long_run_covariance`. For returns that overlap by 11 dates give `lags=11`.
    min_obs
        Dates with fewer complete rows are skipped.
    rng
        The seed of the debiasing draws. It is fixed by default, so that reruns agree.

    Returns
    -------
    PanelResult
        The components of `score_test`; tables `dates`, `skipped` and `correlations`; `groups`.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> cube = rng.standard_normal((60, 200, 2)) / np.sqrt(rng.chisquare(8, (60, 200, 1)))
    >>> result = panel_test(cube, ["signal", "ret"])
    >>> result.n_dates, result.pvalue < 0.001
    (60, True)
    """
    settings = Settings.checked(
        correlation=correlation, debias=debias, hac=hac, lags=lags, min_obs=min_obs, rng=rng
    )
    layout: dict[str, Any] = {"date": date, "id": id, "by": by, "nan_policy": nan_policy}
    with running(workers, progress, "dates") as job:
        if isinstance(data, str | os.PathLike) or hasattr(data, "__dask_graph__"):
            # summariser(...) returns a function from `pooled` to the whole panel's PanelSummaries.
            summarise_at = import_module("copulars._panel.dask.distributed").summariser(
                data, columns, settings, workers=workers, progress=progress, **layout
            )
        else:
            summarise_at = partial(
                summarise, read_panel(data, columns, **layout), settings, job=job
            )
        summaries = summarise_at(None)
        if settings.correlation == "pooled":
            summaries = summarise_at(pooled_correlations(summaries))
    return pool_panel(summaries, settings)
