import numpy as np
import pandas as pd
import pytest

from copulars import screen
from copulars._panel.dask import partitions
from support.simulated_panels import rough_panel

dd = pytest.importorskip("dask.dataframe")


def market():
    """Also a date without returns, a month that is missing, and two impossible returns."""
    frame = rough_panel(n_assets=60)
    rng, day = np.random.default_rng(1), frame["date"].factorize()[0]
    frame["ret"] = (frame["ret"] / 100).mask(day == 12)
    frame.loc[[70, 900], "ret"] = -3.0, np.inf
    frame.loc[day > 17, "date"] += pd.Timedelta(days=35)
    return frame.assign(
        size=rng.normal(size=len(day)),
        single=rng.normal(size=len(day)).astype(np.float32),
        flag=rng.random(len(day)) < 0.3,
    )


MARKET = market()
OPTIONS = {"within": "sector", "controls": "size", "horizons": (1, 3)}


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(partitions, "PARTITION_ROWS", 900)


def assert_same(found, expected):
    assert (found.options, found.notes) == (expected.options, expected.notes)
    for name in ("measures", "quantiles", "dates", "skipped"):
        tables = (getattr(result, name).to_pandas() for result in (found, expected))
        pd.testing.assert_frame_equal(*tables, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("order", ["date", "id", "size"])
def test_a_dask_frame_in_any_order(order):
    frame = dd.from_pandas(MARKET.sort_values(order).reset_index(drop=True), npartitions=3)
    assert_same(screen(frame, **OPTIONS), screen(MARKET, **OPTIONS))


def test_a_parquet_folder_whose_dates_have_another_name(tmp_path):
    MARKET.rename(columns={"date": "day"}).to_parquet(tmp_path, partition_cols=["sector"])
    assert_same(screen(tmp_path, **OPTIONS), screen(MARKET, **OPTIONS))


def test_dates_and_assets_in_a_saved_index(tmp_path):
    MARKET.set_index(["date", "id"]).rename_axis(["day", "asset"]).to_parquet(tmp_path / "p")
    assert_same(screen(tmp_path / "p", "signal", horizons=2), screen(MARKET, "signal", horizons=2))


def test_ids_that_repeat_cost_only_the_turnover():
    repeated = pd.concat([MARKET, MARKET[:1]], ignore_index=True)
    frame = dd.from_pandas(repeated, npartitions=2)
    assert_same(screen(frame), screen(repeated))
    with pytest.raises(ValueError, match="keys are repeated"):
        screen(frame, id="id")


def test_percentages_are_not_compounded():
    with pytest.raises(ValueError, match="percentages"):
        screen(dd.from_pandas(MARKET.assign(ret=100 * MARKET["ret"]), npartitions=2), horizons=2)
