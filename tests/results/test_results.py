import dataclasses
import json
import pickle

import numpy as np
import pytest

import copulars
from support.every_result import MAKERS

HOSTILE = ["<script>$x$", "\x1b[2Jret\u202e"]
RNG = np.random.default_rng(0)
HEAVY = RNG.standard_normal((40_000, 2)) / np.sqrt(RNG.chisquare(1, (40_000, 1)))


@pytest.fixture(scope="module", params=["score", "hermite", "panel"])
def result(request):
    if request.param == "panel":
        cube = HEAVY.reshape(20, 2000, 2)
        return copulars.panel_test(cube, HOSTILE, by=np.arange(2000) % 2, hac="bartlett")
    test = copulars.score_test if request.param == "score" else copulars.hermite_test
    return test(dict(zip(HOSTILE, HEAVY.T, strict=True)), method="asymptotic")


def test_results_are_frozen_and_no_tuples(result):
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 1
    with pytest.raises(TypeError):
        result.components["new"] = None
    with pytest.raises(TypeError):
        _statistic, _pvalue = result
    with pytest.raises(KeyError, match="there is no 'kt'"):
        result["kt"]


def test_results_survive_pickling_and_strict_json(result):
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert pickle.loads(pickle.dumps(result)).to_dict() == stored
    assert stored["components"][result.headline]["pvalue"] == stored["pvalue"] == result.pvalue
    assert {"statistic", "nobs", "n_dropped", "method", "n_resamples", "seed"} <= stored.keys()


def test_an_underflowing_pvalue_is_not_zero(result):
    assert 0 < result.pvalue < 1e-300
    assert "rejected at the 5% level (p < 1e-300)" in result.summary()


def test_labels_stay_text(result):
    assert "\x1b" not in result.summary()
    assert "\u202e" not in result.summary()
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()


def test_tables_convert_and_are_read_only():
    table = copulars.panel_test(HEAVY.reshape(20, 2000, 2)).correlations
    assert list(table.to_pandas()) == table.to_polars().columns == list(table)
    assert table.to_polars()["kind"].to_list() == ["gaussian", "spearman", "pearson"]
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(table))["estimate"][0] = 0


def test_every_result_class_can_be_imported():
    assert {*MAKERS, "MonitorUpdate", "Table", "Component"} <= set(copulars.results.__all__)
    assert type(MAKERS["ScoreResult"]()) is copulars.results.ScoreResult


def test_a_warning_has_our_class_and_points_at_the_callers_line():
    prices = {"date": [1, 2, 3, 4], "id": ["a"] * 4, "close": [1.0, -1.0, 2.0, 3.0]}
    prices = {name: np.array(column * 2) for name, column in prices.items()}
    prices["id"][4:], prices["close"][5] = "b", 1.5
    with pytest.warns(copulars.CopularsWarning) as caught:
        copulars.signals.reversal(prices, price="close")
    assert caught[0].filename == __file__
    assert issubclass(copulars.CopularsWarning, RuntimeWarning)
