"""A screen's page and pictures show the result's own numbers."""

import re

import numpy as np
import pytest

import copulars
from copulars._report.sortable import sortable_table

Figure = pytest.importorskip("matplotlib.figure").Figure

MARKUP = '<b onclick="x">$1$'


@pytest.fixture(scope="module")
def result():
    draws = np.random.default_rng(0).standard_normal((9, 40, 200))
    signals = {f"empty{k}": draws[k] for k in range(6)} | {"flat": np.ones((40, 200))}
    signals |= {MARKUP: draws[6], "weak": draws[7]}
    returns = (0.2 * draws[6] - 0.1 * draws[7] + draws[8]) / 100
    return copulars.screen(signals | {"ret": returns}, horizons=(1, 3))


def drawn(result, kind, **choice):
    return result.plot(Figure().add_subplot(), kind=kind, **choice)


def of(table, column, signal, horizon):
    return table[column][(table["signal"] == signal) & (table["horizon"] == horizon)]


def test_the_overview_has_every_signal_and_names_stay_text(result):
    page = result.to_html(signals=["weak", "flat"])
    assert page.count('<tr style="--p0') == 9
    assert "<script" not in page and "<b onclick" not in page and "&lt;b onclick" in page
    assert re.findall(r'<section id="signal\d+"><h2>(\w+)', page) == ["weak", "flat"]
    assert page.count("<img") == 2 + 5


def test_a_sheet_for_no_such_signal_is_refused(result):
    with pytest.raises(ValueError, match="Did you mean 'weak'"):
        result.to_html(signals="week")


def test_each_heading_sorts_both_ways_with_gaps_last():
    keys = {"name": np.array(["b", "c", "a"], object), "size": np.array([np.nan, -1.0, 2.0])}
    page = sortable_table("t", {name: ["x"] * 3 for name in keys}, keys, words=["name"])
    places = np.array(re.findall(r"--p\d:(\d)", page), int).reshape(3, 4).T
    assert places.tolist() == [[1, 0, 2], [1, 2, 0], [2, 1, 0], [2, 0, 1]]


def test_the_bars_are_the_chosen_signals_quantiles(result):
    bars = drawn(result, "quantiles", signal="weak", horizon=3).patches
    expected = of(result.quantiles, "excess", "weak", 3)
    np.testing.assert_allclose([bar.get_height() for bar in bars], expected)


def test_decay_and_the_moving_mean_are_the_leading_signals(result):
    by_horizon = [of(result.measures, "ic", MARKUP, horizon)[0] for horizon in (1, 3)]
    np.testing.assert_allclose(
        drawn(result, "decay").lines[0].get_ydata().astype(float), by_horizon
    )
    line = drawn(result, "direction_over_time", window=10).lines[0].get_ydata()
    assert line[-1] == pytest.approx(result.series(MARKUP)["ic"][-10:].mean())
