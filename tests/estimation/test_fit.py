import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import rankdata

from copulars import _core, copulas, fit

RHO = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
TRUTHS = [
    copulas.Gaussian(RHO),
    copulas.StudentT(RHO, 5),
    copulas.StudentT(-0.9, 1.2),
    copulas.AsymmetricT(0.4, 8, [-0.6, -0.2]),
    copulas.Clayton(8),
    copulas.Clayton(0.001),
    copulas.Clayton(-0.2),
    copulas.Clayton(2, rotation=270),
    copulas.Clayton(1, dim=5),
    copulas.Gumbel(10),
    copulas.Gumbel(1.5, dim=3, rotation=180),
    copulas.Frank(-40),
    copulas.Frank(3, dim=15),
    copulas.Joe(3, rotation=90),
    copulas.AMH(0.6),
    copulas.BB1(0.7, 1.6),
    copulas.BB1(6, 4, rotation=90),
    copulas.BB7(1.8, 0.9, rotation=180),
    copulas.BB7(8, 12),
    copulas.FGM(-0.5),
    copulas.Plackett(0.05),
    copulas.Galambos(0.8),
    copulas.HuslerReiss(3),
]


def flat(values):
    """In the order of the core's parameter list."""
    parts = (v[np.triu_indices(len(v), 1)] if np.ndim(v) == 2 else v for v in values.values())
    return np.hstack(list(parts))


def assert_is_a_maximum(result, x):
    u, at = rankdata(x, axis=0) / (len(x) + 1), flat(result.params)
    assert result.loglik == pytest.approx(result.copula.logpdf(u).sum())
    score = result.copula._handle.score(u, _core.Job(1))
    assert_allclose(score.sum(axis=0) / np.linalg.norm(score, axis=0), 0, atol=1e-3)
    assert result.copula._with_parameters(at * 0.99).logpdf(u).sum() < result.loglik


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
def test_estimators_recover_the_truth(truth):
    x = truth.sample(1000, rng=7)
    for estimator in ["mpl"] if {"skew", "delta"} & set(truth.params) else ["mpl", "itau"]:
        result = fit(x, truth.family, rotation=truth.rotation, estimator=estimator)
        assert result.converged and not result.on_boundary
        assert np.all(np.abs(flat(result.params) - flat(truth.params)) < 4 * flat(result.stderr))
        if estimator == "mpl":
            assert_is_a_maximum(result, x)


def test_the_hyperbolic_fit_beats_the_truth_and_the_t_fit():
    truth = copulas.GeneralizedHyperbolic(0.3, -0.5, 0.6, -0.5)
    x = truth.sample(600, rng=1)
    result = fit(x, "generalized_hyperbolic")
    assert result.converged
    assert result.loglik > truth.logpdf(rankdata(x, axis=0) / 601).sum()
    assert result.loglik > fit(x, "t").loglik


@pytest.mark.parametrize(
    ("family", "estimator", "levels"),
    [("gaussian", "mpl", 1e9), ("clayton", "mpl", 1e9), ("frank", "mpl", 4), ("frank", "itau", 4)],
)
def test_robust_errors_match_the_jackknife_for_a_wrong_family(family, estimator, levels):
    x = np.floor(levels * copulas.StudentT(0.5, 4).sample(3000, rng=2))
    result = fit(x, family, estimator=estimator, variance="robust")
    groups = np.arange(3000) % 150
    parts = [flat(fit(x[groups != k], family, estimator=estimator).params) for k in range(150)]
    # The jackknife over 150 groups has a relative error of 6%.
    assert flat(result.stderr) == pytest.approx(np.std(parts) * np.sqrt(149), rel=0.15)


def test_fits_on_a_boundary_say_so():
    negative = copulas.Gaussian(-0.5).sample(300, rng=0)
    for estimator in ("mpl", "itau"):
        result = fit(negative, "gumbel", estimator=estimator)
        assert result.on_boundary and result.params["theta"] == 1
        assert np.isnan(result.stderr["theta"])
        assert "try a rotation" in " ".join(result.notes)
    assert "stronger than the family allows" in fit(negative, "fgm").notes[0]
    light_tailed = fit(np.random.default_rng(0).uniform(size=(2000, 2)) @ [[1, 1], [1, -1]], "t")
    assert light_tailed.on_boundary and "no heavier than a Gaussian" in light_tailed.notes[0]
    assert "boundary" in light_tailed.summary() and np.isfinite(light_tailed.stderr["rho"])


def test_taus_that_form_no_correlation_matrix_are_repaired():
    result = fit(np.random.default_rng(0).normal(size=(14, 12)), "gaussian", estimator="itau")
    assert result.on_boundary and "no valid correlation matrix" in result.notes[0]
    assert np.linalg.eigvalsh(result.params["rho"]).min() > 0


def test_many_columns():
    x = copulas.StudentT(0.3, 6, dim=40).sample(400, rng=0)
    gaussian, student = fit(x, "gaussian"), fit(x, "t")
    assert gaussian.converged and student.converged
    assert student.params["df"] == pytest.approx(6, abs=1.5)
    assert gaussian.stderr["rho"][0, 1] == pytest.approx(0.91 / 20, rel=0.1)
    assert "no standard errors" in student.notes[0]


@pytest.mark.parametrize("family", ["gaussian", "t", "clayton", "gumbel", "frank", "joe", "amh"])
def test_tiny_tied_and_nearly_perfect_samples_give_a_usable_copula(family):
    rng = np.random.default_rng(0)
    nearly = np.column_stack([np.arange(200), [1, 0, *range(2, 200)]])
    for x in (rng.normal(size=(8, 2)), rng.integers(2, size=(50, 2)), nearly, nearly * [1, -1]):
        result = fit(x, family)
        assert np.isfinite(result.loglik) and np.isfinite(result.copula.sample(5, rng=0)).all()
        assert result.summary()


def test_a_skewed_fit_to_gaussian_data_is_flagged_and_usable():
    x = copulas.Gaussian(0.5).sample(500, rng=1)
    result = fit(x, "asymmetric_t")
    assert result.on_boundary and result.loglik > fit(x, "gaussian").loglik
    assert fit(result.copula.sample(2000, rng=0), "gaussian").params["rho"] == pytest.approx(
        0.5, abs=0.1
    )


def test_heavy_ties_are_pointed_out():
    x = copulas.Frank(5).sample(200, rng=0)
    assert fit(x, "frank").notes == ()
    x[:, 1] = np.maximum(x[:, 1], np.median(x[:, 1]))
    assert fit(x, "frank").notes[0].startswith("50% of column")


def test_a_row_on_the_edge_of_claytons_support_keeps_the_likelihood_finite():
    # sqrt(1/16) + sqrt(9/16) = 1.
    x = np.column_stack([np.arange(15), [8, 14, 13, 12, 11, 10, 9, 7, 6, 5, 4, 3, 2, 1, 0]])
    assert np.isfinite(fit(x, "clayton").loglik)


def test_result_keeps_labels_and_travels():
    x = pd.DataFrame(copulas.StudentT(RHO, 5).sample(300, rng=0), columns=["a", "b", "c"])
    x.loc[3, "b"] = np.nan
    result = fit(x, "t", df=5)
    assert (result.nobs, result.n_dropped, result.n_params) == (299, 1, 3)
    assert result.aic == pytest.approx(6 - 2 * result.loglik)
    assert result.bic == pytest.approx(3 * np.log(299) - 2 * result.loglik)
    assert "rho[a, c]" in result.summary() and np.isnan(result.stderr["df"])
    assert copulas.StudentT(**result.params) == result.copula == fit(x[::-1], "t", df=5).copula
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["copula"]["family"] == "t"


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("normal", {}, "Did you mean 'gaussian'"),
        ("hermite", {}, "cannot be fitted"),
        ("frank", {"df": 4}, "has no df"),
        ("t", {"df": -1}, "df must be at least"),
        ("t_90", {}, "gives no new family"),
        ("joe_90", {"rotation": 180}, "already rotated"),
        ("asymmetric_t", {"estimator": "itau"}, "use estimator='mpl'"),
        ("t", {"estimator": "ml"}, "estimator must be one of"),
    ],
)
def test_bad_options_are_explained(family, options, message):
    with pytest.raises(ValueError, match=message):
        fit(copulas.Frank(2).sample(50, rng=0), family, **options)


def test_perfectly_dependent_columns_are_named():
    with pytest.raises(ValueError, match="'b' is perfectly dependent on 'a'"):
        fit(pd.DataFrame({"a": np.arange(20), "b": -(np.arange(20) ** 3)}), "frank")


def test_intervals_stay_in_the_family_and_suit_each_parameter():
    x = copulas.StudentT(0.5, 25).sample(500, rng=1)
    result = fit(x, "t")
    limits, (rho, df) = result.conf_int(0.9), result.params.values()
    reach = 1.6448536 * np.array(list(result.stderr.values()))
    assert_allclose(np.arctanh(limits["upper"][0]) - np.arctanh(rho), reach[0] / (1 - rho**2))
    assert_allclose(1 / limits["lower"][1] - 1 / df, reach[1] / df**2)
    assert limits["upper"][1] == np.inf
    assert fit(copulas.Gumbel(1.03).sample(300, rng=1), "gumbel").conf_int(0.999)["lower"] == [1]
    assert np.isnan(fit(x, "t", df=4).conf_int()["lower"][1])
    assert fit(x, "independence").conf_int().n_rows == 0
    with pytest.raises(ValueError, match="between 0 and 1"):
        result.conf_int(95)


@pytest.mark.parametrize("family", ["bb1", "bb7"])
def test_two_parameter_fits_stop_at_their_special_cases(family):
    x = copulas.Clayton(2).sample(500, rng=0)
    x[:, 1] = np.where(x[:, 1] > 0.7, np.random.default_rng(0).uniform(0.7, 1, 500), x[:, 1])
    result = fit(x, family)
    assert result.converged and result.on_boundary and "one tail shows no" in result.notes[0]
    assert result.loglik == pytest.approx(fit(x, "clayton").loglik, abs=1e-6)
    assert "try a rotation" in fit(x * [1, -1], family).notes[0]
    with pytest.raises(ValueError, match="tau does not determine"):
        fit(x, family, estimator="itau")
