import re
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri
from scipy.stats import rankdata

import copulars
from copulars import _core, change_test, copulas
from copulars._panel.changes import cusum
from support.dated_series import autoregressive, given
from support.paths import ROOT


def two_regimes(first, second, rows=300):
    return ndtri(np.vstack([first.sample(rows, rng=0), second.sample(rows, rng=1)]))


def test_the_statistic_is_that_of_the_docs():
    values = np.random.default_rng(0).standard_normal((250, 1, 2)).round(1)
    values[100:] += 0.5
    z, k = ndtri(rankdata(values[:, 0, 0]) / 251), np.arange(25, 226)
    z -= z.mean()
    sums = np.abs(z.cumsum()[k - 1]) / np.sqrt(k * (250 - k) / 250)
    split = k[sums.argmax()]
    rest = np.r_[z[:split] - z[:split].mean(), z[split:] - z[split:].mean()]
    waves = np.cos(np.pi * np.outer(np.arange(1, 16), np.arange(250) + 0.5) / 250)
    found = change_test(given(values))
    assert found.statistic == pytest.approx(
        sums.max() / np.sqrt(np.mean((waves @ rest) ** 2) / 125)
    )
    assert (found.date, found.signal, found.measure) == (split, "s0", "ic")
    assert found.before == pytest.approx(values[:split, 0, 0].mean())
    assert found.after == pytest.approx(values[split:, 0, 0].mean())


@pytest.mark.parametrize(
    "n_dates, terms, point", [(60, 8, 4.46), (250, 15, 3.72), (1000, 40, 3.27)]
)
def test_the_5_percent_points_are_those_of_an_independent_simulation(n_dates, terms, point):
    simulated = cusum._simulated_statistics(*cusum._design(n_dates, terms))
    assert np.mean(simulated > point) == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize("n_dates, coefficient, decimals", [(24, 0, 9), (60, 0, 0), (250, 0.4, 9)])
def test_size(n_dates, coefficient, decimals):
    values = autoregressive(np.random.default_rng(1), (n_dates, 2000, 2), coefficient)
    result = given(values.round(decimals))
    assert 0.035 < np.mean(change_test(result).breaks["pvalue"] <= 0.05) < 0.07
    assert result._break_sentences() == []


def test_the_tails_formula_agrees_with_a_longer_simulation():
    simulated = _core.changes.simulate_breaks(100, 8, 100_000, _core.Job(1))
    statistics = np.quantile(simulated, [0.997, 0.9995])
    series = given(np.zeros((100, 2, 2)))._series_of(["ic"])
    found = cusum.find_breaks(series)._replace(statistic=statistics).pvalues()
    assert np.all((found > [0.002, 0.0004]) & (found < [0.005, 0.0012]))


def test_one_break_is_found_among_many_signals_with_gaps():
    rng = np.random.default_rng(2)
    values = rng.standard_normal((120, 300, 2))
    values[70:, 123, 0] += 4
    values[rng.random(values.shape) < 0.02] = np.nan
    values[10:, 0], values[:, 1] = np.nan, 1.0
    found = change_test(given(values))
    assert (found.signal, found.breaks.n_rows) == ("s123", 299) and 68 <= found.date <= 72
    assert found.pvalue == pytest.approx(299 * found.breaks["pvalue"][0]) and found.pvalue < 0.05
    assert found.breaks["pvalue"][found.breaks["signal"] == "s1"] == 1
    assert "1 series with under 20 dates left out" in found.summary()


def test_a_pooled_summary_tells_of_a_clear_break():
    signal, shock = np.random.default_rng(0).standard_normal((2, 200, 100))
    sign = np.where(np.arange(200) < 120, 1, -1)[:, None]
    broken = {"signal": signal, "ret": (shock + 0.2 * sign * signal) / 100}
    for pool in (copulars.screen, copulars.panel_test):
        words = " ".join(pool(broken).summary().split())
        assert re.search(r"clear break.* from \+0\.\d+ to -0\.\d+ around 120\.", words)
        assert change_test(pool(broken)).date == 120
        assert "break" not in pool({"signal": signal, "ret": shock / 100}).summary()


def test_a_sample_gives_each_stretchs_own_correlation_and_its_date():
    x = two_regimes(copulas.Gaussian(0.1), copulas.Gaussian(0.7))
    found = change_test(x)
    assert found.pvalue < 1e-4 and abs(found.date - 300) < 30
    assert found.before == pytest.approx(copulars.rank_correlation(x[: found.date])[0, 1])
    assert found.after == pytest.approx(copulars.rank_correlation(x[found.date :])[0, 1])

    frame = pd.DataFrame(np.exp(x / 100) - 1, pd.bdate_range("2020-01-01", periods=600))
    dated = change_test(frame.sample(frac=1, random_state=0))
    assert (dated.date, dated.pvalue) == (frame.index[found.date], found.pvalue)

    gappy = change_test(np.insert(x, [0, 5], np.nan, axis=0))
    assert (gappy.date, gappy.n_dropped) == (found.date + 2, 2)


def test_a_change_of_volatility_is_no_break_in_the_correlation():
    x = two_regimes(copulas.Gaussian(0.6), copulas.Gaussian(0.6), 2000)
    x[2000:] *= 3
    assert change_test(x).pvalue > 0.05


def test_a_sample_names_the_pair_and_the_measure_that_broke():
    x = two_regimes(copulas.Gaussian(0.0), copulas.Gaussian(0.6))
    columns = {"a": np.random.default_rng(5).standard_normal(600), "b": x[:, 0], "c": x[:, 1]}
    found = change_test(columns)
    assert (found.measure, found.breaks.n_rows) == ("correlation_b_c", 3)
    tails = two_regimes(copulas.Gaussian(0.3), copulas.StudentT(0.3, 1.5), 2000)
    found = change_test(tails, measure="kurtosis")
    assert found.pvalue < 0.01 and abs(found.before) < 0.15 and found.after > 0.3


def test_bad_input_is_named():
    x = two_regimes(copulas.Gaussian(0), copulas.Gaussian(0))
    with pytest.raises(ValueError, match="at least 20"):
        change_test(given(x[:19, None]))
    with pytest.raises(ValueError, match="perfectly dependent"):
        change_test(x[:, [0, 0]])
    with pytest.raises(ValueError, match="measure must be one of 'correlation', 'kurtosis'"):
        change_test(x, measure="ic")
    with pytest.raises(TypeError, match="not a ScoreResult"):
        change_test(copulars.score_test(x, method="asymptotic"))


@pytest.mark.filterwarnings("ignore::copulars.CopularsWarning")
def test_the_example_finds_the_break_in_ftse_reversal(shared_data, capsys):
    example = runpy.run_path(str(ROOT / "examples" / "ftse_reversal_break.py"))
    example["main"](shared_data / "ftse100_const_daily.parquet")
    printed = " ".join(capsys.readouterr().out.split())
    assert re.search(r"ic moved from \+0\.11\d* to -0\.0[23]\d* around 1999-12-", printed)
    assert re.search(r"The first after the break came on 200[01]-", printed)
