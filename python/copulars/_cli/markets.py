"""The demo's simulated markets, as long tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.types import Floats

WEEKS, STOCKS, DF = 260, 3000, 8.0
SCREENED_STOCKS, EMPTY_SIGNALS = 500, 47
_RHO, _SECTORS = -0.03, 10


def one_signal(family: str, rng: np.random.Generator) -> dict[str, NDArray[Any]]:
    shape = (WEEKS, STOCKS)
    signal, noise = rng.standard_normal((2, *shape))
    rho = _RHO + 0.05 * rng.standard_normal((WEEKS, 1))
    shock = rho * signal + np.sqrt(1 - rho**2) * noise
    # One scale for a stock's signal and return makes their copula a t.
    scale = np.sqrt(DF / rng.chisquare(DF, shape)) if family == "t" else 1.0
    market = 0.02 * rng.standard_normal((WEEKS, 1))
    return _long({"signal": scale * signal, "ret": np.expm1(market + 0.04 * scale * shock)})


def many_signals(rng: np.random.Generator) -> dict[str, NDArray[Any]]:
    """Three signals that are named after what they do, among empty ones, in a market of sectors."""
    shape = (WEEKS, SCREENED_STOCKS)
    names = ["linear", "u_shaped", "risk_only", *(f"empty_{k + 1}" for k in range(EMPTY_SIGNALS))]
    signals = dict(zip(names, _persistent(rng, len(names)), strict=True))
    sectors = np.broadcast_to(np.arange(SCREENED_STOCKS) % _SECTORS, shape)
    common = rng.standard_normal((WEEKS, 1)) + rng.standard_normal((WEEKS, _SECTORS))[:, sectors[0]]
    mean = 0.04 * signals["linear"] + 0.025 * (signals["u_shaped"] ** 2 - 1)
    shock = np.exp(0.1 * signals["risk_only"]) * rng.standard_normal(shape)
    returns = np.expm1(0.015 * common + 0.04 * (mean + shock))
    return _long({"sector": sectors + 1, **signals, "ret": returns})


def _persistent(rng: np.random.Generator, count: int, memory: float = 0.9) -> Floats:
    signals = rng.standard_normal((count, WEEKS, SCREENED_STOCKS))
    for week in range(1, WEEKS):
        signals[:, week] = memory * signals[:, week - 1] + np.sqrt(1 - memory**2) * signals[:, week]
    return signals


def _long(wide: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    n_stocks = wide["ret"].shape[1]
    weeks = np.datetime64("2020-01-03") + 7 * np.arange(WEEKS)
    keys = {"date": np.repeat(weeks, n_stocks), "id": np.tile(np.arange(1, n_stocks + 1), WEEKS)}
    return keys | {name: values.ravel() for name, values in wide.items()}
