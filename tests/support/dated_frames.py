"""Simulated prices and returns as pandas users hold them."""

import numpy as np
import pandas as pd


def prices(n_dates, n_assets, freq="B"):
    steps = 0.02 * np.random.default_rng(0).standard_normal((n_dates, n_assets))
    index = pd.date_range("2021-01-04", periods=n_dates, freq=freq, name="Date")
    return pd.DataFrame(50 * np.exp(steps.cumsum(0)), index=index).add_prefix("S")


def garch_returns(n_dates, n_assets, seed, rho=0.5):
    """GARCH(1,1) returns whose shocks have a Gaussian copula."""
    correlation = rho + (1 - rho) * np.eye(n_assets)
    shocks = np.random.default_rng(seed).multivariate_normal([0] * n_assets, correlation, n_dates)
    returns, variance = np.empty((n_dates, n_assets)), np.full(n_assets, 1e-4)
    for t in range(n_dates):
        returns[t] = np.sqrt(variance) * shocks[t]
        variance = 2e-6 + 0.1 * returns[t] ** 2 + 0.88 * variance
    dates = pd.bdate_range("2015-01-01", periods=n_dates)
    return pd.DataFrame(returns, index=dates, columns=list("ABC")[:n_assets])


def wide_pair(dates, n_assets=30):
    """A signal and a return that are strongly correlated, so that any mismatch shows."""
    noise = np.random.default_rng(0).standard_normal((2, len(dates), n_assets))
    signal = pd.DataFrame(noise[0], index=dates, columns=range(10_001, 10_001 + n_assets))
    return {"signal": signal, "ret": (signal + noise[1]) / 100}


def long_pair(dates, n_assets=30):
    stacked = {name: frame.stack() for name, frame in wide_pair(dates, n_assets).items()}
    return pd.DataFrame(stacked).rename_axis(["date", "id"]).reset_index()
