import numpy as np
import pytest
from scipy import fft, stats

import copulars

DATASETS = ["t2_n250", "t2_n250_ties", "t4_n300"]


@pytest.mark.parametrize("name", DATASETS)
@pytest.mark.parametrize(
    ("kind", "key"),
    [("kendall", "kendall_tau"), ("spearman", "spearman_rho"), ("gaussian", "normal_scores_corr")],
)
def test_rank_correlations_match_r(r_reference, reference_sample, name, kind, key):
    got = copulars.rank_correlation(reference_sample(name), kind=kind)
    np.testing.assert_allclose(got, r_reference["datasets"][name][key], atol=1e-12)


@pytest.mark.parametrize("n", [2, 127, 129, 8192, 8193, 100_000])
def test_ranks_match_scipy_on_awkward_columns(n):
    rng = np.random.default_rng(n)
    x = np.column_stack(
        [
            rng.standard_cauchy(n) * 1e300,
            1 + rng.integers(0, 1000, n) * 2e-16,
            np.exp(rng.uniform(-700, 700, n)),
            rng.standard_normal(n) * (rng.random(n) < 0.1),
            np.arange(n)[::-1] // 3,
        ]
    )
    x[:2] = [[-np.inf], [np.inf]]
    # Older SciPy takes a column with both infinities for one with a NaN.
    dense = [np.unique(column, return_inverse=True)[1] for column in x.T]
    expected = stats.rankdata(dense, axis=1).T / (n + 1)
    np.testing.assert_array_equal(copulars.pseudo_observations(x), expected)
    scores = stats.zscore(stats.norm.ppf(expected))
    np.testing.assert_allclose(copulars.gaussian_ranks(x), scores, atol=1e-10)


def test_incomplete_rows_come_back_as_nan():
    got = copulars.pseudo_observations([[1, 9], [2, None], [3, 7], [0, 8]])
    np.testing.assert_array_equal(got, [[0.5, 0.75], [np.nan] * 2, [0.75, 0.25], [0.25, 0.5]])


def test_newey_west_matches_r(r_reference, reference_sample):
    got = copulars.long_run_covariance(reference_sample("hac3_t120"), hac="bartlett", lags=5)
    np.testing.assert_allclose(got, r_reference["newey_west"]["long_run_cov"], rtol=1e-10)


@pytest.mark.parametrize(
    ("dates", "lags", "terms"), [(5, None, 4), (120, None, 9), (1000, None, 40), (1000, 24, 20)]
)
def test_cosine_estimator_matches_the_discrete_cosine_transform(dates, lags, terms):
    x = np.random.default_rng(0).standard_normal((dates, 3)).cumsum(axis=0)
    transforms = fft.dct(x, axis=0, norm="ortho")[1 : terms + 1]
    got = copulars.long_run_covariance(x, lags=lags)
    np.testing.assert_allclose(got, transforms.T @ transforms / terms, rtol=1e-10)


def test_long_run_covariance_refuses_bad_input():
    with pytest.raises(ValueError, match="infinite"):
        copulars.long_run_covariance([1.0, np.inf, 2.0])
    with pytest.raises(ValueError, match="lags must be below the number of dates"):
        copulars.long_run_covariance([1.0, 3.0, 2.0], hac="bartlett", lags=3)
