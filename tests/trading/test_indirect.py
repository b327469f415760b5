import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from copulars import _core, copulas, fit_indirect, panel_test
from copulars._estimation.fit import flattened
from copulars._panel.indirect.model import Model

SKEWED = copulas.AsymmetricT(0.2, 7, [-0.4, 0.2])


def panel(copula, dates, assets, seed=1):
    return copula.sample(dates * assets, rng=seed).reshape(dates, assets, -1)


def long_frame(cube):
    dates, assets, _ = cube.shape
    keys = {"date": np.arange(dates).repeat(assets), "id": np.tile(np.arange(assets), dates)}
    return pd.DataFrame({**keys, "signal": cube[..., 0].ravel(), "ret": cube[..., 1].ravel()})


def numbers(params, dim=2):
    return np.array(list(flattened(params, tuple("abc"[:dim])).values()))


def assert_recovers(result, copula):
    assert result.converged
    assert not result.on_boundary
    limits, truth = result.conf_int(0.999), numbers(copula.params, copula.dim)
    assert np.all((limits["lower"] < truth) & (truth < limits["upper"])), limits
    gaps = (result.moments["observed"] - result.moments["fitted"]) / result.moments["stderr"]
    assert np.abs(gaps[result.moments["targeted"]]).max() < 0.2


@pytest.mark.parametrize(
    "copula",
    [
        copulas.StudentT(-0.6, 5),
        copulas.StudentT(0.95, 2.5),
        SKEWED,
        copulas.AsymmetricT([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]], 8, [-0.5, 0, 0.3]),
    ],
)
def test_one_sample_gives_its_parameters_back(copula):
    result = fit_indirect(copula.sample(40_000, rng=1), copula.family)
    assert_recovers(result, copula)
    assert result.stderr["df"] < 0.1 * copula.df


def test_small_tied_uneven_cross_sections_do_not_bias_the_fit():
    copula = copulas.AsymmetricT(0.5, 6, -0.3)
    cube = panel(copula, 3000, 40)
    cube[..., 1] = np.where(np.abs(cube[..., 1] - 0.5) < 0.15, 0.5, cube[..., 1])
    cube[::2, 25:] = np.nan
    result = fit_indirect(cube, "asymmetric_t")
    assert_recovers(result, copula)
    assert (result.n_dates, result.nobs, result.n_dropped) == (3000, 97_500, 22_500)
    # Ranks this few and this tied show much less correlation than there is.
    assert result.moments["observed"][0] < result.conf_int(0.999)["lower"][0]


@pytest.mark.parametrize("correlation", ["per_date", "pooled"])
def test_the_observed_moments_are_the_panel_tests(correlation):
    cube = panel(SKEWED, 80, 150)
    test = panel_test(cube, correlation=correlation, debias=False)
    result = fit_indirect(cube, "asymmetric_t", correlation=correlation)
    assert_allclose(result.moments["observed"], [test.correlation[0, 1], *test.mean_scores])
    assert set(result.moments["moment"]) <= set(test.dates)
    assert_recovers(result, SKEWED)


def test_a_moving_correlation_widens_the_errors_and_is_heavy_tails_only_if_pooled():
    rhos = np.random.default_rng(0).uniform(-0.5, 0.5, 60)
    cube = np.array([copulas.Gaussian(rho).sample(300, rng=t) for t, rho in enumerate(rhos)])
    own, pooled = (fit_indirect(cube, "t", correlation=c) for c in ("per_date", "pooled"))
    assert own.params["df"] > 40
    assert pooled.params["df"] < 15
    assert own.stderr["rho"] > 3 / np.sqrt(own.nobs)


def test_the_simulations_follow_the_copulas_own_sampler():
    model, point = Model("asymmetric_t", 2), np.array([0.4, 0.2, -0.8, 0.5])
    cube = panel(model.copula(point), 2000, 100)
    dates = panel_test(cube, debias=False).dates
    expected = [dates[name] for name in ("correlation", "kurtosis", "skew_0", "skew_1")]
    shapes, draws = _core.indirect.Shapes([np.asfortranarray(cube[0])]), np.arange(2000)
    moments = shapes.simulate(
        *model.mixture(point), draws.astype(np.uint64), None, False, 0, _core.Job(1)
    )
    pairs = zip(moments.T, expected, strict=True)
    assert min(stats.ks_2samp(*pair).pvalue for pair in pairs) > 0.002


def test_tails_too_heavy_for_the_asymmetric_t_are_a_boundary_and_not_skew():
    result = fit_indirect(copulas.StudentT(0, 2).sample(20_000, rng=3), "asymmetric_t")
    assert result.on_boundary
    assert result.converged
    assert result.params["df"] == pytest.approx(4.05)
    assert np.isnan(result.stderr["df"])
    assert np.all(np.abs(result.params["skew"]) < 3 * result.stderr["skew"])
    assert "heavier than the family allows" in result.notes[0]
    assert "boundary" in result.summary()


@pytest.mark.parametrize("family", ["t", "asymmetric_t"])
def test_light_tails_are_the_other_boundary(family):
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 2000)
    result = fit_indirect(np.column_stack([np.cos(angles), np.sin(angles)]), family)
    assert result.on_boundary
    assert result.params["df"] == pytest.approx(500)
    assert "no heavier than a Gaussian" in result.notes[0]
    json.dumps(result.to_dict(), allow_nan=False)


def test_groups_are_fitted_on_their_own():
    cube = np.hstack([panel(copulas.StudentT(rho, 5), 40, 100) for rho in (-0.3, 0.4)])
    frame = long_frame(cube)
    frame["sector"] = np.select([frame.id < 100, frame.id < 195], ["a", "b"], "tiny")
    result = fit_indirect(frame, "t", by="sector", n_resamples=5)
    alone = fit_indirect(frame[frame.sector == "a"], "t", n_resamples=5)
    assert list(result.groups) == ["a", "b"]
    assert result.groups["a"].copula == alone.copula
    assert result.groups["b"].params["rho"] == pytest.approx(0.4, abs=0.05)
    assert "'tiny' was not fitted" in result.notes[-1]
    assert "Groups" in result.summary()


def test_the_form_of_the_input_and_the_workers_change_nothing():
    cube = panel(SKEWED, 12, 60).round(2)
    frame, options = long_frame(cube), {"family": "asymmetric_t", "n_resamples": 20}
    expected = fit_indirect(cube, **options, workers=1)
    wide = {"signal": cube[..., 0], "ret": np.exp(cube[..., 1])}
    for data in (frame.sample(frac=1, random_state=0), pl.from_pandas(frame), wide):
        assert fit_indirect(data, **options, workers=3).copula == expected.copula
    assert fit_indirect(cube, **options, rng=1).copula != expected.copula
    restored = pickle.loads(pickle.dumps(expected))
    assert restored.summary() == expected.summary()


def test_tables_without_cross_sections_are_one_sample():
    x = SKEWED.sample(400, rng=2)
    expected = fit_indirect(x, "t", n_resamples=20)
    series = pd.DataFrame(x, pd.date_range("2020", periods=400), ["a", "b"])
    stacked = long_frame(x.reshape(4, 100, 2))
    for data, options in [
        (series, {}),
        (series.reset_index(names="date"), {}),
        ({"a": x[::-1, 0], "b": x[::-1, 1]}, {}),
        (stacked, {"date": None}),
    ]:
        result = fit_indirect(data, "t", n_resamples=20, **options)
        assert (result.n_dates, result.copula) == (1, expected.copula)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda x: x, {"family": "clayton"}, "family must be one of"),
        (lambda x: x, {"n_resamples": 0}, "n_resamples"),
        (lambda x: x[:10], {}, "too few rows"),
        (lambda x: x[:, 0], {}, "must have shape"),
        (lambda x: x * [1, 0], {}, "constant"),
        (lambda x: x[:, [0, 0]], {}, "perfectly dependent"),
        (lambda x: x.reshape(20, 10, 2), {}, "too few assets"),
        (lambda x: x.reshape(20, 20), {"min_obs": 5}, "too few rows"),
        (lambda x: np.tile(x, 6), {}, "at most 10 columns"),
        (lambda x: np.where(x < 0.1, np.nan, x), {"nan_policy": "raise"}, "missing"),
        (lambda x: pd.DataFrame(x), {"date": "month"}, "no column 'month'"),
        (lambda x: pd.DataFrame(x).assign(day="Monday"), {}, "'day' holds"),
    ],
)
def test_bad_input(change, options, words):
    with pytest.raises(ValueError, match=words):
        fit_indirect(change(SKEWED.sample(200, rng=0)), **{"family": "t", **options})
