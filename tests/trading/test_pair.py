"""Which column is the signal, and which dates are periods."""

import numpy as np
import pandas as pd
import pytest

import copulars
from support.dated_frames import long_pair, wide_pair

DAYS = pd.bdate_range("2021-01-04", periods=12)
LONG = long_pair(DAYS, 40)
RENAMED = LONG.rename(columns={"ret": "1D", "signal": "factor", "id": "asset"})
RENAMED = RENAMED.set_index(["date", "asset"])[["1D", "factor"]]
TOOK = "took '1D' as the signal and 'factor' as the return"


def backtest(data, columns=None, **options):
    return copulars.backtest(data, columns, family="t", min_dates=5, n_resamples=5, **options)


def test_a_guess_at_the_signal_is_said():
    assert TOOK in " ".join(backtest(RENAMED).notes)
    assert TOOK in " ".join(copulars.fit_indirect(RENAMED, "t", n_resamples=5).notes)
    with pytest.warns(copulars.CopularsWarning, match=TOOK):
        copulars.transition_matrix(RENAMED)
    named, usual = backtest(RENAMED, ["factor", "1D"], cost=0.001), backtest(LONG, cost=0.001)
    assert named.statistic == usual.statistic and "took" not in " ".join(named.notes + usual.notes)


def test_the_usual_names_decide_in_any_order():
    found = copulars.transition_matrix(LONG[["date", "ret", "signal"]])
    np.testing.assert_array_equal(found, copulars.transition_matrix(LONG))


def test_empty_weekends_are_not_traded():
    wide = wide_pair(DAYS, 40)
    found = backtest({name: frame.asfreq("D") for name, frame in wide.items()}, cost=0.001)
    assert found.returns == backtest(wide, cost=0.001).returns


def test_percentages_are_pointed_out():
    assert "divide them by 100" in " ".join(backtest(LONG.assign(ret=100 * LONG["ret"])).notes)
