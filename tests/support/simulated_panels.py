"""A small simulated panel with the faults of real ones, and a comparison of two panel results."""

import numpy as np
import pandas as pd
import pytest


def rough_panel(n_dates=24, n_assets=90, seed=0):
    """Ties, gaps, a holiday, a thin date, assets with no sector, and a sector that starts late."""
    rng = np.random.default_rng(seed)
    day, asset = np.divmod(np.arange(n_dates * n_assets), n_assets)
    values = rng.standard_t(5, (len(day), 2)) @ [[1, 0.3], [0, 1]]
    values[rng.random(values.shape) < 0.02] = np.nan
    frame = pd.DataFrame(
        {
            "date": pd.bdate_range("2021-12-20", periods=n_dates)[day],
            "id": [f"A{number:03}" for number in asset],
            "signal": values[:, 0].round(1),
            "ret": np.where(day == 5, 0.0, values[:, 1]),
            "sector": np.array(["tech", "banks", "energy"])[asset % 3],
        }
    )
    frame["sector"] = frame["sector"].mask((asset < 2) | ((asset % 3 == 1) & (day < 3)))
    return frame[(day != 9) | (asset < 7)].reset_index(drop=True)


def assert_same_result(found, expected, tolerance=1e-10):
    assert list(found.groups) == list(expected.groups)
    assert found.dates["date"].dtype == expected.dates["date"].dtype
    _assert_close(found.to_dict(), expected.to_dict(), tolerance, "result")


def _assert_close(found, expected, tolerance, where):
    if isinstance(expected, list):
        found, expected = dict(enumerate(found)), dict(enumerate(expected))
    if isinstance(expected, dict):
        assert list(found) == list(expected), where
        for key, value in expected.items():
            _assert_close(found[key], value, tolerance, f"{where}/{key}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=tolerance, abs=1e-15), where
    else:
        assert found == expected, where
