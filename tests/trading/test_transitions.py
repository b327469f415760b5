import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from copulars import copulas, positions, transition_matrix

WIDTHS = np.array([0.05, 0.25, 0.4, 0.25, 0.05])
# Amengual and Sentana's estimates, and the rows of the lowest and highest 5% by simulation.
FIGURES = {
    "gaussian": (lambda: copulas.Gaussian(-0.022), [0.285, 0.4, 0.315], [0.317, 0.399, 0.284]),
    "t": (
        lambda: copulas.StudentT(-0.025, 1 / 0.187),
        [0.337, 0.292, 0.371],
        [0.371, 0.292, 0.337],
    ),
    "asymmetric_t": (
        lambda: copulas.AsymmetricT(0.074, 1 / 0.212, [-0.124, -0.19]),
        [0.439, 0.259, 0.302],
        [0.379, 0.297, 0.323],
    ),
}


@pytest.mark.parametrize("family", FIGURES)
def test_rows_at_the_papers_estimates(family):
    make, lowest, highest = FIGURES[family]
    assert_allclose(transition_matrix(make())[[0, -1]], [lowest, highest], atol=0.003)


@pytest.mark.parametrize(
    ("make", "losers", "winners"),
    [
        (FIGURES["gaussian"][0], 0, 0),
        (FIGURES["t"][0], 1, -1),
        (lambda: copulas.Gaussian(0.035), 0, 0),
        (lambda: copulas.StudentT(0.034, 1 / 0.213), -1, 1),
        (FIGURES["asymmetric_t"][0], -1, -1),
    ],
)
def test_positions_follow_the_papers_figures_10_and_11(make, losers, winners):
    expected = np.repeat([losers, 0, winners], [5, 90, 5])
    assert_array_equal(positions(make(), np.arange(100.0)), expected)


def test_figure_10s_asymmetric_t_is_a_dead_heat_for_losers():
    # The paper goes long; at its rounded estimates, 2 million draws give 0.360 and 0.362.
    matrix = transition_matrix(copulas.AsymmetricT(-0.018, 1 / 0.187, [-0.112, -0.069]))
    assert_allclose(matrix[0, [0, 2]], [0.360, 0.362], atol=0.003)
    assert matrix[-1].argmax() == 0


@pytest.mark.parametrize(
    "copula", [copulas.Clayton(2, rotation=90), copulas.Gumbel(1.5), copulas.StudentT(0.4, 3)]
)
def test_a_large_sample_shows_its_copulas_matrix(copula):
    matrix = transition_matrix(copula)
    assert_allclose(transition_matrix(copula.sample(200_000, rng=1)), matrix, atol=0.015)
    assert_allclose(matrix.sum(axis=1), 1)
    assert_allclose(WIDTHS @ matrix, [0.3, 0.4, 0.3])


def test_other_cuts():
    same = 0.5 + np.arcsin(0.6) / np.pi
    matrix = transition_matrix(copulas.Gaussian(0.6), signal_cuts=0.5, return_cuts=[0.5])
    assert_allclose(matrix, [[same, 1 - same], [1 - same, same]])


def test_frequencies_are_plain_counts_when_the_cuts_fall_between_ranks():
    cube = np.random.default_rng(0).standard_normal((7, 100, 2)).cumsum(axis=2)
    ranks = stats.rankdata(cube, axis=1).reshape(-1, 2) - 0.5
    counts = np.histogram2d(*ranks.T, [[0, 5, 30, 70, 95, 100], [0, 30, 70, 100]])[0]
    assert_allclose(transition_matrix(cube), counts / counts.sum(axis=1, keepdims=True), atol=1e-12)


def test_ties_are_broken_in_every_way_at_once():
    rng = np.random.default_rng(1)
    pairs = rng.standard_normal((37, 2)).cumsum(axis=1).round()
    matrix = transition_matrix(pairs)
    jittered = pairs + rng.uniform(0, 0.1, (4000, 37, 2))
    assert_allclose(matrix, transition_matrix(jittered), atol=0.015)
    assert_allclose(WIDTHS @ matrix, [0.3, 0.4, 0.3])


def test_a_long_frame_is_ranked_by_date_and_bad_dates_are_left_out():
    cube = np.random.default_rng(2).standard_normal((6, 50, 2)) + np.arange(6)[:, None, None]
    cube[0, :5, 0] = np.nan
    cube[5, :, 1] = 0
    columns = {"date": np.arange(300) // 50, "s": cube[..., 0].ravel(), "r": cube[..., 1].ravel()}
    for frame in (pd.DataFrame(columns).sample(frac=1, random_state=0), pl.DataFrame(columns)):
        assert_allclose(transition_matrix(frame, ["s", "r"]), transition_matrix(cube[:5]))


def test_perfect_dependence_has_transitions():
    matrix = transition_matrix(np.arange(100.0).repeat(2).reshape(100, 2))
    assert_allclose(matrix, np.eye(3)[[0, 0, 1, 2, 2]], atol=1e-12)


def test_positions_keep_the_order_and_treat_gaps_ties_and_tails_fairly():
    copula = copulas.Gaussian(0.7)
    signal = pd.Series([5, np.nan, 1, 1, np.inf, 3, 2.5, 2.6, 2.7, 2.8], index=range(10, 0, -1))
    assert positions(copula, signal).tolist() == [1, 0, -1, -1, 1, 0, 0, 0, 0, 0]
    assert_array_equal(positions(copula, -signal), -positions(copula, signal))
    assert_array_equal(positions(transition_matrix(copula), signal), positions(copula, signal))
    assert positions(copula, [2.0] * 5).tolist() == [0] * 5
    assert positions(copula, []).tolist() == []
    with pytest.raises(ValueError, match="missing"):
        positions(copula, signal, nan_policy="raise")


def test_equally_likely_tails_give_no_position():
    assert not positions(copulas.StudentT(0, 3), np.arange(100)).any()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda c: transition_matrix(copulas.Gaussian(0.1, dim=3)), ValueError, "two columns"),
        (lambda c: transition_matrix(c, signal_cuts=[5, 30]), ValueError, "between 0 and 1"),
        (lambda c: transition_matrix(c, return_cuts=[0.7, 0.3]), ValueError, "rise"),
        (lambda c: transition_matrix(c, return_cuts=[]), ValueError, "1 to 200"),
        (lambda c: transition_matrix(c.sample(10, rng=0)), ValueError, "too few rows"),
        (lambda c: transition_matrix(np.ones((3, 30, 2))), ValueError, "nearly all one value"),
        (lambda c: transition_matrix("gaussian"), TypeError, "must be a copula"),
        (lambda c: positions(c, np.ones((5, 2))), ValueError, "one value for each asset"),
        (lambda c: positions(c, [1, 2], return_cuts=0.5), ValueError, "two numbers"),
        (lambda c: positions(np.ones((5, 3)), [1, 2]), ValueError, "sum"),
        (lambda c: positions("t", [1, 2]), TypeError, "must be a copula"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call(copulas.Gaussian(0.2))
