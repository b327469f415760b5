import json
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

from copulars import risk
from copulars.risk import _estimators
from copulars.risk._families import StudentLaw

DESIGNS = {
    "t": risk.StudentT(10, dim=5),
    "mixture": risk.NormalMixture(0.05, 0.2466996339, dim=5),
    "expansion": risk.PolynomialExpansion(35 / 12, -1, dim=5),
    "kotz": risk.Kotz(1 / 3, dim=5),
}
ESTIMATORS = ["efficient", "ml", "gmm"]
ASYMPTOTIC_SD = {
    "t": [[0.007125], [0.007137], [0.014430]],
    "mixture": [[0.008762, 0.021813], [0.008762, 0.021813], [0.014925, 0.031285]],
    "expansion": [[0.123367, 0.186426], [0.123546, 0.187167], [0.167180, 0.400629]],
    "kotz": [[0.015609], [0.015609], [0.023922]],
}


def population(law, rows):
    """Squared lengths at evenly spaced quantiles."""
    grid = np.geomspace(1e-4, 400, 20_000)
    if isinstance(law, StudentLaw):
        cdf = stats.f.cdf(grid * law.df / (5 * (law.df - 2)), 5, law.df)
    else:
        cdf = 1 - law.survival(grid, 5)
    return np.interp((np.arange(rows) + 0.5) / rows, cdf, grid)


@pytest.mark.parametrize("family", DESIGNS)
def test_asymptotic_errors_match_reference_values(family):
    law = DESIGNS[family]._law
    for estimator, expected in zip(ESTIMATORS, ASYMPTOTIC_SD[family], strict=True):
        order = len(law.names) + 1 if estimator == "gmm" else None
        covariance = _estimators.model_covariance(law, estimator, order)
        assert np.sqrt(np.diag(covariance) / 2500) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("family", DESIGNS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_estimates_are_near_the_truth(family, estimator):
    truth = risk.StudentT(30, dim=5) if (family, estimator) == ("t", "gmm") else DESIGNS[family]
    mixing = np.triu(np.ones((5, 5)))
    fit = risk.fit_shape(3 + truth.sample(10_000, rng=2) @ mixing, family, estimator=estimator)
    assert fit.converged and not fit.notes
    for name, value in truth.params.items():
        assert abs(fit.params[name] - value) < 3.5 * fit.stderr[name]


@pytest.mark.parametrize("family", DESIGNS)
def test_robust_errors_are_the_usual_ones_under_the_right_family(family):
    law = (risk.StudentT(60, dim=5) if family == "t" else DESIGNS[family])._law
    s = population(law, 100_000)
    ml = _estimators.maximum_likelihood(type(law), s, 5)
    gmm = _estimators.polynomial_moments(
        type(law), _estimators.sample_powers(s, 3), 5, len(law.names) + 1
    )
    for estimator, estimate in zip(
        ESTIMATORS, [_estimators.efficient_moments(ml, s), ml, gmm], strict=True
    ):
        usual = np.sqrt(np.diag(_estimators.model_covariance(law, estimator, estimate.order)))
        # The rows stop short of the far tail, which still counts in the variance of s^3.
        tolerance = 0.08 if estimator == "gmm" else 0.005
        assert _estimators.influence(estimate, s).std(axis=1) == pytest.approx(usual, rel=tolerance)


def test_likelihood_estimate_agrees_with_scipys_density():
    x = DESIGNS["t"].sample(800, rng=3)

    def loss(df):
        shape = np.cov(x.T, bias=True) * (df - 2) / df
        return -stats.multivariate_t(x.mean(axis=0), shape, df).logpdf(x).sum()

    best = optimize.minimize_scalar(loss, bounds=(3, 50), method="bounded").x
    assert risk.fit_shape(x).distribution.df == pytest.approx(best, rel=1e-5)


def test_moment_estimates_match_the_sample_moments():
    for family in "mixture", "expansion":
        fit = risk.fit_shape(DESIGNS[family].sample(3000, rng=4), family, estimator="gmm")
        sample = [np.mean(fit.squared_lengths**j) for j in (1, 2, 3)]
        assert [fit.distribution.moment(j) for j in (1, 2, 3)] == pytest.approx(sample)


def test_robust_error_of_a_t_fitted_to_a_mixture():
    nodes, weights = DESIGNS["mixture"]._law.quadrature()
    eta = optimize.brentq(lambda eta: StudentLaw(eta, 5).score(nodes)[0] @ weights, 0.01, 0.2)
    assert eta == pytest.approx(0.071939, abs=5e-7)
    s = population(DESIGNS["mixture"]._law, 400_000)
    influence = _estimators.influence(_estimators.maximum_likelihood(StudentLaw, s, 5), s)
    assert influence.std() / 50 == pytest.approx(0.007327, abs=1e-6)


@pytest.mark.parametrize(("estimator", "order"), [("ml", None), ("efficient", None), ("gmm", 3)])
def test_influence_predicts_the_effect_of_a_row_under_the_wrong_family(estimator, order):
    s = DESIGNS["kotz"]._law.draw(20_000, np.random.default_rng(5)) ** 0.6

    def estimate(s):
        s = 5 * s / s.mean() if estimator == "gmm" else (s / s.mean()) ** 1.6
        s *= 5 / s.mean()
        if order:
            powers = _estimators.sample_powers(s, order)
            return _estimators.polynomial_moments(type(DESIGNS["kotz"]._law), powers, 5, order), s
        ml = _estimators.maximum_likelihood(StudentLaw, s, 5)
        return (ml if estimator == "ml" else _estimators.efficient_moments(ml, s)), s

    base, standardised = estimate(s)
    row = np.argsort(s)[-200]
    moved, _ = estimate(np.r_[s, np.full(10, s[row])])
    expected = 10 * _estimators.influence(base, standardised)[0, row] / len(s)
    assert moved.law.shape[0] - base.law.shape[0] == pytest.approx(expected, rel=0.03)


def test_overidentification_test():
    x = DESIGNS["kotz"].sample(1000, rng=6)
    options = {"estimator": "gmm", "order": 4, "n_resamples": 39, "rng": 1}
    right = risk.fit_shape(x, "kotz", **options)
    assert (right.df, right.n_resamples, right.seed) == (2, 39, 1)
    assert right.pvalue > 0.05 and "not rejected" in right.summary()
    limit = risk.fit_shape(x, "kotz", **options, method="asymptotic")
    assert limit.pvalue == pytest.approx(stats.chi2.sf(right.statistic, 2))
    assert (
        risk.fit_shape(DESIGNS["mixture"].sample(2500, rng=6), "kotz", **options).pvalue == 1 / 40
    )
    heavy = risk.fit_shape(DESIGNS["t"].sample(2500, rng=6), "t", **options)
    assert (heavy.pvalue, heavy.order, heavy.df) == (None, 2, 0)
    assert "needs df > 16" in heavy.notes[0]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("family", ["t", "mixture", "expansion"])
def test_light_tails_end_on_a_boundary(family, estimator):
    x = np.random.default_rng(7).uniform(size=(1000, 3))
    fit = risk.fit_shape(x, family, estimator=estimator)
    assert fit.on_boundary and fit.converged and "boundary" in fit.summary()
    assert np.isnan(list(fit.stderr.values())).all()
    assert set(fit.to_dict()["robust_stderr"].values()) == {None}


@pytest.mark.parametrize(("df", "estimator"), [(3, "ml"), (3, "efficient"), (6, "gmm")])
def test_tails_too_heavy_for_a_standard_error(df, estimator):
    fit = risk.fit_shape(risk.StudentT(df, dim=3).sample(5000, rng=8), estimator=estimator)
    assert fit.tails_too_heavy and "too heavy" in fit.summary()
    assert np.isnan([fit.stderr["eta"], *fit.quantiles()["upper"]]).all()


def test_units_order_and_gaps_change_nothing():
    x = DESIGNS["mixture"].sample(1500, rng=9)
    base = risk.fit_shape(x, "mixture")
    changed = np.vstack([x[::-1, ::-1] * [1e-150, 1, 1e150, 5, 2], np.full(5, np.nan)])
    other = risk.fit_shape(changed, "mixture")
    assert dict(other.params) == pytest.approx(dict(base.params), rel=1e-6)
    assert other.n_dropped == 1
    assert pickle.loads(pickle.dumps(base)).summary() == base.summary()
    assert json.loads(json.dumps(base.to_dict(), allow_nan=False))["distribution"]["dim"] == 5


def test_own_residuals_are_taken_as_they_are():
    x = DESIGNS["t"].sample(1000, rng=10)
    fit = risk.fit_shape(x, first_step="none")
    assert fit.squared_lengths == pytest.approx(np.sum(x**2, axis=1))
    assert fit.loglik == pytest.approx(fit.distribution.logpdf(x).sum())
    with pytest.raises(ValueError, match="first_step='constant'"):
        risk.fit_shape(x / 100, first_step="none")


def test_bad_input_is_refused():
    x = DESIGNS["t"].sample(200, rng=11)
    for data, options, message in [
        ({"a": x[:, 0], "b": x[:, 1], "c": x[:, 0] - x[:, 1]}, {}, "'c' is a linear combination"),
        (x[:10], {}, "too few rows"),
        (np.tile([1.0, -1.0], 50), {}, "no shape to estimate"),
        (x, {"family": "student"}, "family must be"),
        (x, {"order": 3}, "estimator='gmm'"),
        (x, {"estimator": "gmm", "order": 99}, "order must be"),
        (x, {"market": "spy"}, "not a column"),
    ]:
        with pytest.raises(ValueError, match=message):
            risk.fit_shape(data, **options)


def test_the_bootstrap_gives_the_same_for_any_number_of_workers():
    x, options = risk.Kotz(0.2, dim=3).sample(300, rng=0), {"order": 3, "n_resamples": 60, "rng": 1}
    one, four = (risk.fit_shape(x, "kotz", estimator="gmm", workers=n, **options) for n in (1, 4))
    assert one.to_dict() == four.to_dict() and 0.05 < one.pvalue < 1
