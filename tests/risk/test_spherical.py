import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

from copulars import risk
from copulars.risk import _estimators, _tails

DESIGNS = {
    "t": risk.StudentT(10, dim=5),
    "mixture": risk.NormalMixture(0.05, 0.2466996339, dim=5),
    "expansion": risk.PolynomialExpansion(35 / 12, -1, dim=5),
    "kotz": risk.Kotz(1 / 3, dim=5),
}
OTHERS = [
    risk.StudentT(30, dim=1),
    risk.StudentT(math.inf, dim=3),
    risk.Kotz(-0.15, dim=3),
    risk.Kotz(0.5, dim=2),
    risk.NormalMixture(0.7, 0.1, dim=40),
    risk.PolynomialExpansion(0.5, -0.1, dim=1),
    risk.PolynomialExpansion(20, -20, dim=40),
]
ALL = [*DESIGNS.values(), *OTHERS]
# VaR at 1% and 5%, then CoVaR; and their standard errors under sequential ML with 2,500 rows.
QUANTILES = {
    "t": ([-2.471991, -1.621115, -3.445403, -1.941187], [0.0105, 0.0027, 0.1014, 0.0231]),
    "mixture": ([-2.387460, -1.606095, -3.863367, -1.858485], [0.0117, 0.0057, 0.1674, 0.0321]),
    "expansion": ([-2.588263, -1.604663, -2.967305, -2.112808], [0.0140, 0.0032, 0.0229, 0.0198]),
    "kotz": ([-2.554041, -1.663965, -3.008068, -1.988352], [0.0087, 0.0005, 0.0266, 0.0132]),
}


@pytest.mark.parametrize("family", DESIGNS)
def test_quantiles_and_their_errors_match_reference_values(family):
    design, (quantiles, errors) = DESIGNS[family], QUANTILES[family]
    cells = [(measure, level) for measure in ("var", "covar") for level in (0.01, 0.05)]
    found = [getattr(design, f"{measure}_quantile")(level) for measure, level in cells]
    assert found == pytest.approx(quantiles, abs=5e-7)
    covariance = _estimators.model_covariance(design._law, "ml", None) / 2500
    slopes = [_tails.differentiated(design._law, m, x, x).in_shape for m, x in cells]
    assert [math.sqrt(d @ covariance @ d) for d in slopes] == pytest.approx(errors, abs=5e-5)
    assert design.excess_kurtosis() == pytest.approx(1 / 3)


@pytest.mark.parametrize("design", ALL, ids=repr)
def test_density_integrates_to_the_stated_moments(design):
    n = design.dim
    log_s = np.arange(-90, 25, 0.01)
    points = np.outer(np.exp(log_s / 2), np.eye(n)[0])
    log_shell = n / 2 * (log_s + math.log(math.pi)) - math.lgamma(n / 2)
    weights = 0.01 * np.exp(design.logpdf(points) + log_shell)
    moments = [weights @ np.exp(order * log_s) for order in range(4)]
    assert moments == pytest.approx([1, n, design.moment(2), design.moment(3)], rel=1e-8)


@pytest.mark.parametrize("design", ALL, ids=repr)
def test_draws_follow_the_law_and_the_risk_figures(design):
    x = design.sample(400_000 // max(design.dim // 5, 1), rng=1)
    nodes, weights = design._law.quadrature()
    s = np.sum(x[:20_000] ** 2, axis=1)
    assert stats.kstest(s, lambda v: np.interp(v, nodes, weights.cumsum() - weights / 2))[1] > 1e-3
    tail = x[:, 0] <= design.var_quantile(0.1)
    assert stats.binomtest(tail.sum(), len(x), 0.1).pvalue > 1e-3
    assert stats.ttest_1samp(x[tail, 0], design.expected_shortfall(0.1)).pvalue > 1e-3
    for rho in [0, 0.7, -0.8] if design.dim > 1 else []:
        portfolio = rho * x[tail, 0] + math.sqrt(1 - rho**2) * x[tail, 1]
        below = portfolio <= design.covar_quantile(0.2, market_level=0.1, correlation=rho)
        assert stats.binomtest(below.sum(), len(below), 0.2).pvalue > 1e-3


@pytest.mark.parametrize("design", [d for d in ALL if not d._law.boundary()], ids=repr)
def test_scores_are_derivatives_of_the_log_density(design):
    law, s = design._law, design.dim * np.array([0.1, 0.8, 1.5, 4])
    for score, step in zip(law.score(s), 1e-6 * np.eye(len(law.shape)), strict=True):
        change = law.at(law.shape + step).log_density(s) - law.at(law.shape - step).log_density(s)
        assert score == pytest.approx(change / 2e-6, rel=1e-5, abs=1e-6)
    change = law.log_density(s * (1 + 1e-6)) - law.log_density(s * (1 - 1e-6))
    assert law.elasticity(s) == pytest.approx(change / 2e-6, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("df", [2.1, 5, 300])
def test_student_t_agrees_with_scipy(df):
    ours, scale = risk.StudentT(df, dim=3), math.sqrt((df - 2) / df)
    x = ours.sample(5, rng=0)
    assert ours.logpdf(x) == pytest.approx(
        stats.multivariate_t(None, scale**2 * np.eye(3), df).logpdf(x)
    )
    for level in 1e-5, 0.025, 0.49:
        q = stats.t.ppf(level, df)
        shortfall = -scale * stats.t.pdf(q, df) * (df + q * q) / ((df - 1) * level)
        assert ours.var_quantile(level) == pytest.approx(scale * q, rel=1e-8)
        assert ours.expected_shortfall(level) == pytest.approx(shortfall, rel=1e-8)


@pytest.mark.parametrize("rho", [-0.95, -0.5, 0, 0.6, 0.999])
def test_gaussian_covar_solves_the_bivariate_normal_integral(rho):
    quantile = risk.StudentT(math.inf).covar_quantile(0.05, market_level=0.02, correlation=rho)

    def integrand(x):
        return stats.norm.pdf(x) * special.ndtr((quantile - rho * x) / math.sqrt(1 - rho**2))

    joint = integrate.quad(integrand, -9, special.ndtri(0.02), epsabs=1e-13)[0]
    assert joint == pytest.approx(0.001, rel=1e-6)


@pytest.mark.parametrize("dim", [1, 5, 30])
def test_region_is_where_the_expansion_is_non_negative(dim):
    is_density = risk.PolynomialExpansion.is_density
    region = risk.PolynomialExpansion.region(dim=dim, points=30)
    s, n2 = np.r_[0, np.geomspace(1e-3, 1e4, 20_000)], dim * (dim + 2)
    p2 = 1 / 2 - s / dim + s**2 / (2 * n2)
    p3 = (1 - 3 * s / dim + 3 * s**2 / n2 - s**3 / (n2 * (dim + 4))) / 2
    for c2, c3 in zip(region["c2"][1:-1], region["c3"][1:-1], strict=True):
        assert (1 + c2 * p2 + c3 * p3).min() == pytest.approx(0, abs=1e-4)
        assert is_density(c2, c3, dim=dim)
        assert not is_density(1.001 * c2, 1.001 * c3, dim=dim)
    assert [is_density(c2, 0, dim=dim) for c2 in (-0.01, 0, dim, dim + 0.01)] == [0, 1, 1, 0]
    assert not is_density(1, 1e-9, dim=dim)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: risk.StudentT(2), "above 2"),
        (lambda: risk.StudentT(math.nan), "above 2"),
        (lambda: risk.Kotz(-0.3, dim=5), "kappa must be"),
        (lambda: risk.NormalMixture(1, 0.5), "alpha"),
        (lambda: risk.NormalMixture(0.5, 2), "narrow variance"),
        (lambda: risk.PolynomialExpansion(9, 0, dim=5), "negative somewhere"),
        (lambda: risk.StudentT(5).var_quantile(0.99), "for 99% VaR use 0.01"),
        (lambda: risk.StudentT(5).logpdf(np.zeros((4, 3))), "dim=2"),
        (lambda: risk.Kotz(0, dim=1).covar_quantile(0.05), "at least 2"),
        (lambda: risk.StudentT(5).sample(10**12), "n must be"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_distributions_are_values():
    for design in DESIGNS.values():
        assert pickle.loads(pickle.dumps(design)) == design
        assert np.array_equal(design.sample(3, rng=5), design.sample(3, rng=5))
    assert risk.StudentT(10).moment(5) == math.inf
    assert risk.StudentT(10).params == {"eta": 0.1}
