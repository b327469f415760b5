import numpy as np
import pandas as pd
import pytest

import copulars
from copulars import CopularsWarning, risk, signals
from copulars._data.samples import read_sample
from support.dated_frames import garch_returns, prices


def with_holidays(x, seed=0):
    return x.mul(np.random.default_rng(seed).random(len(x)) > 0.04, axis=0)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: copulars.score_test(x, method="asymptotic"),
        lambda x: copulars.gof_test(x, n_resamples=19),
        lambda x: copulars.fit(x, "gaussian"),
        lambda x: copulars.compare(x, ["gaussian", "frank"], n_resamples=19),
        lambda x: copulars.pairwise_test(x, n_resamples=99),
        copulars.gmm.fit,
        copulars.garch_filter,
        risk.fit_shape,
    ],
)
def test_prices_are_pointed_out(call):
    assert "'S0', 'S1' look like prices" in " ".join(call(prices(300, 2)).notes)


def test_prices_are_a_warning_where_the_answer_is_a_bare_number():
    with pytest.warns(CopularsWarning, match="look like prices"):
        copulars.rank_correlation(prices(300, 2).sample(frac=1, random_state=0))
    with pytest.warns(CopularsWarning, match="look like prices"):
        risk.portfolio_risk(prices(300, 2))
    with pytest.warns(CopularsWarning, match="looks like prices"):
        signals.reversal(prices(30, 2), returns=True)


def test_heavy_ties_are_reported_in_any_column():
    x = np.random.default_rng(0).standard_normal((500, 12))
    x[np.abs(x[:, 10]) < 0.6, 10] = 0
    share = f"{np.mean(x[:, 10] == 0):.0%} of '10' is one value"
    assert share in " ".join(copulars.score_test(x, method="asymptotic").notes)


def test_filled_holidays_are_left_out_of_models_of_returns():
    x = with_holidays(garch_returns(600, 2, seed=0))
    traded = x[(x != 0).any(axis=1)]
    filtered = copulars.garch_filter(x)
    assert filtered.residuals == copulars.garch_filter(traded).residuals
    assert x.index[filtered.rows].equals(traded.index[1:])
    assert f"left out {len(x) - len(traded)} rows" in filtered.notes[0]
    assert risk.portfolio_risk(x).var == risk.portfolio_risk(traded).var


def test_filled_holidays_are_pointed_out_where_they_are_kept():
    x = with_holidays(garch_returns(600, 2, seed=0))
    assert "holidays filled" in " ".join(copulars.score_test(x, method="asymptotic").notes)
    assert "holidays filled" in " ".join(copulars.garch_filter(x["A"]).notes)


def test_zeros_that_coincide_by_chance_are_kept():
    x = garch_returns(600, 2, seed=0)
    thin = x * (np.random.default_rng(0).random(x.shape) > 0.3)
    assert risk.fit_shape(thin).nobs == 600


def test_ordinary_data_get_no_caution():
    rng = np.random.default_rng(0)
    for rows in [25, 40, 100, 3000] * 25:
        x = rng.standard_t(4, (rows, 3))
        rate = 0.001 + np.abs(x[:, 2].cumsum()) / 1e6
        forms = x, np.exp(x), 100 + x, np.sort(np.exp(x), axis=0), x.round(2), np.c_[x, rate]
        for form in (*forms, pd.DataFrame(x).rank()):
            assert not read_sample(form).cautions
