import json
import pickle
import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from copulars import backtest, copulas, fit_indirect, long_run_covariance, positions
from support.paths import ROOT

QUICK = {"family": "t", "min_dates": 8, "refit_every": 4, "n_resamples": 2}
STRATEGIES = ["copula", "gaussian", "quantile"]


def market(copula, dates=20, assets=200, seed=1):
    signal, returns = stats.norm.ppf(copula.sample(dates * assets, rng=seed)).T
    keys = {"date": np.arange(dates).repeat(assets), "id": np.tile(np.arange(assets), dates)}
    return pd.DataFrame({**keys, "signal": signal, "ret": 0.002 + 0.05 * returns})


@pytest.fixture(scope="module")
def frame():
    """With assets that come and go, and gaps in both columns."""
    whole = market(copulas.StudentT(-0.15, 5)).sample(frac=0.9, random_state=0)
    whole.loc[whole.index[::31], "ret"] = np.nan
    whole.loc[whole.index[::37], "signal"] = np.nan
    return whole


@pytest.fixture(scope="module")
def result(frame):
    return backtest(frame, **QUICK, cost=0.001, periods_per_year=12)


def until(table, last):
    return table.to_pandas().query("date <= @last")


@pytest.mark.parametrize(
    "options",
    [{}, {"family": "asymmetric_t", "correlation": "pooled", "window": 6, "n_resamples": None}],
)
@pytest.mark.parametrize("gap", [0, 2])
def test_later_data_change_no_earlier_position(frame, options, gap):
    options, today = {**QUICK, **options, "gap": gap}, 12 + gap
    before, known = backtest(frame, **options), frame.date <= today
    # The future gets other assets and dependence; returns not yet known change or vanish.
    future = market(copulas.Clayton(5), dates=16, assets=900).query("date > @today")
    changed = pd.concat([frame[known], future.assign(id=future.id - 300)], ignore_index=True)
    unknown = changed.date.between(today - gap, today)
    changed.loc[unknown, "ret"] = changed.signal.where(changed.id % 3 > 0)
    after = backtest(changed, **options)
    assert today in before.fits["date"]
    assert until(before.positions, today).copula.any()
    for name in ("positions", "fits", "turnover"):
        pd.testing.assert_frame_equal(*(until(getattr(r, name), today) for r in (before, after)))
    pd.testing.assert_frame_equal(*(until(r.returns, today - gap - 1) for r in (before, after)))


def test_the_last_known_date_is_used(frame, result):
    changed = frame.assign(ret=frame.ret.mask(frame.date == 11, -frame.ret))
    fits = backtest(changed, **QUICK).fits
    assert fits["rho"][0] == result.fits["rho"][0]
    assert fits["rho"][1] != result.fits["rho"][1]


def test_positions_are_those_of_a_fit_on_the_past(frame, result):
    past = frame.query("date < 12")
    fit, today = fit_indirect(past, "t", n_resamples=2), frame.query("date == 13").sort_values("id")
    held, signal = result.positions.to_pandas().query("date == 13"), today.signal.dropna()
    assert result.fits["df"][1] == fit.params["df"]
    assert_array_equal(held.id, today.id[signal.index])
    assert_array_equal(held.copula, positions(fit.copula, signal))
    assert_array_equal(
        held.gaussian, positions(copulas.Gaussian(fit.moments["observed"][0]), signal)
    )
    ranks = signal.rank() / (len(signal) + 1)
    assert_array_equal(held["quantile"], np.select([ranks < 0.1, ranks > 0.9], [1, -1]))


@pytest.mark.parametrize("strategy", ["copula", "quantile"])
def test_the_accounts_match_pandas(frame, result, strategy):
    sides = result.positions.to_pandas().pivot(index="date", columns="id", values=strategy)
    long, short = (leg.div(leg.sum(axis=1), axis=0) for leg in (sides == 1, sides == -1))
    weights = long - short
    turnover = (weights - weights.shift(fill_value=0)).abs().sum(axis=1)
    returns = frame.pivot(index="date", columns="id", values="ret").loc[8:]
    net = (weights * returns).sum(axis=1) - 0.001 * turnover
    assert_allclose(result.turnover[strategy], turnover)
    assert_allclose(result.returns[strategy], net)
    row = result.performance.to_pandas().set_index("strategy").loc[strategy]
    t = net.mean() / np.sqrt(long_run_covariance(net)[0, 0] / 12)
    assert_allclose(
        [row["mean"], row.tstat, row.pvalue], [net.mean(), t, 2 * stats.t.sf(abs(t), 7)]
    )
    assert_allclose(row.sharpe, np.sqrt(12) * net.mean() / net.std())
    assert "had no return" in result.notes[0]


def test_only_the_heavy_tailed_copula_finds_the_papers_trade():
    data = market(copulas.StudentT(-0.025, 1 / 0.187), dates=150, assets=2000)
    result = backtest(data, **{**QUICK, "min_dates": 50, "refit_every": 100})
    assert result.fits["rule"][0] == "long at signal ranks 0-5%, short at signal ranks 95-100%"
    assert result.statistic > 3
    assert result.performance["invested"].tolist() == [1, 0, 1]
    assert result.performance["pvalue"][1] == 1
    assert "It did better than the gaussian" in " ".join(result.summary().split())


def test_a_lone_leg_is_hedged_against_the_market():
    data = market(copulas.AsymmetricT(0.1, 5, [0, -0.6]), dates=12, assets=1500)
    options = {**QUICK, "family": "asymmetric_t", "signal_cuts": [0.02, 0.98]}
    result = backtest(data, **options)
    assert set(result.positions["copula"]) == {-1, 0}
    boom = backtest(data.assign(ret=data.ret + 0.01 * data.date), **options)
    assert_allclose(boom.returns["copula"], result.returns["copula"], atol=1e-12)


def test_a_thin_date_is_spent_flat_and_a_holiday_is_not_learnt_from():
    data = market(copulas.StudentT(-0.3, 5), dates=14).query("date != 10 or id < 5")
    result = backtest(data.assign(ret=data.ret.mask(data.date == 3, 0)), **QUICK)
    assert result.returns["date"][0] == 9
    assert result.fits["n_dates"].tolist() == [8, 11]
    assert result.returns["copula"][1] == 0
    assert_allclose(result.turnover["copula"][:3], 2)


def test_every_form_of_panel_gives_the_same_result(frame, result):
    wide = {
        name: frame.pivot(index="date", columns="id", values=name) for name in ("ret", "signal")
    }
    cube = np.dstack([wide["signal"], wide["ret"]])
    named = frame.assign(id=frame.id.map("s{:03}".format), price=1.0).set_index(["date", "id"])
    for data in (wide, cube, named):
        other = backtest(data, **QUICK, cost=0.001, workers=1)
        assert other.returns == result.returns
    unnamed = backtest(frame.drop(columns="id"), **QUICK)
    assert_allclose(unnamed.performance["mean"], result.performance["gross"])
    assert np.isnan(unnamed.performance["turnover"]).all()


def test_groups_trade_on_their_own(frame):
    data = frame.assign(sector=np.select([frame.id < 100, frame.id < 195], ["a", "b"], "tiny"))
    steps = []
    result = backtest(data, **QUICK, by="sector", progress=lambda done, total: steps.append(done))
    assert result.groups["a"].returns == backtest(data.query("sector == 'a'"), **QUICK).returns
    assert "'tiny' was not traded" in result.notes[-1]
    assert "Groups" in result.summary()
    assert steps == list(range(1, 37))


def test_the_result_can_be_stored(result):
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert stored["performance"]["strategy"] == STRATEGIES


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda f: f, {"min_dates": 19}, "lower min_dates"),
        (lambda f: f, {"min_obs": 500}, "too few assets"),
        (lambda f: f, {"cost": 10}, "basis points"),
        (lambda f: f, {"quantile": 10}, "at most 0.5"),
        (lambda f: f, {"gap": -1}, "gap"),
        (lambda f: f, {"periods_per_year": 0}, "positive"),
        (lambda f: f.drop(columns="id"), {"cost": 0.001}, "id="),
        (lambda f: pd.concat([f, f[:1]]), {}, "repeated"),
        (lambda f: f.assign(id=f.id.where(f.id > 0)), {}, "missing value"),
        (lambda f: f.assign(ret=f.ret.fillna(np.inf)), {}, "infinite return"),
        (lambda f: f.assign(size=1.0).rename(columns={"ret": "r"}), {}, "columns="),
    ],
)
def test_bad_input(frame, change, options, words):
    with pytest.raises(ValueError, match=words):
        backtest(change(frame), **{**QUICK, **options})


def test_the_example_runs_on_simulated_prices(tmp_path, monkeypatch, capsys):
    data = market(copulas.Gaussian(0), dates=60, assets=60)
    data["price"] = 50 * (1 + data.ret).groupby(data.id).cumprod()
    data[["date", "id", "price"]].to_parquet(path := tmp_path / "prices.parquet")
    monkeypatch.setattr(sys, "argv", ["nasdaq_reversal.py", str(path)])
    example = ROOT / "examples" / "nasdaq_reversal.py"
    runpy.run_path(str(example), run_name="__main__")
    printed = capsys.readouterr().out
    for words in ("survivors", "Panel score test", "Indirect fit", "observed", "Backtest"):
        assert words in printed
