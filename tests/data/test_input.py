from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import copulars

X = np.random.default_rng(0).integers(0, 100, (60, 3)).astype(float)
NAMES = ["a", "b", "c"]
GAPPY = np.where(np.arange(180).reshape(60, 3) % 41 == 0, np.nan, X)


def outcome(x, **options):
    result = copulars.score_test(x, n_resamples=99, rng=1, **options)
    return result.nobs, [(c.statistic, c.pvalue) for c in result.components.values()]


def columns(x):
    return {
        name: [None if np.isnan(v) else int(v) for v in c]
        for name, c in zip(NAMES, x.T, strict=True)
    }


COMPLETE_FORMS = {
    "fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, axis=0)[::-2],
    "big-endian": lambda x: x.astype(">f8"),
    "float16": lambda x: x.astype(np.float16),
    "uint8": lambda x: x.astype(np.uint8),
    "huge integers": lambda x: x.astype(np.int64) + 2**62,
    "long double": lambda x: 1 + x.astype(np.longdouble) * np.finfo(np.longdouble).eps,
    "records": lambda x: np.rec.fromarrays(x.T, names=NAMES),
    "decimals": lambda x: [[Decimal(v) for v in row] for row in x],
    "shuffled": lambda x: np.random.default_rng(1).permutation(x),
    "transformed": lambda x: np.exp(x) * [1e-200, 1, 1e200],
    "infinities": lambda x: np.where(x == x.max(axis=0), np.inf, x),
}
GAPPY_FORMS = {
    "nan": lambda x: x,
    "list": lambda x: list(zip(*columns(x).values(), strict=True)),
    "masked": lambda x: np.ma.array(np.nan_to_num(x).astype(int), mask=np.isnan(x)),
    "mapping": columns,
    "pandas": lambda x: pd.DataFrame(x, index=np.arange(60)[::-1]),
    "pandas nullable": lambda x: pd.DataFrame(columns(x), dtype="Int64"),
    "pandas arrow": lambda x: pd.DataFrame(columns(x), dtype="int64[pyarrow]"),
    "pandas object": lambda x: pd.DataFrame(columns(x), dtype=object),
    "polars": lambda x: pl.DataFrame(columns(x)),
    "polars lazy": lambda x: pl.LazyFrame(x, schema=NAMES, orient="row"),
    "polars decimal": lambda x: pl.DataFrame(columns(x)).cast(pl.Decimal(10, 2)),
    "arrow": lambda x: pa.table(columns(x)),
    "arrow batch": lambda x: pa.RecordBatch.from_pydict(columns(x)),
}


@pytest.mark.parametrize("form", COMPLETE_FORMS)
def test_every_form_gives_the_same_answer(form):
    assert outcome(COMPLETE_FORMS[form](X)) == outcome(X)


@pytest.mark.parametrize("form", GAPPY_FORMS)
def test_gaps_drop_their_row(form):
    x = GAPPY_FORMS[form](GAPPY)
    assert outcome(x) == outcome(GAPPY[~np.isnan(GAPPY).any(axis=1)])
    assert copulars.score_test(x, method="asymptotic").n_dropped == 5
    with pytest.raises(ValueError, match=r"missing value.*nan_policy='omit'"):
        outcome(x, nan_policy="raise")


def test_input_is_not_changed_and_labels_carry_over():
    x = np.asfortranarray(X.copy())
    frame = pd.DataFrame(x, columns=["ret", 7, ("a", "b")], copy=False)
    assert copulars.score_test(frame, method="asymptotic").columns == ("ret", "7", "('a', 'b')")
    outcome(x)
    np.testing.assert_array_equal(x, X)


def test_workers_change_nothing():
    assert outcome(X, workers=1) == outcome(X, workers=5)


@pytest.mark.parametrize(
    "rng", [None, np.random.default_rng(0), np.random.SeedSequence(1), [1, 2], 2**80]
)
def test_the_seed_repeats_a_run(rng):
    result = copulars.score_test(X, n_resamples=99, rng=rng)
    assert copulars.score_test(X, n_resamples=99, rng=result.seed).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (X[:4], "too few rows"),
        (X[:0], "too few rows"),
        (X.T, "transposed"),
        (np.eye(20), "drop columns"),
        (X[:, 0], "at least 2 columns"),
        ([], "at least 2 columns"),
        (pd.Series(X[:, 0]), "at least 2 columns"),
        (np.zeros((2, 3000)), "at most 2,000 columns"),
        (np.zeros((2, 2, 2)), "panel_test"),
        ([[1, 2], [3]], "differ in length"),
        ({"a": [1, 2], "b": [1]}, "differ in length"),
        ({"a": X[:, 0], "flat": np.ones(60)}, "'flat' is constant"),
        ({"a": X[:, 0], "gone": [None] * 60}, "'gone' has 60 missing"),
        (pl.DataFrame({"a": X[:, 0], "gone": [None] * 60}), "'gone' has 60 missing"),
        ({"a": X[:, 0], "b": X[:, 1], "twin": -np.exp(X[:, 0])}, "'twin' is perfectly dependent"),
        ({"a": X[:, 0], "twin": X[:, 0]}, "'twin' is perfectly dependent on 'a'"),
        (pd.DataFrame({"a": X[:, 0], "ticker": "AAPL"}), "'ticker' holds text"),
        (pl.DataFrame({"a": X[:, 0], "ticker": ["1"] * 60}), "'ticker' holds text"),
        ([[1, "x"]] * 20, "column '1' holds text"),
        (
            pd.DataFrame({"a": X[:, 0], "day": pd.date_range("2020", periods=60)}),
            r"only 1 column \(a\)",
        ),
        (X * 1j, "complex"),
        (pd.DataFrame(X, columns=["a", "a", "b"]), "'a' appears twice"),
    ],
)
@pytest.mark.parametrize("test", [copulars.score_test, copulars.hermite_test])
@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_bad_data_name_the_cause(test, method, x, message):
    with pytest.raises(ValueError, match=message):
        test(x, method=method)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "bootstap"}, ValueError, "Did you mean 'bootstrap'"),
        ({"n_resamples": 0}, ValueError, "n_resamples must be from 1"),
        ({"n_resamples": 10**12}, ValueError, "10,000,000"),
        ({"n_resamples": 9.5}, TypeError, "n_resamples must be an integer"),
        ({"workers": 0}, ValueError, "workers"),
        ({"rng": -1}, ValueError, "rng must be"),
        ({"rng": "seed"}, TypeError, "rng must be"),
        ({"nan_policy": "propagate"}, ValueError, "nan_policy"),
        ({"progress": "yes"}, TypeError, "progress"),
    ],
)
def test_bad_options_name_the_option(options, error, message):
    with pytest.raises(error, match=message):
        copulars.score_test(X, **options)
