"""Fits and standard errors against R."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import copulars

each_sample = pytest.mark.parametrize(
    "name", ["t2_n250", "clayton2_n300", "gauss2_neg_n200", "t4_n300", "t2_n250_ties"]
)


def leading(values):
    """theta, or the correlations in R's order."""
    first = next(iter(values.values()))
    return first[np.triu_indices(len(first), 1)] if np.ndim(first) else [first]


def fit_like_r(x, family, estimator):
    name = "gaussian" if family == "normal" else family
    return copulars.fit(x, name, estimator=estimator, df=4 if family == "t" else None)


@each_sample
def test_pseudo_likelihood(name, r_reference, reference_sample):
    for family, entry in r_reference["datasets"][name]["families"].items():
        if (reference := entry.get("mpl_tight")) is None:
            continue
        result = fit_like_r(reference_sample(name), family, "mpl")
        assert result.converged and not result.on_boundary
        assert_allclose(leading(result.params), reference["estimate"], atol=1e-6, err_msg=family)
        assert_allclose(leading(result.stderr), reference["se"], atol=1e-6, err_msg=family)
        assert result.loglik == pytest.approx(reference["loglik"], abs=1e-9)


@each_sample
def test_inversion_of_tau(name, r_reference, reference_sample):
    for family, entry in r_reference["datasets"][name]["families"].items():
        reference, result = entry["itau"], fit_like_r(reference_sample(name), family, "itau")
        # R inverts these two by root finding, to about 1e-7.
        tolerance = 1e-6 if family in ("frank", "joe") else 1e-12
        assert_allclose(leading(result.params), reference["estimate"], atol=tolerance)
        errors = reference.get("se_corrected", None if "flag" in reference else reference["se"])
        if errors is not None:
            assert_allclose(leading(result.stderr), errors, atol=1e-6, err_msg=family)


@each_sample
def test_t_with_free_degrees_of_freedom(name, r_reference, reference_sample):
    entry, x = r_reference["datasets"][name]["families"]["t"], reference_sample(name)
    if "mpl_df_free_tight" not in entry:
        assert copulars.fit(x, "t").params["df"] > 30
        return
    reference, result = entry["mpl_df_free_tight"], copulars.fit(x, "t")
    *rho, df = reference["estimate"]
    assert_allclose(leading(result.params), rho, atol=1e-6)
    assert result.params["df"] == pytest.approx(df, abs=1e-4)
    assert result.loglik == pytest.approx(reference["loglik"], abs=1e-9)
    # R's standard errors treat the fitted df as known.
    held = copulars.fit(x, "t", df=df)
    assert_allclose(leading(held.stderr), reference["se"][:-1], atol=1e-6)
    by_tau, reference = copulars.fit(x, "t", estimator="itau"), entry["itau_mpl"]
    assert 1 / by_tau.params["df"] == pytest.approx(1 / reference["estimate"][-1], abs=1e-4)
    assert by_tau.loglik >= reference["loglik"] - 1e-9


def test_gaussian_fit_to_ftse_and_dow_residuals(shared_data):
    residuals = pd.read_csv(shared_data / "ftse_dji_returns.csv").filter(like="resid")
    assert copulars.fit(residuals, "gaussian").params["rho"] == pytest.approx(0.4827, abs=5e-5)


def test_frank_fit_to_three_stocks(shared_data):
    returns = pd.read_csv(shared_data / "rdj.csv").select_dtypes("number")
    assert copulars.fit(returns, "frank").params["theta"] == pytest.approx(2.866565, abs=1e-5)
