"""A simulated panel of several signals with the faults of real ones, for the signal monitor."""

import numpy as np
import pandas as pd

OPTIONS = {"id": "id", "within": "sector", "controls": "size"}


def signal_panel(n_dates=24, n_assets=60, seed=0):
    """Ties, gaps, a holiday, a thin date, a date without returns, and signals that begin and stop.

    The signal "value" predicts the return until two thirds of the way, and then its opposite.
    """
    rng = np.random.default_rng(seed)
    day, asset = np.divmod(np.arange(n_dates * n_assets), n_assets)
    value, old, new, size, shock = rng.standard_normal((5, len(day)))
    ret = (shock + np.where(day < 2 * n_dates // 3, 0.4, -0.4) * value) / 100
    frame = pd.DataFrame(
        {
            "date": pd.bdate_range("2021-12-20", periods=n_dates)[day],
            "id": [f"A{number:03}" for number in asset],
            "sector": np.array(["tech", "banks", "energy"])[asset % 3],
            "value": np.where(rng.random(len(day)) < 0.05, np.nan, value.round(1)),
            "old": np.where(day < n_dates // 2, old, np.nan),
            "flag": (old > 0).astype(float),
            "new": np.where(day >= n_dates // 4, new, np.nan),
            "size": size,
            "ret": np.select([day == 5, day == 7], [0.0, np.nan], ret),
        }
    )
    return frame[(day != 9) | (asset < 7)].reset_index(drop=True)


def days_of(panel):
    """Each date's rows, without the signals that it lacks."""
    days = [day for _, day in panel.groupby("date")]
    return [day.drop(columns=[n for n in ("old", "new") if day[n].isna().all()]) for day in days]


def assert_same_screen(found, expected):
    """Whatever the order of the signals. A monitor has no turnover or autocorrelation."""
    assert (found.nobs, found.n_dropped) == (expected.nobs, expected.n_dropped)
    for name in ("measures", "quantiles", "skipped", "dates", "ranking"):
        one, other = (
            getattr(result, name)
            .to_pandas()
            .drop(columns=["turnover", "autocorrelation"], errors="ignore")
            .sort_values("signal", kind="stable", ignore_index=True)
            for result in (found, expected)
        )
        pd.testing.assert_frame_equal(one, other, rtol=1e-9)


def assert_same_alarms(monitor, **rule):
    found, expected = monitor.alarms(**rule), monitor.result().alarms(**rule)
    assert found.to_dict() == expected.to_dict()
    return found
