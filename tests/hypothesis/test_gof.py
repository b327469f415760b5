import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import copulars
from copulars import _core, copulas, gof_test

STATISTICS = ["cvm", "ks", "rosenblatt", "kendall"]
DATASETS = ["t2_n250", "clayton2_n300", "gauss2_neg_n200", "t4_n300", "t2_n250_ties"]


def distance(x, handle, statistic):
    ranked = _core.ranks.RankedSample(np.asfortranarray(x), _core.Job(1))
    return _core.hypothesis.distance(ranked, handle, statistic, _core.Job(1))


def rounded(copula, n, rng, step=0.5):
    return np.round(stats.norm.ppf(copula.sample(n, rng=rng)) / step)


@pytest.mark.parametrize("name", DATASETS)
def test_statistics_at_stated_parameters_match_r(name, r_reference, reference_sample):
    x = reference_sample(name)
    for family, entry in r_reference["datasets"][name]["families"].items():
        if (stated := entry.get("at_stated")) is None:
            continue
        parameters = stated["parameter"] + ([stated["df"]] if family == "t" else [])
        copula = _core.families.Copula(family.replace("normal", "gaussian"), x.shape[1], parameters)
        # Beyond two columns both sides integrate elliptical copulas numerically.
        is_numerical = x.shape[1] > 2 and family in ("normal", "t")
        expected = stated.get("Sn_ties_max", stated["Sn"])
        assert distance(x, copula, "cvm") == pytest.approx(
            expected, abs=2e-4 if is_numerical else 1e-7
        )
        assert distance(x, copula, "rosenblatt") == pytest.approx(stated["SnB"], rel=1e-8)
        if "ties" not in name and "Tn_at_points" in stated:
            expected = pytest.approx(stated["Tn_at_points"], abs=5e-3 if is_numerical else 1e-6)
            assert distance(x, copula, "ks") == expected


@pytest.mark.parametrize("index", range(32))
def test_bootstrap_pvalues_match_r(index, r_reference, reference_sample):
    case = r_reference["bootstrap"][index]
    result = gof_test(
        reference_sample(case["data"]),
        case["family"].replace("normal", "gaussian"),
        df=4 if case["family"] == "t" else None,
        estimator=case["estimator"],
        method={"pb": "bootstrap", "mult": "multiplier"}[case["simulation"]],
        n_resamples=999,
        rng=index,
    )
    estimate = result.copula._handle.parameters[: len(case["parameter"])]
    # R's Clayton likelihood search can stop where it starts, at the inverse of tau. The reference
    # flags that; it spoils the fit to one sample, and the refits of a parametric bootstrap.
    is_spoilt = (case["family"], case["estimator"]) == ("clayton", "mpl") and (
        case["data"] == "t2_n250" or case["simulation"] == "pb"
    )
    if not is_spoilt:
        assert estimate == pytest.approx(case["parameter"], rel=1e-2)
        assert result.statistic == pytest.approx(case["statistic"], rel=1e-2)
        pooled = (result.pvalue + case["p_value"]) / 2
        error = math.sqrt(pooled * (1 - pooled) * (1 / 999 + 1 / case["B"]))
        assert abs(result.pvalue - case["p_value"]) < 3 * error
    else:
        assert result.pvalue < 0.07


def test_kendall_statistic_is_the_integral():
    x, theta = copulas.Clayton(1.0).sample(60, rng=3), 1.5
    w = np.sort((x[None] <= x[:, None]).all(axis=2).mean(axis=1))
    levels = (np.arange(600_000) + 0.5) / 600_000
    model = levels + levels * (1 - levels**theta) / theta
    density = (1 + 1 / theta) * (1 - levels**theta)
    expected = 60 * np.mean((np.searchsorted(w, levels, "right") / 60 - model) ** 2 * density)
    assert distance(x, copulas.Clayton(theta)._handle, "kendall") == pytest.approx(expected)


def test_simulated_kendall_distribution_is_close_to_the_closed_form():
    # Frank's copula is its own survival copula, for which no closed form is used.
    x = copulas.Clayton(3.0).sample(5000, rng=4)
    exact, simulated = (
        distance(x, copulas.Frank(8.0, rotation=turn)._handle, "kendall") for turn in (0, 180)
    )
    assert simulated != exact
    assert simulated == pytest.approx(exact, rel=0.2)


def test_kendall_statistic_spreads_tied_rows_over_their_cells():
    x, copula = rounded(copulas.Clayton(3.0), 5000, 4, step=1), copulas.Gaussian(0.5)
    cells, sizes = np.unique(x, axis=0, return_counts=True)
    strictly_below, at_or_below = (
        compare(x[None], cells[:, None]).all(axis=2).mean(axis=1)
        for compare in (np.less, np.less_equal)
    )
    edges = [np.r_[0, np.cumsum(np.unique(column, return_counts=True)[1]) / 5000] for column in x.T]
    corners = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1)
    grid = copula.cdf(corners.reshape(-1, 2)).reshape(corners.shape[:2])
    masses = np.diff(np.diff(grid, axis=0), axis=1)
    levels = np.linspace(0, 1, 5001)[:, None]

    def spread(low, high, weights):
        return np.clip((levels - low.ravel()) / (high - low).ravel(), 0, 1) @ weights.ravel()

    observed = spread(strictly_below, at_or_below, sizes / 5000)
    model = spread(grid[:-1, :-1], grid[1:, 1:], masses)
    expected = 5000 * np.diff(model) @ (observed - model)[1:] ** 2
    # The library's K is simulated from 20,000 rows.
    assert distance(x, copula._handle, "kendall") == pytest.approx(expected, rel=0.1)


def test_rosenblatt_pvalues_are_uniform_near_independence():
    # Draws that scatter around the estimate give a mean of 0.58 here.
    options = {"statistic": "rosenblatt", "n_resamples": 19, "workers": 1}
    samples = (copulas.Gaussian(0.0).sample(50, rng=seed) for seed in range(1000))
    pvalues = [gof_test(x, rng=seed, **options).pvalue for seed, x in enumerate(samples)]
    assert np.mean(pvalues) == pytest.approx(0.525, abs=0.025)


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("is_tied", [False, True])
def test_wrong_families_are_rejected_and_the_right_one_is_not(statistic, is_tied):
    copula = copulas.Clayton(2.0)
    x = rounded(copula, 1500, 5, step=0.2) if is_tied else copula.sample(1500, rng=5)
    options = {"statistic": statistic, "n_resamples": 99, "rng": 1}
    assert gof_test(x, "gumbel", **options).pvalue == 0.01
    assert gof_test(x, "clayton", **options).pvalue > 0.05


@pytest.mark.parametrize("method", ["bootstrap", "multiplier"])
@pytest.mark.parametrize("estimator", ["mpl", "itau"])
def test_coarse_ties_do_not_cause_rejections(method, estimator):
    options = {"method": method, "estimator": estimator, "n_resamples": 19, "workers": 1}
    pvalues = [
        gof_test(rounded(copulas.Gaussian(0.7), 400, seed, step=1), rng=seed, **options).pvalue
        for seed in range(60)
    ]
    assert np.mean(pvalues) == pytest.approx(0.525, abs=0.11)


@pytest.mark.parametrize("family", ["gumbel", "clayton", "joe", "frank", "galambos", "t"])
@pytest.mark.parametrize("statistic", STATISTICS)
def test_no_replicate_fails_when_dependence_changes_sign(family, statistic):
    x = copulas.Gaussian(0.02).sample(60, rng=2)
    assert gof_test(x, family, statistic=statistic, n_resamples=39, rng=0).n_failed == 0


@pytest.mark.parametrize("method", ["bootstrap", "multiplier"])
def test_dependence_of_the_wrong_sign_is_rejected_and_explained(method):
    x = copulas.Gaussian(-0.5).sample(200, rng=2)
    result = gof_test(x, "gumbel", method=method, n_resamples=99, rng=0)
    assert (result.pvalue, result.on_boundary) == (0.01, True)
    assert "boundary" in result.summary()


@pytest.mark.parametrize(
    "family",
    ["amh", "fgm", "plackett", "husler_reiss", "logistic", "independence", "joe_90", "gumbel_180"],
)
def test_every_family_accepts_its_own_draws(family):
    truth = copulars.fit(
        copulas.Gaussian(-0.3 if "90" in family else 0.3).sample(300, rng=0), family
    )
    x = truth.copula.sample(150, rng=1)
    for options in [{"statistic": name} for name in STATISTICS] + [{"method": "multiplier"}]:
        result = gof_test(x, family, n_resamples=39, rng=0, **options)
        assert (result.family, result.n_failed) == (family, 0)
        assert result.pvalue > 0.025


@pytest.mark.parametrize(
    "options", [{"statistic": name} for name in STATISTICS] + [{"method": "multiplier"}]
)
@pytest.mark.parametrize("dim", [2, 3])
def test_row_order_scale_and_workers_change_nothing(options, dim):
    x = rounded(copulas.Gumbel(1.8, dim=dim), 150, 6)
    shuffled = np.exp(np.random.default_rng(0).permutation(x))
    first, second = (
        gof_test(data, "gumbel", n_resamples=49, rng=7, workers=workers, **options)
        for data, workers in ((x, 1), (shuffled, 3))
    )
    assert first.to_dict() == second.to_dict()
    name = first.headline
    np.testing.assert_array_equal(first[name].null_distribution, second[name].null_distribution)


@pytest.mark.parametrize("method", ["bootstrap", "multiplier"])
def test_half_a_million_rows(method):
    x = copulas.StudentT(0.5, 20).sample(500_000, rng=0)
    result = gof_test(x, method=method, n_resamples=2, rng=0)
    assert result.statistic > 2 * result["cvm"].null_distribution.max()


def test_result_explains_itself_and_survives_pickling():
    x = copulas.Clayton(3.0).sample(1000, rng=0)
    x[0, 0] = np.nan
    result = pickle.loads(pickle.dumps(gof_test(x, n_resamples=99, rng=0)))
    assert (result.nobs, result.n_dropped, result.seed) == (999, 1, 0)
    assert result.params == copulars.fit(x, "gaussian").params
    ranks = stats.rankdata(x[1:], axis=0)
    assert result.corners["observed"][0] == (ranks <= 100).all(axis=1).sum()
    assert result.corners["expected"][0] == pytest.approx(999 * result.copula.cdf([100 / 999] * 2))
    assert "The Gaussian copula is rejected" in result.summary()
    assert "often than it implies" in " ".join(result.summary().split())
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["headline"] == "cvm"


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (2, {"statistic": "ad"}, "statistic must be one of"),
        (2, {"method": "multiplier", "statistic": "kendall"}, "needs statistic='cvm' or 'ks'"),
        (2, {"family": "claytn"}, "Did you mean 'clayton'"),
        (2, {"n_resamples": 0}, "n_resamples must be from"),
        (2, {"df": 4}, "has no df"),
        (3, {"family": "plackett"}, "has 2 columns"),
        (20, {"method": "multiplier"}, "more rows than parameters"),
        (51, {}, "at most 50 columns"),
    ],
)
def test_bad_options_are_refused(columns, options, message):
    with pytest.raises(ValueError, match=message):
        gof_test(np.random.default_rng(0).random((100, columns)), **options)


def test_perfect_dependence_is_refused():
    x = np.arange(50.0)
    with pytest.raises(ValueError, match="perfectly dependent"):
        gof_test(np.c_[x, -x], "frank")
