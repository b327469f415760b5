"""Labels, gaps and cash in a portfolio."""

import numpy as np
import pandas as pd
import pytest

import copulars
from copulars import CopularsWarning, risk
from support.dated_frames import garch_returns

X = garch_returns(400, 3, seed=3)


def test_weights_with_integer_labels_are_matched_by_label():
    found = risk.portfolio_risk(X.set_axis([2, 0, 1], axis=1), pd.Series({0: 1.0, 1: 0.0, 2: 0.0}))
    assert dict(found.weights) == {"2": 0, "0": 1, "1": 0} and found.market == "2"
    assert found.var.estimate == pytest.approx(risk.portfolio_risk(X, {"B": 1}).var.estimate)


@pytest.mark.parametrize("is_array", [False, True])
def test_forecasts_are_matched_by_label(is_array):
    residuals = pd.DataFrame(risk.StudentT(8, dim=3).sample(500, rng=0), columns=list("ABC"))
    mean, covariance = X.mean(), X.cov() * np.outer([1, 2, 3], [1, 2, 3])

    def var(x, mean, covariance):
        options = {"first_step": "none", "mean": mean, "covariance": covariance}
        return risk.portfolio_risk(x, [0.7, 0.2, 0.1], **options).var

    expected = var(residuals, mean.to_numpy(), covariance.to_numpy())
    if is_array:
        assert var(residuals.to_numpy(), mean[::-1], covariance[::-1]) == expected
    else:
        assert var(residuals, dict(mean[::-1]), covariance.iloc[[1, 2, 0], ::-1]) == expected


@pytest.mark.parametrize("first_step", ["constant", "garch"])
@pytest.mark.parametrize("order", ["AB", "BA"])
def test_a_gap_in_a_column_that_is_not_held_costs_no_row(first_step, order):
    x = X[list(order)].copy()
    x.loc[x.index[-1], ["A", "B"]] = -0.12, np.nan
    found = risk.portfolio_risk(x, {"A": 1}, first_step=first_step)
    alone = risk.portfolio_risk(x[["A"]], first_step=first_step)
    assert (found.var, found.es, found.nobs) == (alone.var, alone.es, alone.nobs)
    assert (found.market, found.covar is None) == (order[0], order == "AB")
    assert dict(found.weights) == {"A": 1, "B": 0}


def test_a_stale_forecast_is_a_warning_but_an_empty_last_row_is_not():
    x = X[["A", "B"]].copy()
    x.iloc[-1] = np.nan
    expected = risk.portfolio_risk(x, first_step="market").var
    x.iloc[-1, 0] = -0.12
    with pytest.warns(CopularsWarning, match=r"stale: it follows 2016-07-12.*'B' has no return"):
        assert risk.portfolio_risk(x, first_step="market").var == expected
    forecast = copulars.garch_filter(x).params
    omega, alpha, beta = (forecast[name][0] for name in ("omega", "alpha", "beta"))
    before = copulars.garch_filter(x[:-1]).params
    variance = (
        omega
        + alpha * (-0.12 - before["next_mean"][0]) ** 2
        + beta * before["next_volatility"][0] ** 2
    )
    assert forecast["next_volatility"] == pytest.approx(
        [variance**0.5, before["next_volatility"][1]]
    )


def test_newest_first_rows_are_sorted():
    x = X[["A", "B"]]
    assert (
        risk.portfolio_risk(x[::-1], first_step="market").var
        == risk.portfolio_risk(x, first_step="market").var
    )


@pytest.mark.parametrize("rate", [0.0, 0.0002])
def test_a_portfolio_may_hold_cash(rate):
    account = pd.Series((1 + rate) ** np.arange(400), X.index, name="cash")
    found = risk.portfolio_risk(X.join(account.pct_change())[["cash", *X]], {"B": 0.5, "cash": 0.5})
    expected = risk.portfolio_risk(X, {"B": 0.5})
    assert (found.market, found.weights["cash"]) == ("A", 0.5)
    np.testing.assert_allclose(found.figures["estimate"], expected.figures["estimate"] - rate / 2)


def test_percentages_are_pointed_out():
    assert "percentages" in " ".join(risk.portfolio_risk(100 * X).notes)
