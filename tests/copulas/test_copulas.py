"""Each family's functions against each other, and against its own draws."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from copulars import _core, copulas
from support.families import PAIRS, RHO, TRIPLES

ARCHIMEDEAN = [copulas.Clayton, copulas.Gumbel, copulas.Frank, copulas.Joe]
each_pair = pytest.mark.parametrize("copula", PAIRS, ids=repr)
each_copula = pytest.mark.parametrize("copula", PAIRS + TRIPLES, ids=repr)
JOB = _core.Job(1)


def inner_points(dim, count=6):
    return np.random.default_rng(0).uniform(0.1, 0.9, (count, dim))


def slope(f, at, column, step=1e-5):
    shift = step * np.eye(np.shape(at)[-1])[column]
    return (f(at + shift) - f(at - shift)) / (2 * step)


def test_every_family_of_the_core_has_a_class_and_is_checked_here():
    assert {copula.family for copula in PAIRS} == set(_core.families.names())


@each_pair
def test_conditional_cdfs_and_density_are_derivatives_of_the_cdf(copula):
    u = inner_points(2)
    assert_allclose(slope(copula.cdf, u, 0), copula.conditional_cdf(u), atol=1e-7)
    assert_allclose(slope(copula.cdf, u, 1), copula.conditional_cdf(u, column=0), atol=1e-7)
    assert_allclose(slope(copula.conditional_cdf, u, 1), copula.pdf(u), atol=1e-6)


@pytest.mark.parametrize(
    "copula", TRIPLES + [family(2, dim=20) for family in ARCHIMEDEAN], ids=repr
)
def test_density_is_the_product_of_conditional_densities(copula):
    u = copula.sample(5, rng=1)
    slopes = [slope(copula.rosenblatt, u, j, 1e-7)[:, j] for j in range(copula.dim)]
    assert_allclose(np.log(slopes).sum(axis=0), copula.logpdf(u), atol=1e-5)


@each_copula
def test_margins_are_uniform(copula):
    tolerance = 1e-10 if copula.dim == 2 else 1e-5
    for level in (0.03, 0.6):
        u = np.where(np.eye(copula.dim), level, 1 - 1e-13)
        assert_allclose(copula._handle.cdf(u, JOB, quick=True), level, atol=2e-3)
        assert_allclose(copula.cdf(u), level, atol=tolerance)
    assert copula.cdf(np.arange(copula.dim) / copula.dim) == 0


@each_copula
def test_draws_follow_the_cdf_and_transform_to_independent_uniforms(copula):
    n = 20_000
    draws, u = copula.sample(n, rng=3), inner_points(copula.dim)
    shares, expected = (draws[:, None] <= u).all(axis=2).mean(axis=0), copula.cdf(u)
    assert np.all(np.abs(shares - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / n))
    cells = (3 * copula.rosenblatt(draws[:3000])).astype(int) @ 3 ** np.arange(copula.dim)
    assert stats.chisquare(np.bincount(cells, minlength=3**copula.dim)).pvalue > 1e-4


@each_pair
def test_tau_and_rho_match_integrals_of_the_conditionals(copula):
    z = np.arange(-5.6, 5.7, 0.2)
    u = np.stack(np.meshgrid(*[stats.norm.cdf(z)] * 2, indexing="ij"), axis=-1)
    weights = np.outer(*[0.2 * stats.norm.pdf(z)] * 2)
    first, second = copula.conditional_cdf(u), copula.conditional_cdf(u, column=0)
    assert copula.kendall_tau() == pytest.approx(1 - 4 * np.sum(weights * first * second), abs=2e-5)
    rho = 12 * np.sum(weights * (1 - u[..., 0]) * first) - 3
    assert copula.spearman_rho() == pytest.approx(rho, abs=2e-5)


@each_copula
def test_derivatives_of_the_log_density(copula):
    u, at = inner_points(copula.dim), np.array(copula._handle.parameters)
    gradient = np.column_stack([slope(copula.logpdf, u, j) for j in range(copula.dim)])
    assert_allclose(copula._handle.log_pdf_gradient(u, JOB), gradient, rtol=1e-6, atol=1e-6)
    score = copula._handle.score(u, JOB)
    for k in range(len(at)):
        first = slope(lambda at: copula._with_parameters(at).logpdf(u), at, k)
        assert_allclose(score[:, k], first, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    "copula", [copula for copula in PAIRS + TRIPLES if len(copula._handle.parameters) < 5], ids=repr
)
def test_second_derivatives_of_the_log_density(copula):
    u, at = inner_points(copula.dim), np.array(copula._handle.parameters)
    hessian, (rows, columns) = copula._handle.hessian(u, JOB), np.triu_indices(len(at))
    for k in range(len(at)):
        second = slope(lambda at: copula._with_parameters(at)._handle.score(u, JOB), at, k, 1e-4)
        assert_allclose(hessian[:, rows == k], second[:, columns[rows == k]], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("family", ARCHIMEDEAN)
@pytest.mark.parametrize("dim", [2, 3, 20])
def test_score_is_smooth_at_independence(family, dim):
    u, copula = inner_points(dim), family.from_tau(0, dim=dim)
    near = family(copula.theta + 1e-8, dim=dim)
    assert_allclose(copula.logpdf(u), 0, atol=1e-12)
    assert_allclose(copula._handle.score(u, JOB)[:, 0], near.logpdf(u) / 1e-8, rtol=1e-3, atol=1e-5)
    assert_allclose(copula.rosenblatt(u), u, rtol=1e-11)
    assert stats.kstest(copula.sample(500, rng=0).ravel(), "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    "copula",
    [family(2.5, dim=dim) for family in ARCHIMEDEAN for dim in (2, 4, 20)]
    + [copulas.Frank(-4), copulas.Clayton(-0.3), copulas.AMH(0.7), copulas.Galambos(1)]
    + [copulas.BB1(0.7, 1.6), copulas.BB7(1.8, 0.9)],
    ids=repr,
)
def test_kendall_distribution_matches_draws(copula):
    levels = np.array([0.001, 0.05, 0.3, 0.7])
    shares = (copula.cdf(copula.sample(10_000, rng=5))[:, None] <= levels).mean(axis=0)
    assert_allclose(shares, copula._handle.kendall_cdf(levels), atol=0.02)


@each_copula
def test_faces_and_corners_give_numbers(copula):
    edges = [0, 1e-200, 1e-17, 0.5, 1 - 1e-16, 1]
    u = np.stack(np.meshgrid(*[edges] * copula.dim), axis=-1).reshape(-1, copula.dim)
    assert np.all(copula.logpdf(u) < np.inf)
    for values in (copula.cdf(u[:: copula.dim**4 // 10]), copula.rosenblatt(u)):
        assert np.all((values >= 0) & (values <= 1))


@pytest.mark.parametrize(
    "family", [*ARCHIMEDEAN, copulas.Plackett, copulas.Galambos, copulas.HuslerReiss]
)
def test_strong_dependence_keeps_draws_and_densities_sound(family):
    copula = family.from_tau(0.99)
    draws = copula.sample(3000, rng=2)
    assert stats.kendalltau(*draws.T).statistic == pytest.approx(0.99, abs=2e-3)
    assert np.isfinite(copula.logpdf(draws)).all()
    for column in copula.rosenblatt(draws).T:
        assert stats.kstest(column, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("family", ARCHIMEDEAN)
def test_hundreds_of_columns(family):
    copula = family.from_tau(0.4, dim=300)
    draws = copula.sample(10, rng=0)
    assert np.all(np.isfinite(copula.logpdf(draws)))
    assert stats.kstest(copula.rosenblatt(draws).ravel(), "uniform").pvalue > 1e-3


def test_cdfs_in_three_dimensions_match_the_orthant_formula():
    exact = 1 / 8 + np.arcsin([0.6, -0.2, 0.3]).sum() / (4 * np.pi)
    for copula in TRIPLES[:2]:
        assert copula.cdf([0.5] * 3) == pytest.approx(exact, abs=2e-6)
    u = inner_points(3)
    expected = stats.multivariate_normal(cov=RHO, seed=0).cdf(stats.norm.ppf(u))
    assert_allclose(TRIPLES[0].cdf(u), expected, atol=3e-5)
    assert_array_equal(TRIPLES[0].cdf(u, workers=1), TRIPLES[0].cdf(u, workers=3))


@pytest.mark.parametrize("df", [0.5, 3.7, 200, 1e5])
def test_t_density_matches_scipy(df):
    u = inner_points(3, count=50)
    x = stats.t.ppf(u, df)
    expected = stats.multivariate_t(shape=RHO, df=df).logpdf(x) - stats.t.logpdf(x, df).sum(axis=1)
    assert_allclose(copulas.StudentT(RHO, df).logpdf(u), expected, atol=1e-8)


def test_rotations_reflect_the_draws():
    draws = copulas.Gumbel(2).sample(10, rng=0)
    for rotation, flipped in {90: [1, 0], 180: [1, 1], 270: [0, 1]}.items():
        turned = copulas.Gumbel(2, rotation=rotation).sample(10, rng=0)
        assert_array_equal(turned, np.where(flipped, 1 - draws, draws))
    assert copulas.Clayton.from_tau(-0.5, rotation=90).theta == pytest.approx(2)
    # The far corner of a rotated copula is as precise as the near corner of the plain one.
    survival = copulas.Gumbel(2, rotation=180).logpdf([1e-40, 1e-40])
    assert survival == pytest.approx(np.log(2**-1.5 * 1e40), rel=1e-12)


@each_copula
def test_copulas_are_values(copula):
    twin = pickle.loads(pickle.dumps(copula))
    assert twin == copula and hash(twin) == hash(copula) and type(twin) is type(copula)
    assert eval(repr(copula), vars(copulas)) == copula
    assert sum(other == copula for other in PAIRS + TRIPLES) == 1
    with pytest.raises(AttributeError, match="immutable"):
        copula.dim = 5


def test_the_base_class_is_only_a_type():
    with pytest.raises(TypeError, match="abstract"):
        copulas.Copula(2, [0.5])


def test_shapes_follow_the_points():
    copula = copulas.Frank(3)
    assert isinstance(copula.pdf([0.2, 0.4]), float)
    assert copula.cdf(np.full((4, 5, 2), 0.5)).shape == (4, 5)
    assert copula.logpdf(np.empty((0, 2))).shape == (0,)
    assert copula.sample(0).shape == (0, 2)
    assert_allclose(copulas.Gaussian.from_tau(TRIPLES[0].kendall_tau()).rho, RHO)
    assert not TRIPLES[0].rho.flags.writeable


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: copulas.Gaussian(1), "strictly between -1 and 1"),
        (lambda: copulas.Gaussian(-0.6, dim=3), "positive definite"),
        (lambda: copulas.Gaussian([[1, 0.5], [0.4, 1]]), "symmetric"),
        (lambda: copulas.Gaussian([0.5, 0.2]), "square matrix"),
        (lambda: copulas.Gaussian(np.nan), "finite"),
        (lambda: copulas.StudentT(0.5, 0), "df must be at least"),
        (lambda: copulas.AsymmetricT(0.5, 4, 0), "above 4"),
        (lambda: copulas.AsymmetricT(0.5, 6, [1, 2, 3]), "one number or 2"),
        (lambda: copulas.GeneralizedHyperbolic(0.5, 1, 1, 0), "below -2"),
        (lambda: copulas.Gumbel(0.9), r"must be in \[1,"),
        (lambda: copulas.Clayton(-0.2, dim=3), r"3 dimensions must be in \[0,"),
        (lambda: copulas.FGM(0.2, dim=3), "has 2 columns"),
        (lambda: copulas.Joe(2, rotation=45), "0, 90, 180 or 270"),
        (lambda: copulas.Joe(2, dim=3, rotation=90), "needs 2 columns"),
        (lambda: copulas.FGM.from_tau(0.3), "between -0.2222 and 0.2222"),
        (lambda: copulas.Gumbel.from_tau(-0.3), "another rotation"),
        (lambda: copulas.Frank(2).pdf([0.5, 1.5]), "pseudo_observations"),
        (lambda: copulas.Frank(2).pdf([0.5, np.nan]), "holds nan"),
        (lambda: copulas.Frank(2).pdf([[0.5] * 3]), "2 columns"),
        (lambda: copulas.Frank(2).sample(10**12), "n must be from"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
