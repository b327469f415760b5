"""Rows that depend on their past."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import copulars
from copulars import CopularsWarning, copulas
from support.command_runs import runner

FEW = {"serial": True, "n_resamples": 19, "rng": 0}
CALLS = {
    "score": copulars.score_test,
    "hermite": copulars.hermite_test,
    "conditional_covariance": copulars.conditional_covariance_test,
    "normality": copulars.normality_test,
    "gof": lambda x, **options: copulars.gof_test(x, "frank", **options),
    "information_matrix": copulars.information_matrix_test,
    "independence": copulars.independence_test,
    "pairwise": copulars.pairwise_test,
}


def persistent(seed, rows=400, columns=2):
    """A Gaussian AR(1) of 0.9, with a correlation of 0.5."""
    noise = np.random.default_rng(seed).standard_normal((rows + 100, columns + 1))
    return lfilter([1], [1, -0.9], noise[:, :1] + noise[:, 1:], axis=0)[100:]


def dated(x):
    return pd.DataFrame(x, pd.bdate_range("2020-01-01", periods=len(x)), ["a", "b"])


@pytest.mark.parametrize("name", ["score", "gof", "independence"])
def test_true_nulls_are_seldom_rejected_where_the_default_often_does(name):
    test, rejected = getattr(copulars, f"{name}_test"), np.zeros(2)
    for seed in range(100):
        x = persistent(seed)
        if name == "independence":
            x[:, 1] = persistent(seed + 100)[:, 1]
        with warnings.catch_warnings(action="ignore", category=CopularsWarning):
            results = [test(x, serial=s, n_resamples=19, rng=seed) for s in (False, True)]
        rejected += [result.pvalue <= 0.05 for result in results]
    assert rejected[0] >= 25 and rejected[1] <= 12


def test_power_on_independent_rows_remains():
    x = copulas.StudentT(0.5, 4).sample(1000, rng=0)
    assert copulars.score_test(x, serial=True, n_resamples=199, rng=0).pvalue == 0.005
    assert copulars.gof_test(x, "clayton", serial=True, n_resamples=99, rng=0).pvalue == 0.01


@pytest.mark.parametrize("name", CALLS)
def test_dates_set_the_order_and_workers_change_nothing(name):
    x = np.round(persistent(1), 0)
    shuffled = dated(x).sample(frac=1, random_state=0)
    ordered, found = CALLS[name](x, workers=1, **FEW), CALLS[name](shuffled, workers=2, **FEW)
    assert (found.statistic, found.pvalue) == (ordered.statistic, ordered.pvalue)


@pytest.mark.parametrize("name", CALLS)
def test_the_default_warns_and_names_the_option(name):
    with pytest.warns(CopularsWarning, match="serial=True") as caught:
        result = CALLS[name](persistent(2), n_resamples=19, rng=0)
    assert str(caught[0].message) in result.notes


def test_clustered_volatility_beside_a_persistent_signal_is_pointed_out():
    x = persistent(5, rows=1000)
    x[:, 1] = np.exp(persistent(6, rows=1000)[:, 0] / 3) * np.random.default_rng(7).normal(
        size=1000
    )
    with pytest.warns(CopularsWarning, match="clusters in '1'.*garch_filter"):
        copulars.score_test(x, **FEW)


def test_compare_warns_once():
    with pytest.warns(CopularsWarning, match="gof_test and fit") as caught:
        copulars.compare(persistent(2), ["gaussian", "frank"], n_resamples=9, rng=0)
    assert len(caught) == 1


@pytest.mark.parametrize("key", [lambda x: x[:, 0], lambda x: x.sum(axis=1)])
def test_sorted_independent_rows_give_no_warning(key):
    x = copulas.Gaussian(0.8).sample(500, rng=0)
    with warnings.catch_warnings(action="error"):
        assert copulars.score_test(x[np.argsort(key(x))], n_resamples=19).nobs == 500


def test_a_fits_error_is_that_of_an_autoregression():
    """Bartlett's formula: persistence multiplies the variance by (1 + a^2) / (1 - a^2)."""
    x = persistent(3, rows=50_000)
    with pytest.warns(CopularsWarning, match="standard errors"):
        plain = copulars.fit(x, "gaussian")
    serial = copulars.fit(x, "gaussian", serial=True)
    assert serial.params["rho"] == pytest.approx(plain.params["rho"])
    assert serial.stderr["rho"] == pytest.approx(0.75 * np.sqrt(1.81 / 0.19 / 50_000), rel=0.15)


def test_the_matching_t_has_no_interval_for_independent_rows():
    result = copulars.score_test(copulas.StudentT(0.5, 4).sample(1000, rng=0), **FEW)
    assert 3 < result.matching_df < 6 and np.isnan(result.matching_df_interval).all()
    assert "interval" not in result.summary() and "degrees of freedom" in result.summary()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: copulars.symmetry_test(x, kind="radial", serial=True), "serial"),
        (lambda x: copulars.score_test(x, serial=True, method="asymptotic"), "bootstrap"),
        (lambda x: copulars.pairwise_test(x, serial=True, method="asymptotic"), "bootstrap"),
        (lambda x: copulars.gof_test(x, serial=True, method="multiplier"), "serial"),
        (lambda x: copulars.normality_test(x, serial=True, margins="normal"), "ranks"),
        (lambda x: copulars.score_test(x[:40], serial=True), "50"),
    ],
)
def test_where_it_cannot_be_offered_it_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call(persistent(0))


def test_the_command_takes_the_flag_and_advises_it(capsys, tmp_path):
    run, frame = runner(capsys), dated(persistent(4) / 100)
    frame.to_parquet(path := tmp_path / "series.parquet")
    flags = ("--n-resamples", 19, "--seed", 0, "--json")
    assert "pass --serial" in run("test", path, *flags).err
    expected = copulars.score_test(frame, **FEW)
    assert run("test", path, "--serial", *flags).json["statistic"] == expected.statistic
    assert run("pairs", path, "--serial", *flags).json["statistic"] == expected.statistic
    assert run("fit", path, "--family", "frank", "--serial", "--json").json["serial"]
