import datetime
import math

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import copulars
from copulars import signals


def market(seed=0, n_dates=40, n_assets=7, gaps=0.06):
    """Wide prices on business days, with staggered starts and gaps."""
    rng = np.random.default_rng(seed)
    prices = (20 * np.exp(0.1 * rng.standard_normal((n_dates, n_assets)).cumsum(axis=0))).round(1)
    prices[rng.random(prices.shape) < gaps] = np.nan
    prices[np.arange(n_dates)[:, None] < np.arange(n_assets)] = np.nan
    prices[:, 0] = 20 + np.arange(n_dates) % 3
    dates = pd.bdate_range("2020-01-06", periods=n_dates)
    return pd.DataFrame(prices, dates, [f"A{j:02}" for j in range(n_assets)])


def to_long(wide, name="price"):
    long = wide.rename_axis("date").reset_index().melt("date", var_name="id", value_name=name)
    return long.dropna().sample(frac=1, random_state=1)


def by_loops(prices, window, skip, min_price=0, min_history=0):
    returns = (prices / prices.shift() - 1).to_numpy()
    rows = []
    for t in range(window + skip, len(prices)):
        for j, asset in enumerate(prices):
            signal = math.prod(1 + returns[t - skip - window : t - skip, j]) - 1
            history = np.isfinite(returns[:t, j]).sum()
            passes = prices.iloc[t - 1, j] >= min_price and history >= min_history
            if np.isfinite(signal + returns[t, j]) and passes:
                rows.append((prices.index[t], asset, signal, returns[t, j]))
    return pd.DataFrame(rows, columns=["date", "id", "signal", "ret"])


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("window", "skip"), [(1, 0), (1, 2), (2, 0), (4, 3), (7, 1), (11, 1)])
@pytest.mark.parametrize("shape", ["long", "wide"])
@pytest.mark.parametrize("role", ["price", "returns"])
def test_signals_equal_plain_loops(window, skip, shape, role):
    prices = market(seed=window)
    wide = prices if role == "price" else prices / prices.shift() - 1
    data, name = (to_long(wide, "x"), "x") if shape == "long" else (wide.iloc[::-1, ::-1], True)
    found = signals.momentum(data, **{role: name}, window=window, skip=skip)
    assert_same(found, by_loops(prices, window, skip))


def test_defaults():
    prices = market()
    assert_same(signals.reversal(prices, price=True), by_loops(prices, 1, 0))
    assert_same(signals.momentum(prices, price=True), by_loops(prices, 11, 1))


@pytest.mark.parametrize("filters", [{"min_price": 20}, {"min_history": 15}])
def test_filters_use_only_the_past(filters):
    prices = market()
    expected = by_loops(prices, 1, 0, **filters)
    assert 0 < len(expected) < len(by_loops(prices, 1, 0))
    assert_same(signals.reversal(to_long(prices), price="price", **filters), expected)
    both = {"p": prices, "r": prices / prices.shift() - 1}
    assert_same(signals.reversal(both, price="p", returns="r", **filters), expected)


@pytest.mark.parametrize("role", ["price", "returns"])
def test_a_row_depends_on_its_own_window_alone(role):
    prices = market(gaps=0)
    wide = prices if role == "price" else prices / prices.shift() - 1
    whole = signals.momentum(wide, **{role: True})
    part = signals.momentum(wide.iloc[13:30], **{role: True})
    same_dates = whole[whole["date"].isin(part["date"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(part, same_dates, check_exact=True)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_output_is_of_the_callers_library(convert):
    prices = market()
    expected = by_loops(prices, 1, 0)
    long = convert(to_long(prices).reset_index(drop=True))
    wide = convert(prices.rename_axis("date").reset_index())
    for data, name in ((long, "price"), (wide, True)):
        found = signals.reversal(data, price=name)
        assert type(found) is type(data)
        assert_same(found.to_pandas(), expected)


def test_index_levels_lazy_frames_and_arrays():
    prices = market()
    expected, long = by_loops(prices, 1, 0), to_long(prices)
    indexed = long.rename(columns={"id": "ticker"}).set_index(["ticker", "date"])
    assert_same(signals.reversal(indexed, price="price", id="ticker"), expected)
    assert_same(signals.reversal(pl.from_pandas(long).lazy(), price="price").to_pandas(), expected)
    np.testing.assert_array_equal(
        signals.reversal(prices.to_numpy(), price=True)["ret"], expected["ret"]
    )


def test_dates_keep_their_type_and_sort_as_dates():
    prices = market()
    expected, long = by_loops(prices, 1, 0), to_long(prices)
    found = signals.reversal(long.assign(date=long["date"].dt.strftime("%d %b %Y")), price="price")
    assert_same(found, expected.assign(date=expected["date"].dt.strftime("%d %b %Y")))
    zoned = signals.reversal(prices.tz_localize("Asia/Tokyo"), price=True)
    assert_same(zoned, expected.assign(date=expected["date"].dt.tz_localize("Asia/Tokyo")))


def test_columns_keep_their_types():
    long = to_long(market()).astype({"id": "category"}).assign(lot=pd.NA).astype({"lot": "Int8"})
    kept = ["date", "id", "lot"]
    assert signals.reversal(long, price="price").dtypes[kept].equals(long.dtypes[kept])
    polars = pl.from_pandas(long).cast({"date": pl.Date, "id": pl.Enum(list(market()))})
    assert signals.reversal(polars, price="price")[kept].schema == polars[kept].schema


def test_other_columns_come_as_they_stood_before_the_return():
    long = to_long(market()).assign(sector=lambda f: f["id"].str[-1].astype("category"))
    long["size"] = long["price"]
    before = long.copy()
    found = signals.reversal(long, price="price")
    assert list(found) == ["date", "id", "signal", "ret", "sector", "size"]
    assert (found["sector"].astype(str) == found["id"].str[-1]).all()
    joined = found.merge(long[["date", "id", "price"]], on=["date", "id"])
    np.testing.assert_array_equal(joined["price"] / joined["size"] - 1, joined["ret"])
    pd.testing.assert_frame_equal(long, before)


@pytest.mark.parametrize(("period", "code"), [("week", "W"), ("month", "M"), ("quarter", "Q")])
def test_periods_use_their_last_date(period, code):
    prices = market(n_dates=500, gaps=0)
    closes = prices.groupby(prices.index.to_period(code)).tail(1)
    expected = by_loops(closes, 2, 1)
    assert_same(signals.momentum(prices, price=True, window=2, period=period), expected)
    returns = (prices / prices.shift() - 1).loc[closes.index[0] :].iloc[1:]
    from_returns = signals.momentum(returns, returns=True, window=2, period=period)
    assert_same(
        from_returns[from_returns["id"] == "A00"].reset_index(drop=True),
        expected[expected["id"] == "A00"].reset_index(drop=True),
    )


def test_a_gap_inside_a_period_or_a_missing_period_is_not_bridged():
    returns = pd.DataFrame(0.01, pd.bdate_range("2020-01-01", "2020-08-31"), ["A", "B"])
    returns.loc["2020-02-12", "A"] = np.nan
    found = signals.reversal(returns[returns.index.month != 6], returns=True, period="month")
    months = found["date"].dt.month.groupby(found["id"]).agg(list).to_dict()
    assert months == {"A": [4, 5, 8], "B": [2, 3, 4, 5, 8]}


def test_a_holiday_on_which_few_assets_have_a_price():
    prices = market(n_dates=130, n_assets=14, gaps=0)
    prices.loc["2020-04-30", "A01":] = np.nan
    with pytest.warns(RuntimeWarning, match=r"no value on 1 date \(2020-04-30\)") as caught:
        signals.momentum(prices, price=True)
    assert caught[0].filename == __file__
    monthly = signals.reversal(prices, price=True, period="month")
    assert (monthly["date"] == "2020-04-29").sum() == 14


@pytest.mark.parametrize("bad", [0.0, -3.5, np.inf])
def test_impossible_prices_are_missing(bad):
    prices = market(gaps=0)
    prices.iloc[20, 3] = np.nan
    expected = by_loops(prices, 1, 0)
    prices.iloc[20, 3] = bad
    with pytest.warns(RuntimeWarning, match="1 price counted as missing.*'A03' on 2020-02-03"):
        assert_same(signals.reversal(to_long(prices), price="price"), expected)


def test_a_total_loss_spoils_no_later_window():
    returns = np.array([[0.1], [-1.0], [0.1], [0.1], [0.2]])
    found = signals.momentum(returns, returns=True, window=2, skip=0)
    np.testing.assert_allclose(found["signal"], [-1, -1, 0.21])


def test_percentages_are_not_compounded():
    percent = 100 * market(gaps=0).pct_change()
    with pytest.raises(ValueError, match=r"cannot compound .* divide percentages by 100"):
        signals.momentum(percent, returns=True)
    with pytest.warns(RuntimeWarning, match="below -1"):
        signals.reversal(percent, returns=True)


LONG = to_long(market())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (LONG, {}, "price=, or that of returns"),
        (LONG, {"price": "Price"}, "Did you mean 'price'"),
        (market(), {"price": "close"}, "pass price=True"),
        (LONG, {"price": "price", "window": 0}, "window must be from 1"),
        (LONG, {"price": "price", "skip": -1}, "skip must be from 0"),
        (LONG, {"price": "price", "window": 5000}, "longest run without a gap has 40"),
        (LONG, {"returns": "price", "window": 5000}, "longest run without a gap has 40"),
        (LONG, {"price": "price", "period": "monthly"}, "Did you mean 'month'"),
        (LONG, {"price": "price", "min_price": 1e6}, "leaves no rows"),
        (LONG, {"price": "price", "min_history": 99}, "leaves no rows"),
        (LONG, {"returns": "price", "min_price": 5}, "min_price needs prices"),
        (LONG.iloc[:0], {"price": "price"}, "no rows"),
        (LONG.assign(price=np.nan), {"price": "price"}, "without a gap has 0"),
        (LONG.assign(price="x"), {"price": "price"}, "holds text"),
        (LONG.assign(ret=0.0), {"price": "price"}, "'ret' would be overwritten"),
        (LONG.assign(id=LONG["id"].mask(LONG["id"] == "A00")), {"price": "price"}, "in 40 rows"),
        (pd.concat([LONG, LONG.loc[[1]]]), {"price": "price"}, "'A00' on 2020-01-07 appears more"),
        (np.ones((9, 3)), {"price": True, "period": "week"}, "needs dates"),
    ],
)
def test_bad_input_is_explained(data, options, message):
    with pytest.raises(ValueError, match=message):
        signals.reversal(data, **options)


@pytest.mark.parametrize("correlation", ["per_date", "pooled"])
@pytest.mark.parametrize(
    ("file", "make", "source"),
    [
        ("sp500_monthly.parquet", signals.momentum, {"returns": "ret"}),
        ("nasdaq_weekly.parquet", signals.reversal, {"price": "price"}),
    ],
)
def test_reference_values(shared_data, score_reference, file, make, source, correlation):
    expected = score_reference[file]
    pairs = make(pl.read_parquet(shared_data / file), **source)
    options = {"hac": "bartlett", "lags": 5, "debias": False, "correlation": correlation}
    result = copulars.panel_test(pairs, id="id", **options)
    assert (result.n_dates, result.nobs) == (expected["n_dates"], expected["nobs"])
    assert len(pairs) == result.nobs
    found = {name: part.statistic for name, part in result.components.items()}
    found["correlation"] = result.correlations["estimate"][0]
    found["correlation_se"] = result.correlations["stderr"][0]
    assert found == pytest.approx(expected[correlation], rel=1e-8)


def test_monthly_momentum_survives_the_holidays_of_a_daily_file(shared_data):
    prices = pl.read_parquet(shared_data / "ftse100_const_daily.parquet")
    pairs = signals.momentum(prices, price="price", period="month")
    sizes = pairs.filter(pl.col("date") > datetime.date(2011, 1, 1))["date"].value_counts()
    assert len(sizes) == 60
    assert sizes["count"].min() > 80
