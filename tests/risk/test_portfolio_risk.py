import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from copulars import risk
from copulars.risk import _figures
from copulars.risk._estimators import maximum_likelihood
from copulars.risk._families import StudentLaw
from copulars.risk._first_step import read_returns, take_first_step
from copulars.risk._tails import var_quantile

WEIGHTS = np.array([0.2, 0.5, -0.3])


def simulate(rows, seed, df=10, clustering=0.0):
    shocks, variance = risk.StudentT(df, dim=3).sample(rows, rng=seed), np.ones(3)
    shocks = shocks @ np.linalg.cholesky([[1, 0.6, 0.3], [0.6, 1, 0.2], [0.3, 0.2, 1]]).T
    for row in shocks if clustering else []:
        row *= np.sqrt(variance)
        variance = 0.2 - clustering + clustering * row**2 + 0.8 * variance
    return 0.001 + shocks / 100


def figure(result, measure, method, level=0.01):
    table = result.figures.to_pandas().set_index(["measure", "method", "level"])
    return table.loc[(measure, method, level)]


@pytest.fixture(scope="module")
def returns():
    return simulate(3000, 0)


@pytest.fixture(scope="module")
def result(returns):
    return risk.portfolio_risk(returns, WEIGHTS)


def test_figures_follow_their_definitions(returns, result):
    r, market, fitted = returns @ WEIGHTS, returns[:, 0], result.shape.distribution
    hedged = r - stats.linregress(market, r).slope * market
    distress = market <= np.quantile(market, 0.05)
    expected = {
        ("var", "t", 0.01): r.mean() + r.std() * fitted.var_quantile(0.01),
        ("var", "gaussian", 0.05): stats.norm.ppf(0.05, r.mean(), r.std()),
        ("var", "historical", 0.01): np.quantile(r, 0.01),
        ("var", "symmetrised", 0.01): r.mean() - np.quantile(np.abs(r - r.mean()), 0.98),
        ("es", "t", 0.05): r.mean() + r.std() * fitted.expected_shortfall(0.05),
        ("es", "historical", 0.01): np.sort(r)[:30].mean(),
        ("covar", "t", 0.01): hedged.mean() + hedged.std() * fitted.covar_quantile(0.01),
        ("covar", "gaussian", 0.01): stats.norm.ppf(0.01, hedged.mean(), hedged.std()),
        ("covar", "historical", 0.05): np.quantile(hedged[distress], 0.05),
        ("covar_unhedged", "historical", 0.05): np.quantile(r[distress], 0.05),
        ("covar_unhedged", "t", 0.05): r.mean()
        + r.std() * fitted.covar_quantile(0.05, correlation=np.corrcoef(r, market)[0, 1]),
    }
    for key, quantile in expected.items():
        found = figure(result, *key)
        assert found["estimate"] == pytest.approx(-quantile), key
        assert found["lower"] < found["estimate"] < found["upper"], key
    assert result.var.estimate == figure(result, "var", "t")["estimate"]
    assert np.isnan(figure(result, "covar", "historical")["estimate"])


def test_interval_matches_the_jackknife_of_the_whole_estimator():
    x = simulate(200, 1)
    base = risk.portfolio_risk(x, WEIGHTS, level=0.05)

    def quantile(rows):
        s = len(rows) * np.sum(np.linalg.qr(rows - rows.mean(axis=0))[0] ** 2, axis=1)
        return var_quantile(maximum_likelihood(StudentLaw, s, 3).law, 0.05)

    def var_without(row):
        rest = np.delete(x, row, axis=0)
        r = rest @ WEIGHTS
        return r.mean() + r.std() * quantile(rest)

    jackknife = np.std([var_without(row) for row in range(len(x))]) * np.sqrt(len(x) - 1)
    assert (base.var.upper - base.var.lower) / 3.92 == pytest.approx(jackknife, rel=0.05)


def test_influence_on_the_forecasts_predicts_the_effect_of_a_row(returns):
    def forecasts(x):
        exposure = take_first_step(read_returns(x, "constant", "raise"), "constant", 0).exposure(
            WEIGHTS
        )
        return _figures.whole_position(exposure), _figures.hedged_position(exposure)

    for base, more in zip(
        forecasts(returns), forecasts(np.vstack([returns, returns[7]])), strict=True
    ):
        changes = [more.mean[-1] - base.mean[-1], more.volatility[-1] - base.volatility[-1]]
        changes.append(more.correlation - base.correlation)
        influence = [base.of_mean[7], base.of_volatility[7], base.of_correlation[7]]
        assert np.multiply(changes, len(returns)) == pytest.approx(influence, rel=0.01)


@pytest.mark.parametrize("first_step", ["market", "garch"])
def test_garch_steps_agree_with_the_filter_on_the_market_alone(first_step):
    pytest.importorskip("arch")
    from copulars import garch_filter

    x = simulate(1000, 2, clustering=0.15)
    found = risk.portfolio_risk(x, [0, 2, 0], market=1, first_step=first_step, level=0.05)
    params = garch_filter(x[:, 1], lags=int(first_step == "garch")).params
    assert found.volatility == pytest.approx(2 * params["next_volatility"][0])
    assert found.mean == pytest.approx(2 * params["next_mean"][0])
    assert found.covar is None and found.beta == pytest.approx(2)
    assert found.var.lower < found.var.estimate < found.var.upper
    breaches = np.sum(found.history["return"] < -found.history["var"])
    assert stats.binomtest(breaches, found.nobs, 0.05).pvalue > 0.05


def test_own_model(returns, result):
    mean, covariance = returns.mean(axis=0), np.cov(returns.T, bias=True)
    residuals = np.linalg.solve(np.linalg.cholesky(covariance), (returns - mean).T).T
    own = risk.portfolio_risk(
        residuals, WEIGHTS, first_step="none", mean=mean, covariance=covariance
    )
    assert own.figures["estimate"] == pytest.approx(result.figures["estimate"], nan_ok=True)
    assert result.var.lower < own.var.lower < own.var.upper < result.var.upper


def test_weights_by_name_and_in_money(returns, result):
    frame = pd.DataFrame(returns, columns=["index", "a", "b"])[["a", "b", "index"]]
    weights = {"b": -300, "index": 200, "a": 500}
    for named in weights, pd.Series(weights):
        found = risk.portfolio_risk(frame, named, market="index")
        for name in "estimate", "lower", "upper":
            assert found.figures[name] == pytest.approx(
                1000 * result.figures[name], 1e-5, nan_ok=True
            )


def test_cautions_are_stated():
    heavy = risk.portfolio_risk(simulate(3000, 3, df=2.8), level=0.05)
    assert np.isnan(heavy.var.upper) and "too heavy" in heavy.summary()
    assert np.isfinite(figure(heavy, "var", "historical", 0.05)["upper"])
    light = risk.portfolio_risk(np.random.default_rng(0).uniform(size=(500, 2)), level=0.05)
    assert "treat the shape as known" in " ".join(light.notes) and np.isfinite(light.var.upper)
    clustered = risk.portfolio_risk(simulate(2500, 4, clustering=0.17), level=0.05)
    assert "volatility clusters" in " ".join(clustered.notes)


def test_result_travels(result):
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
    saved = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert saved["var"]["estimate"] == result.var.estimate and "history" not in saved


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 2]}, "2 weights for 3 columns"),
        ({"weights": [0, 0, 0]}, "not all zero"),
        ({"weights": [1, np.nan, 0]}, "finite"),
        ({"weights": {"spy": 1}}, "'spy', which is not a column"),
        ({"level": 0.95}, "use 0.05"),
        ({"level": []}, "levels"),
        ({"confidence": 95}, "such as 0.95"),
        ({"first_step": "none"}, "go together"),
        ({"covariance": np.eye(3)}, "go together"),
    ],
)
def test_bad_options_are_refused(returns, options, message):
    with pytest.raises(ValueError, match=message):
        risk.portfolio_risk(returns, **options)
