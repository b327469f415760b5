"""What has labels is matched by label."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import copulars
from copulars import signals
from copulars._data.matching import by_column, by_pair_of_columns
from copulars._data.samples import read_sample
from support.dated_frames import garch_returns, long_pair, prices, wide_pair

X = garch_returns(120, 2, seed=0, rho=0.8)
A, B = X["A"].iloc[1:], X["B"].iloc[:-1]
DAYS = pd.bdate_range("2021-01-04", periods=12)
WIDE, LONG = wide_pair(DAYS), long_pair(DAYS)
STACKED = {name: frame.stack() for name, frame in WIDE.items()}
FIELDS = pd.concat(WIDE, axis=1)
EXPECTED = copulars.panel_test(LONG).statistic


def side_by_side(*series):
    """Each series after its own dates, as a terminal exports them."""
    return pd.concat([s.rename_axis(f"date {s.name}").reset_index() for s in series], axis=1)


@pytest.mark.parametrize(
    "data",
    [
        {"A": A, "B": B},
        {"A": A[::-1], "B": B.sample(frac=1, random_state=0)},
        {"A": A, "B": B.set_axis(B.index.strftime("%d %b %Y"))},
        {"A": A.to_period("D"), "B": B.set_axis(B.index.strftime("%Y%m%d").astype(int))},
        {"A": A.tz_localize("Asia/Tokyo"), "B": B.tz_localize("America/New_York")},
        {"A": A, "B": B.shift(16, freq="h")},
        {
            k: X[k].reset_index(drop=True)[rows]
            for k, rows in (("A", slice(1, None)), ("B", slice(-1)))
        },
        {s.name: pl.from_pandas(s.reset_index()) for s in (A, B)},
        side_by_side(A, B),
        pl.from_pandas(side_by_side(A[::-1], B)),
    ],
)
def test_series_are_matched_by_their_own_labels(data):
    sample = read_sample(data)
    np.testing.assert_array_equal(sample.values, X.iloc[1:-1])
    assert (sample.labels, sample.n_dropped) == (("A", "B"), 2)


def test_one_dates_assets_are_matched_by_ticker():
    first = {name: frame.iloc[0].add_prefix("T") for name, frame in WIDE.items()}
    shuffled = {"signal": first["signal"], "ret": first["ret"][::-1]}
    assert copulars.fit(shuffled, "gaussian").params == copulars.fit(first, "gaussian").params


def test_rows_that_are_series_are_matched_by_label():
    rows = [row[::-1] if k % 2 else row for k, (_, row) in enumerate(X.iterrows())]
    np.testing.assert_array_equal(read_sample(rows).values, X)


def test_what_has_no_labels_goes_by_position():
    for other in X["B"].to_numpy(), X["B"].reset_index(drop=True), pl.Series(X["B"]):
        np.testing.assert_array_equal(read_sample({"A": X["A"], "B": other}).values, X)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"A": A, "B": B.shift(400, freq="D")}, "'A' and 'B' have no dates in common"),
        ({"A": A, "B": pd.concat([B, B[:1]])}, "'B' has several rows labelled 2015-01-01"),
        ({"A": A, "B": B, "C": A.to_numpy()}, "'C' has none to match them by"),
        ({"A": A, "B": STACKED["ret"]}, "index them alike"),
        (X.assign(start=X.index, end=X.index), "'start', 'end' all hold dates"),
    ],
)
def test_rows_that_cannot_be_matched_are_refused(data, message):
    with pytest.raises(ValueError, match=message):
        read_sample(data)


@pytest.mark.parametrize(
    ("data", "columns"),
    [
        (STACKED, None),
        ({"signal": STACKED["signal"][::-1], "ret": STACKED["ret"].swaplevel().sort_index()}, None),
        ({"signal": STACKED["signal"].to_frame(), "ret": STACKED["ret"][::-1].to_frame()}, None),
        ({"signal": STACKED["signal"].swaplevel(), "ret": WIDE["ret"]}, None),
        ({name: LONG[name].sample(frac=1) for name in LONG}, None),
        ({"signal": WIDE["signal"], "ret": WIDE["ret"].rename(columns=str).iloc[:, ::-1]}, None),
        ({"signal": WIDE["signal"].T, "ret": WIDE["ret"]}, None),
        (
            {
                "signal": side_by_side(
                    *(s[::-1] if k % 2 else s for k, s in WIDE["signal"].items())
                ),
                "ret": WIDE["ret"],
            },
            None,
        ),
        (FIELDS, None),
        (FIELDS.swaplevel(axis=1).sort_index(axis=1), ["signal", "ret"]),
        (FIELDS.rename_axis("Date").reset_index(), ["signal", "ret"]),
        (LONG.rename(columns={"id": "PERMNO"}), None),
    ],
)
def test_panels_are_matched_by_date_and_asset(data, columns):
    result = copulars.panel_test(data, columns)
    assert (result.statistic, result.columns) == (EXPECTED, ("signal", "ret"))


@pytest.mark.parametrize("shape", [lambda frame: frame, pd.DataFrame.stack])
def test_disjoint_tickers_are_named_as_the_cause(shape):
    data = {"signal": shape(WIDE["signal"]), "ret": shape(WIDE["ret"].add_suffix(".O"))}
    with pytest.raises(ValueError, match=r"no .* in common.*'10001'.*'10001\.O'"):
        copulars.panel_test(data)


def test_groups_are_matched_by_asset():
    wide, long = wide_pair(DAYS, 60), long_pair(DAYS, 60)
    sector = pd.Series(np.where(np.arange(60) < 25, "oil", "tech"), wide["ret"].columns)
    expected = copulars.panel_test(long.assign(sector=long["id"].map(sector)), by="sector")
    daily = pd.DataFrame([sector] * 12, DAYS).iloc[::-1, ::-1]
    for data, by in [
        (wide, sector.rename(str)[::-1]),
        (wide, daily),
        ({**wide, "sector": daily}, "sector"),
        (long, sector[::-1]),
    ]:
        found = copulars.panel_test(data, by=by).groups
        assert found["oil"].statistic == expected.groups["oil"].statistic


@pytest.mark.parametrize("swap", [False, True])
def test_signals_take_one_field_of_two_level_columns(swap):
    close = prices(20, 5)
    fields = pd.concat({"Close": close, "Volume": close.rank()}, axis=1)
    arrange = (lambda frame: frame.swaplevel(axis=1)) if swap else (lambda frame: frame)
    expected = signals.reversal(close, price=True)
    assert signals.reversal(arrange(fields), price="Close").equals(expected)
    assert signals.reversal(arrange(fields[["Close"]]), price=True).equals(expected)
    with pytest.raises(ValueError, match=r"several fields.*price='Close'"):
        signals.reversal(arrange(fields), price=True)
    with pytest.raises(ValueError, match="Did you mean 'Close'"):
        signals.reversal(arrange(fields), price="close")


def test_signals_take_a_series_indexed_by_date_and_asset():
    close = prices(20, 5)
    expected = signals.reversal(close, price=True)
    by_asset = {name: column[:: -1 if name == "S1" else 1] for name, column in close.items()}
    for series in by_asset, close.stack(), close.rename_axis(columns="ticker").stack().swaplevel():
        pd.testing.assert_frame_equal(
            signals.reversal(series, price=True), expected, check_dtype=False
        )


@pytest.mark.parametrize(
    ("values", "labels", "expected"),
    [
        (pd.Series({"b": 2, "a": 1}), "abc", [1, 2, 0]),
        (pd.DataFrame({"w": {"c": 3, "a": 1}}), "abc", [1, 0, 3]),
        (pl.DataFrame({"c": [3], "a": [1]}), "abc", [1, 0, 3]),
        (pd.Series([1, 2, 3]), "abc", [1, 2, 3]),
        (pd.Series([1, 2, 3]), "201", [3, 1, 2]),
        (pd.Series([1, 2, 3]), "579", [1, 2, 3]),
        ({9.0: 3, 5: 1}, "579", [1, 0, 3]),
        ({2: 3}, "abc", [0, 0, 3]),
    ],
)
def test_arguments_are_matched_to_columns(values, labels, expected):
    assert by_column(values, list(labels), "weights", others=0).tolist() == expected


def test_an_unknown_ticker_that_is_a_number_is_not_taken_for_a_position():
    with pytest.raises(ValueError, match="weights names '1', which is not a column"):
        by_column({5: 0.5, 1: 0.5}, list("579"), "weights", others=0)


def test_a_benchmark_is_matched_by_date():
    def statistic(x, benchmark):
        return copulars.pairwise_test(x, benchmark=benchmark, method="asymptotic").statistic

    expected = statistic(X[1:-1], "B")
    assert (
        statistic(A.to_frame(), B)
        == statistic(A[::-1], pl.from_pandas(B.reset_index()))
        == expected
    )


def test_a_loading_is_matched_by_name():
    def tested(loading):
        result = copulars.conditional_covariance_test(X, loading=loading, method="asymptotic")
        return result.loading, result.statistic

    assert tested(pd.Series({"B": 1.0, "A": 3.0})) == tested([3.0, 1.0])
    assert tested({"B": 1.0}) == tested([0.0, 1.0])


def test_skew_is_matched_to_a_labelled_correlation_matrix():
    rho = garch_returns(50, 3, seed=0).corr()
    found = copulars.copulas.AsymmetricT(rho[::-1], 6, pd.Series({"C": 0.3, "A": 0.1, "B": 0.2}))
    assert found == copulars.copulas.AsymmetricT(rho.to_numpy(), 6, [0.1, 0.2, 0.3])


def test_a_matrix_is_matched_by_its_rows_and_its_columns():
    matrix = pd.DataFrame(np.arange(9.0).reshape(3, 3), list("abc"), list("abc"))
    found = by_pair_of_columns(matrix.loc[list("cab"), list("bca")], list("abc"), "covariance")
    np.testing.assert_array_equal(found, matrix)
    with pytest.raises(ValueError, match="covariance names 'c'"):
        by_pair_of_columns(matrix, list("abd"), "covariance")


@pytest.mark.parametrize("names", [[1, 2, 3], [3, 2, 1], ["low", "mid", "high"]])
def test_ordered_categories_rank_as_their_order(names):
    frame = X.assign(A=pd.qcut(X["A"], 3, labels=names).where(X["B"] > -0.01))
    expected = copulars.rank_correlation(frame.assign(A=frame["A"].cat.codes.replace(-1, np.nan)))
    text = pl.Series([None if pd.isna(v) else str(v) for v in frame["A"]])
    enum = pl.DataFrame({"A": text.cast(pl.Enum(map(str, names))), "B": X["B"]})
    for data in frame, pa.Table.from_pandas(frame), enum:
        np.testing.assert_array_equal(copulars.rank_correlation(data), expected)
    with pytest.raises(ValueError, match="'A' holds text"):
        copulars.rank_correlation(frame.assign(A=frame["A"].astype(str).astype("category")))
