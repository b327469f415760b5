"""Conditional quantiles and draws, and the two-parameter families against pyvinecopulib."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from copulars import copulas
from support.families import PAIRS, RHO, TRIPLES
from support.paths import REFERENCE

PEER = json.loads((REFERENCE / "pyvinecopulib.json").read_text())
CLASSES = {name.lower(): getattr(copulas, name) for name in copulas.__all__}
CLASSES["student"] = copulas.StudentT
each_copula = pytest.mark.parametrize("copula", PAIRS + TRIPLES, ids=repr)


@pytest.mark.parametrize(
    "peer", PEER["members"], ids=lambda m: f"{m['family']}{m['parameters']}{m['rotation']}"
)
def test_values_match_pyvinecopulib(peer):
    turn = {"rotation": peer["rotation"]} if peer["rotation"] else {}
    copula = CLASSES[peer["family"]](*peer["parameters"], **turn)
    u, v = (points := np.array(PEER["points"])).T
    assert_allclose(copula.conditional_ppf(v, u), peer["hinv1"], rtol=0, atol=1e-8)
    assert_allclose(copula.conditional_ppf(u, v, column=0), peer["hinv2"], rtol=0, atol=1e-8)
    assert copula.kendall_tau() == pytest.approx(peer["tau"], abs=1e-8)
    if "pdf" in peer:
        assert_allclose(copula.pdf(points), peer["pdf"], rtol=1e-8)
        assert_allclose(copula.cdf(points), peer["cdf"], rtol=0, atol=1e-8)
        assert_allclose(copula.conditional_cdf(points), peer["hfunc1"], rtol=0, atol=1e-8)
        assert_allclose(copula.conditional_cdf(points, column=0), peer["hfunc2"], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("edge", "smaller"),
    [
        (copulas.BB1(0, 2.5), copulas.Gumbel(2.5)),
        (copulas.BB1(3, 1), copulas.Clayton(3)),
        (copulas.BB7(2.5, 0), copulas.Joe(2.5)),
        (copulas.BB7(1, 3), copulas.Clayton(3)),
        (copulas.BB7(150, 0), copulas.Joe(150)),
        (copulas.BB1(150, 1), copulas.Clayton(150)),
    ],
    ids=repr,
)
def test_two_parameter_families_reach_their_special_cases_into_the_corners(edge, smaller):
    levels = [1e-100, 1e-9, 0.3, 0.9, 1 - 1e-12]
    u = np.stack(np.meshgrid(levels, levels), axis=-1)
    assert_allclose(edge.logpdf(u), smaller.logpdf(u), rtol=1e-10, atol=1e-10)
    assert_allclose(edge.cdf(u), smaller.cdf(u), rtol=1e-10)
    assert edge.tail_dependence() == pytest.approx(smaller.tail_dependence())
    assert edge.kendall_tau() == pytest.approx(smaller.kendall_tau(), abs=1e-10)


@pytest.mark.parametrize("family", [copulas.BB1, copulas.BB7])
def test_from_tau_finds_theta_at_a_given_delta(family):
    copula = family.from_tau(-0.6, 1.5, rotation=90)
    assert (copula.kendall_tau(), copula.delta) == (pytest.approx(-0.6), 1.5)
    with pytest.raises(ValueError, match="tau lies between"):
        family.from_tau(0.1, 1.5)


@each_copula
def test_inverse_rosenblatt_inverts_rosenblatt(copula):
    w = np.random.default_rng(0).uniform(size=(30, copula.dim))
    w[:4, :2] = [[1e-4, 1e-4], [1e-4, 0.999], [0.999, 1e-4], [0.999, 0.999]]
    assert_allclose(copula.rosenblatt(copula.inverse_rosenblatt(w)), w, rtol=1e-7)


@each_copula
def test_quantiles_invert_the_conditional_cdf_of_each_column(copula):
    u = copula.sample(10, rng=1)
    for column in range(copula.dim):
        q, given = copula.conditional_cdf(u, column=column), np.delete(u, column, axis=1)
        assert_allclose(copula.conditional_ppf(q, given, column=column), u[:, column], rtol=1e-8)


@each_copula
def test_faces_and_corners_give_ordered_quantiles(copula):
    edges = np.array([0, 1e-200, 1e-17, 0.5, 1 - 1e-16, 1])
    found = copula.conditional_ppf(edges, np.tile(edges[:, None, None], copula.dim - 1))
    assert np.all((found >= 0) & (found <= 1)) and np.all(np.diff(found) > -1e-9)


def test_quantiles_keep_their_digits_deep_in_the_tail():
    u, q = np.array([1e-100, 1e-8, 0.3]), np.array([[1e-30], [0.01], [0.99]])
    exact = u * (q ** (-2 / 3) - 1 + u**2) ** -0.5
    assert_allclose(copulas.Clayton(2).conditional_ppf(q, u), exact, rtol=1e-10)


@each_copula
def test_draws_given_a_column_that_is_itself_drawn_follow_the_copula(copula):
    n, last = 2000, copula.dim - 1
    held = np.random.default_rng(0).uniform(size=n)
    draws = copula.sample(n, given={last: held}, rng=1)
    assert_array_equal(draws[:, last], held)
    cells = (3 * copula.rosenblatt(draws)).astype(int) @ 3 ** np.arange(copula.dim)
    assert stats.chisquare(np.bincount(cells, minlength=3**copula.dim)).pvalue > 1e-4


@pytest.mark.parametrize("copula", TRIPLES, ids=repr)
def test_draws_given_two_columns_follow_the_conditional_cdf(copula):
    draws = copula.sample(1000, given={2: 0.02, 0: 0.3}, rng=2)
    assert_array_equal(draws[:, [0, 2]], np.tile([0.3, 0.02], (1000, 1)))
    assert stats.kstest(copula.conditional_cdf(draws, column=1), "uniform").pvalue > 1e-3


def test_gaussian_draws_given_a_crash_have_the_regression_moments():
    z = stats.norm.ppf(copulas.Gaussian(RHO).sample(50_000, given={1: 0.001}, rng=0))
    slopes = np.array(RHO)[1]
    assert_allclose(z.mean(axis=0), slopes * stats.norm.ppf(0.001), atol=0.015)
    assert_allclose(np.cov(z.T), RHO - np.outer(slopes, slopes), atol=0.02)


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("theta", [-0.6, -0.9, -0.99, -0.999999])
def test_claytons_density_is_finite_at_its_own_draws(theta, rotation):
    copula = copulas.Clayton(theta, rotation=rotation)
    assert np.isfinite(copula.logpdf(copula.sample(20_000, rng=0))).all()
    held = np.linspace(0.001, 0.999, 500)
    assert np.isfinite(copula.logpdf(copula.sample(500, given={1: held}, rng=0))).all()
    assert copulas.Clayton(theta).pdf([0.1, 0.1]) == 0


def test_shapes_follow_the_arguments():
    pair, triple = copulas.Frank(3), copulas.Frank(3, dim=3)
    assert isinstance(pair.conditional_ppf(0.5, 0.2), float)
    assert pair.conditional_ppf([[0.1], [0.9]], [0.2, 0.4, 0.6]).shape == (2, 3)
    assert pair.conditional_ppf([0.1, 0.9], [[0.2], [0.4]]).shape == (2,)
    assert triple.conditional_ppf([0.1, 0.5, 0.9], [0.2, 0.4]).shape == (3,)
    assert triple.inverse_rosenblatt(np.full((4, 5, 3), 0.5)).shape == (4, 5, 3)
    assert triple.sample(0, given={0: 0.5}).shape == (0, 3)
    assert_array_equal(triple.sample(5, given={}, rng=1), triple.sample(5, rng=1))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({0: -0.08}, "pseudo_observations"),
        ({0: np.nan}, "holds nan"),
        ({3: 0.5}, "from -3 to 2"),
        ({2: 0.5, -1: 0.5}, "column 2 twice"),
        ({0: [0.1, 0.2]}, "one number or 5"),
        ({0: 0.1, 1: 0.1, 2: 0.1}, "nothing is left"),
        ({"SPY": 0.1}, "columns.index"),
        ([0.1], "must map columns"),
    ],
)
def test_a_bad_condition_is_explained(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        copulas.Frank(3, dim=3).sample(5, given=given)
