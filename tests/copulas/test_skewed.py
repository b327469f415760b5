"""The asymmetric t, generalised hyperbolic and Hermite copulas against their definitions."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from copulars import _core, copulas

U = np.array([[0.5, 0.5], [0.2, 0.9], [0.03, 0.01], [0.999, 0.98], [1e-8, 1e-9], [1e-6, 1 - 1e-9]])
DEGREES = [(3, 0), (2, 1), (1, 2), (0, 3), (4, 0), (3, 1), (2, 2), (1, 3), (0, 4)]


def standardised_mixture(rho, skew, variance):
    """The drift and normal covariance in Amengual and Sentana's form."""
    p, b = np.array([[1, rho], [rho, 1]]), np.array(skew)
    q = b @ p @ b
    c = 2 / (1 + math.sqrt(1 + 4 * variance * q))
    return c * p @ b, p + (c - 1) / q * np.outer(p @ b, p @ b)


@pytest.mark.parametrize("shape", [(7.0,), (-0.5, 0.5), (2.0, 0.9)])
def test_density_and_conditional_match_the_mixture_integral(shape):
    rho, skew = 0.4, [-0.7, 0.2]
    if len(shape) == 1:
        copula, law = copulas.AsymmetricT(rho, *shape, skew), stats.invgamma(shape[0] / 2)
    else:
        copula = copulas.GeneralizedHyperbolic(rho, *shape, skew)
        law = stats.geninvgauss(shape[0], 1 / shape[1] - 1)
    drift, covariance = standardised_mixture(rho, skew, law.var() / law.mean() ** 2)
    h = np.exp(np.arange(-14, 12, 0.02))
    weights = 0.02 * h * law.mean() * law.pdf(h * law.mean())
    sd = np.sqrt(covariance.diagonal())
    r = covariance[0, 1] / sd.prod()
    for y in ([0, 0], [-4, -3], [1.5, -1], [2, 3]):
        z = (y - np.outer(h - 1, drift)) / np.outer(np.sqrt(h), sd)
        margins = stats.norm.pdf(z) / np.outer(np.sqrt(h), sd)
        residual = (z[:, 1] - r * z[:, 0]) / math.sqrt(1 - r * r)
        given = weights * margins[:, 0] / (weights @ margins[:, 0])
        second = stats.norm.pdf(residual) / (np.sqrt(h * (1 - r * r)) * sd[1])
        u = weights @ stats.norm.cdf(z)
        assert copula.pdf(u) == pytest.approx(given @ second / (weights @ margins[:, 1]), rel=1e-8)
        assert copula.conditional_cdf(u) == pytest.approx(given @ special.ndtr(residual), abs=1e-9)


def test_without_skew_it_is_the_t_copula():
    plain, skewless = copulas.StudentT(0.6, 5), copulas.AsymmetricT(0.6, 5, 0)
    assert_allclose(skewless.logpdf(U), plain.logpdf(U), atol=1e-9)
    assert_allclose(skewless.cdf(U), plain.cdf(U), atol=1e-10)
    assert skewless.kendall_tau() == pytest.approx(plain.kendall_tau(), abs=1e-9)
    assert skewless.spearman_rho() == pytest.approx(plain.spearman_rho(), abs=1e-6)
    assert skewless.tail_dependence() == pytest.approx(plain.tail_dependence())


def test_hyperbolic_limits():
    asymmetric = copulas.AsymmetricT(0.3, 9, -0.5).logpdf(U[:4])
    for psi in (1, 1 - 1e-7):
        copula = copulas.GeneralizedHyperbolic(0.3, -4.5, psi, -0.5)
        assert_allclose(copula.logpdf(U[:4]), asymmetric, atol=1e-8)
    nearly_normal = copulas.GeneralizedHyperbolic(0.3, 1, 1e-4, 0).logpdf(U[:4])
    assert_allclose(nearly_normal, copulas.Gaussian(0.3).logpdf(U[:4]), atol=2e-3)


def test_extreme_shapes_keep_uniform_margins():
    shapes = [copulas.AsymmetricT(0.5, df, b) for df in (4.001, 1e4) for b in (1e-9, -50)]
    shapes += [
        copulas.GeneralizedHyperbolic(-0.8, index, psi, [3, -0.1])
        for index in (-300, -1, 0, 0.3, 300)
        for psi in (1e-4, 0.5, 0.9999)
    ]
    for copula in shapes:
        draws = copula.sample(1000, rng=0)
        assert np.isfinite(copula.logpdf(draws)).all(), copula
        for column in draws.T:
            assert stats.kstest(column, "uniform").pvalue > 1e-4, copula


@pytest.mark.parametrize("skew", [-0.2, -2, [1, -1]])
def test_the_quick_cdf_is_close(skew):
    copula = copulas.AsymmetricT(0.3, 5, skew)
    u = copula.sample(40, rng=0)
    assert_allclose(copula._handle.cdf(u, _core.Job(1), quick=True)[:, 0], copula.cdf(u), atol=1e-5)


@pytest.mark.parametrize("skew", [-1, [1, -1], [-1, 0]])
def test_tail_dependence_is_the_limit_of_the_conditionals(skew):
    copula = copulas.AsymmetricT(0, 5, skew)
    corner = [1e-20, 1e-20]
    lower = copula.conditional_cdf(corner) + copula.conditional_cdf(corner, column=0)
    assert copula.tail_dependence().lower == pytest.approx(lower, abs=1e-3)
    assert copula.tail_dependence().upper == 0


def test_from_tau_keeps_the_shape():
    copula = copulas.AsymmetricT.from_tau(0.3, 8, -0.5)
    assert (copula.kendall_tau(), copula.df) == pytest.approx((0.3, 8))


def expansion(coefficients, x, y):
    def h(degree, x):
        return special.eval_hermitenorm(degree, x) / math.sqrt(math.factorial(degree))

    return 1 + sum(c * h(i, x) * h(j, y) for c, (i, j) in zip(coefficients, DEGREES, strict=True))


def test_hermite_density_matches_quadrature():
    rho, coefficients = 0.4, [0.05, -0.06, 0.04, 0, 0.2, 0.05, 0.08, -0.03, 0.15]
    nodes, weights = np.polynomial.legendre.leggauss(80)

    def density(x, y):
        exponent = (x * x - 2 * rho * x * y + y * y) / (2 * (1 - rho**2))
        return np.exp(-exponent) * expansion(coefficients, x, y)

    def rule(top):
        return (top + 10) / 2 * (nodes + 1) - 10, (top + 10) / 2 * weights

    def mass(right, top):
        (x, p), (y, q) = rule(right), rule(top)
        return p @ density(x[:, None], y) @ q

    (line, p), total, (x, y) = rule(10), mass(10, 10), (-1.2, 0.7)
    u = np.array([mass(x, 10), mass(10, y)]) / total
    expected = density(x, y) * total / (p @ density(x, line) * (p @ density(line, y)))
    copula = copulas.Hermite(rho, coefficients)
    assert copula.pdf(u) == pytest.approx(expected, rel=1e-10)
    assert copula.cdf(u) == pytest.approx(mass(x, y) / total, rel=1e-10)
    assert_allclose(copulas.Hermite(rho, [0] * 9).logpdf(U), copulas.Gaussian(rho).logpdf(U))


def test_hermite_refuses_exactly_the_negative_expansions():
    rng, grid = np.random.default_rng(0), np.sinh(np.linspace(-5, 5, 301))
    outcomes = set()
    for _ in range(60):
        coefficients = rng.normal(0, 0.08, 9) + 0.2 * np.isin(range(9), [4, 8])
        least = expansion(coefficients, grid[:, None], grid).min()
        if abs(least) < 0.01:
            continue
        outcomes.add(least > 0)
        if least > 0:
            copulas.Hermite(0.2, coefficients)
        else:
            with pytest.raises(ValueError, match="negative somewhere"):
                copulas.Hermite(0.2, coefficients)
    assert outcomes == {True, False}
    # h_4 has the minimum -6 / sqrt(24).
    copulas.Hermite(0, [0, 0, 0, 0, 0.816, 0, 0, 0, 0])
    figure_6 = [0, -0.1, 0.1, 0, 0, 0.05, 0.05, 0.05, 0]
    for coefficients in ([0, 0, 0, 0, 0.817, 0, 0, 0, 0], [0] * 6 + [1e-9, 0, 0], figure_6):
        with pytest.raises(ValueError, match="negative somewhere"):
            copulas.Hermite(0, coefficients)
