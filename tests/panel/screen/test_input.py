import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import copulars
from support.plain_screen import messy_market

MARKET = messy_market(n_dates=30, n_assets=80).drop(columns="country")
SIGNALS = ["full", "gappy", "zeros"]
OPTIONS = {"controls": "vol", "horizons": (1, 2)}
EXPECTED = copulars.screen(MARKET, SIGNALS, within="sector", **OPTIONS)
WIDE = {n: MARKET.pivot(index="date", columns="id", values=n) for n in [*SIGNALS, "vol", "ret"]}
SECTORS = MARKET.groupby("id")["sector"].first()
LAYOUTS = {
    "polars": lambda: (pl.from_pandas(MARKET), "sector"),
    "arrow": lambda: (pa.table(MARKET), "sector"),
    "shuffled": lambda: (MARKET.sample(frac=1, random_state=0), "sector"),
    "newest first": lambda: (MARKET[::-1], "sector"),
    "index": lambda: (MARKET.rename(columns={"id": "a"}).set_index(["date", "a"]), "sector"),
    "wide": lambda: ({**WIDE, "gappy": WIDE["gappy"].iloc[::-1, ::-1]}, SECTORS),
    "wide arrays": lambda: ({k: v.to_numpy() for k, v in WIDE.items()}, SECTORS.tolist()),
    "cube": lambda: (np.stack(list(WIDE.values()), axis=2), SECTORS.to_numpy()),
}


def assert_same_numbers(found, expected):
    for name, values in expected.items():
        if values.dtype.kind in "fi":
            assert_allclose(found[name], values, rtol=1e-8, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_numbers(layout):
    data, within = LAYOUTS[layout]()
    result = copulars.screen(data, SIGNALS, within=within, **OPTIONS)
    assert_same_numbers(result.measures, EXPECTED.measures)
    assert_same_numbers(result.quantiles, EXPECTED.quantiles)


def test_threads_change_no_bit():
    one, three = (copulars.screen(MARKET, SIGNALS, workers=n, **OPTIONS) for n in (1, 3))
    assert one.dates == three.dates


def test_a_signal_is_not_changed_by_the_others_gaps():
    alone = copulars.screen(MARKET, "gappy", within="sector", **OPTIONS)
    assert alone.series("gappy", horizon=2) == EXPECTED.series("gappy", horizon=2)


def test_by_default_every_other_numeric_column_is_a_signal():
    result = copulars.screen(MARKET, returns=["ret", "full"], controls="vol", within="large")
    assert result.options["signals"] == ("gappy", "sparse", "zeros", "grades", "flag")
    assert result.measures["returns"].tolist() == ["ret", "full"] * 5


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, np.float16, np.float32, ">f8"])
def test_any_real_type_is_a_signal(dtype):
    values = (MARKET["grades"].to_numpy() + 1).astype(dtype)
    table = {"date": MARKET["date"].to_numpy(), "ret": MARKET["ret"].to_numpy()}
    found = copulars.screen({**table, "s": values}).measures
    assert_same_numbers(found, copulars.screen({**table, "s": values.astype(float)}).measures)


@pytest.mark.parametrize("kind", ["pandas", "shuffled", "cube"])
def test_float32_is_not_copied_whole(kind):
    cube = np.random.default_rng(0).standard_normal((20, 2000, 61), dtype=np.float32)
    frame = pd.DataFrame(cube.reshape(-1, 61), columns=[*map(str, range(60)), "ret"])
    frame["date"] = (
        np.tile(np.arange(20), 2000) if kind == "shuffled" else np.arange(20).repeat(2000)
    )
    copulars.screen(cube[:, :50, -2:])
    tracemalloc.start()
    result = copulars.screen(cube if kind == "cube" else frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cube.nbytes / 2
    if kind != "shuffled":
        last = copulars.screen(cube[:, :, -2:].astype(float))
        assert result.measures["curvature"][-1] == last.measures["curvature"][0]


def test_a_signal_that_cannot_be_measured_gets_a_reason_and_the_others_run():
    market = MARKET.assign(
        constant=1.0,
        empty=np.nan,
        thin=MARKET["full"].where(MARKET["id"] < 10),
        late=MARKET["full"].where(MARKET["date"] > "2020-01-28"),
        by_sector=MARKET["sector"].map(ord),
    )
    reasons = {
        "constant": "the signal is constant",
        "empty": "missing for every asset",
        "thin": "too few assets (under 20)",
        "late": "too few dates for a p-value (under 3)",
        "by_sector": "the controls leave nothing of the signal",
        "vol": "the controls leave nothing of the signal",
        "flag": "two values",
        "grades": "three values",
    }
    result = copulars.screen(market, [*reasons, "full"], within="sector", controls="vol")
    skipped, measures = result.skipped.to_pandas(), result.measures.to_pandas().set_index("signal")
    for signal, reason in reasons.items():
        assert reason in " ".join(skipped["reason"][skipped["signal"] == signal])
        assert reason in " ".join(result.summary().split())
    assert measures.index[measures["ic_pvalue"].notna()].tolist() == ["flag", "grades", "full"]
    assert (
        measures.loc["flag", ["risk_slope", "skew_slope", "shape_pvalue", "spread"]].notna().all()
    )
    assert measures.loc["flag", ["curvature", "extremes", "risk_curvature"]].isna().all()
    assert measures.loc["by_sector", ["spearman", "ic_uncontrolled"]].notna().all()
    late = skipped[skipped["signal"] == "late"].iloc[0]
    assert (late["date"].day, late["last_date"].day, late["n_dates"]) == (1, 28, 28)


def test_infinite_values_rank_as_extremes():
    market = MARKET.copy()
    market.loc[market["full"].idxmax(), "full"] = np.inf
    market.loc[market["ret"].idxmin(), "ret"] = -np.inf
    result = copulars.screen(market, "full")
    assert result.measures["ic"] == copulars.screen(MARKET, "full").measures["ic"]
    assert np.isnan(result.dates["spread"]).sum() == 1
    assert np.isfinite(result.quantiles["stderr"]).all()
    assert "1 infinite value" in result.notes[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"signals": ["ful"]}, "Did you mean 'full'"),
        (None, {"returns": "return"}, "there is no column 'return'"),
        (None, {"signals": ["full", "full"]}, "lists 'full' twice"),
        (None, {"signals": ["ret"]}, "'ret' is a return"),
        (None, {"signals": ["sector"]}, "holds text"),
        (None, {"signals": []}, "no signal to screen"),
        (None, {"horizons": (1, 1)}, "distinct"),
        (None, {"horizons": 0}, "a horizon must be from 1"),
        (None, {"lags": 20}, "too few dates.*shorten the horizon"),
        (None, {"horizons": 99}, "runs past the last date"),
        (None, {"quantiles": 1}, "quantiles must be from 2"),
        (None, {"adjust": "fdt"}, "Did you mean 'fdr'"),
        (None, {"min_obs": 500}, "too few assets.*lower min_obs"),
        (None, {"within": "id"}, "too few assets for so many labels"),
        (lambda m: m.drop(columns="id"), {"horizons": 2}, "id="),
        (lambda m: m.assign(ret=100 * m["ret"]), {"horizons": 2}, "divide them by 100"),
        (lambda m: pd.concat([m, m[:1]]), {"id": "id"}, "repeated"),
        (lambda m: pd.concat([m, m[:1]]), {"horizons": 2}, "repeated"),
        (lambda m: m.assign(full=m["ret"]), {"signals": "full"}, "a copy of the return"),
        (lambda m: np.zeros((9, 30, 3)), {"signals": ["a"]}, "the array has 3 columns"),
    ],
)
def test_bad_input_names_its_cause(change, options, message):
    with pytest.raises(ValueError, match=message):
        copulars.screen(MARKET if change is None else change(MARKET), **options)


def test_prices_for_returns_get_a_caution_and_percentages_need_none():
    prices, percentages = (MARKET.assign(ret=base + 100 * MARKET["ret"]) for base in (50, 0))
    assert "looks like prices" in copulars.screen(prices, "gappy").notes[0]
    assert copulars.screen(percentages, "gappy").notes == ()


def test_values_in_place_of_names_are_refused():
    with pytest.raises(TypeError, match="names of columns"):
        copulars.screen(WIDE["full"], WIDE["ret"])


def test_the_table_of_dates_is_neither_pickled_nor_in_the_json():
    size = len(pickle.dumps(EXPECTED))
    assert EXPECTED.dates.n_rows == EXPECTED.measures["n_dates"].sum()
    assert len(pickle.dumps(EXPECTED)) == size
    assert pickle.loads(pickle.dumps(EXPECTED)).dates == EXPECTED.dates
    assert "dates" not in EXPECTED.to_dict()
