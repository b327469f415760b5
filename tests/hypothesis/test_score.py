import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import copulars

COMPONENTS = ["lm_t", "kt_t", "skew", "lm_at", "kt_at"]


def normal_sample(rng, n, k=2, rho=0.5):
    return np.sqrt(rho) * rng.standard_normal((n, 1)) + np.sqrt(1 - rho) * rng.standard_normal(
        (n, k)
    )


def plain_statistics(y, p, on_ranks):
    """`lm_t` and `skew`, written straight from the documented formulas."""
    (n, k), q = y.shape, np.linalg.inv(p)
    x = y @ q
    r = (x * y).sum(axis=1)
    s = r**2 / 4 - (k + 2) * r / 2 + k * (k + 2) / 4
    s += (3 * (y**2 - 1) - x * (y**3 - 3 * y)).sum(axis=1) / 4
    m = (x * (r[:, None] - y**2 - k - 1) + 2 * y).mean(axis=0)
    c, d = (q * p**3).sum(axis=1), q * (1 - p**2)
    var_s = k * (k + 2) / 2 - 15 * k / 8 + 3 / 8 * c.sum()
    var_s += on_ranks * 3 / 32 * (c - 1) @ p**4 @ (c - 1)
    var_m = 2 * k * q + 2 * q * p**2 - 4 * np.eye(k) + on_ranks * 2 / 3 * d @ p**3 @ d
    return n * s.mean() ** 2 / var_s, n * m @ np.linalg.solve(var_m, m)


def scipy_ranks(x):
    return stats.zscore(stats.norm.ppf(stats.rankdata(x, axis=0) / (len(x) + 1)))


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("ftse_dji_returns.csv", ["ftse_resid", "dji_resid"]),
        ("rdj.csv", ["INTC", "MSFT", "GE"]),
        ("uranium.csv", pl.all()),
    ],
)
def test_reference_values(shared_data, score_reference, file, columns):
    x = pl.read_csv(shared_data / file, null_values="NA").select(columns)
    expected, result = score_reference[file], copulars.score_test(x, method="asymptotic")
    components = {**result.components, **copulars.hermite_test(x, method="asymptotic").components}
    assert result.nobs == expected["nobs"]
    assert result.correlation[0, 1] == pytest.approx(expected["correlation_01"], rel=1e-8)
    for name, statistic in expected["statistic"].items():
        assert components[name].statistic == pytest.approx(statistic, rel=1e-8)
        pvalue = expected["asymptotic_pvalue"][name]
        assert components[name].pvalue == pytest.approx(pvalue, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("n", "k", "rho"),
    [(30, 2, 0.0), (9000, 2, 0.6), (500, 2, 0.9999), (2500, 3, 0.5), (300, 40, 0.2)],
)
@pytest.mark.parametrize("decimals", [2, 15])
def test_statistics_match_the_formulas(n, k, rho, decimals):
    x = normal_sample(np.random.default_rng(n), n, k, rho).round(decimals)
    y = scipy_ranks(x)
    result = copulars.score_test(x, method="asymptotic")
    got = result["lm_t"].statistic, result["skew"].statistic
    assert got == pytest.approx(plain_statistics(y, y.T @ y / n, True), rel=1e-7)


def test_known_margins_use_the_maximum_likelihood_correlation():
    y = normal_sample(np.random.default_rng(0), 200)

    def matrix(rho):
        return np.array([[1, rho], [rho, 1]])

    (a, b), (_, c) = y.T @ y / len(y)
    rho = optimize.brentq(
        lambda r: r * (1 - r * r) + b * (1 + r * r) - r * (a + c), -1, 1, xtol=1e-15
    )
    result = copulars.score_test(stats.norm.cdf(y), margins="uniform", method="asymptotic")
    assert result.correlation[0, 1] == pytest.approx(rho, abs=1e-10)
    got = result["lm_t"].statistic, result["skew"].statistic
    assert got == pytest.approx(plain_statistics(y, matrix(rho), False), rel=1e-8)


def test_known_margins_must_be_uniform():
    with pytest.raises(ValueError, match=r"strictly between 0 and 1.*column '0'"):
        copulars.score_test(normal_sample(np.random.default_rng(0), 50), margins="uniform")


@pytest.mark.parametrize("k", [2, 3])
def test_bootstrap_matches_a_plain_one(k):
    rng = np.random.default_rng(k)
    x = normal_sample(rng, 60, k, 0.8)
    result = copulars.score_test(x, rng=0)
    plain, table = [], np.sort(scipy_ranks(x[:, 0]))
    for draw in rng.multivariate_normal(np.zeros(k), result.correlation, (1500, 60)):
        y = table[draw.argsort(axis=0).argsort(axis=0)]
        plain.append(plain_statistics(y, y.T @ y / 60, True))
    for name, values in zip(("lm_t", "skew"), np.transpose(plain), strict=True):
        null = result[name].null_distribution
        assert stats.ks_2samp(null, values).pvalue > 0.001
        assert result[name].pvalue == (1 + np.sum(null >= result[name].statistic)) / 10_000


@pytest.mark.parametrize(
    ("transform", "options"),
    [
        (lambda x: x, {}),
        (lambda x: np.maximum(x, -0.5), {}),
        (lambda x: x.round(), {}),
        (stats.norm.cdf, {"margins": "uniform"}),
        (lambda x: x, {"robust_skew": True}),
    ],
    ids=["continuous", "floored", "rounded", "known margins", "robust"],
)
def test_bootstrap_size(transform, options):
    rng, pvalues = np.random.default_rng(1), []
    for x in transform(normal_sample(rng, 100_000, rho=0.8)).reshape(1000, 100, 2):
        result = copulars.score_test(x, n_resamples=19, rng=rng, workers=1, **options)
        pvalues.append([result[name].pvalue for name in COMPONENTS])
    # Three standard errors of a 5% rate in 1,000 samples.
    assert np.mean(np.array(pvalues) <= 0.05, axis=0) == pytest.approx(0.05, abs=0.021)


def test_robust_skew_allows_a_symmetric_t():
    rng, rejections = np.random.default_rng(2), []
    for _ in range(600):
        x = normal_sample(rng, 500, rho=0.9) / np.sqrt(rng.chisquare(5, (500, 1)))
        results = (
            copulars.score_test(x, method="asymptotic", robust_skew=r) for r in (False, True)
        )
        rejections.append([result["skew"].pvalue <= 0.05 for result in results])
    plain, robust = np.mean(rejections, axis=0)
    assert plain > 0.15
    assert 0.015 < robust < 0.07


def test_heavy_ties_are_recentred_and_the_statistic_is_kept():
    x = np.maximum(normal_sample(np.random.default_rng(3), 3000, rho=0.9), -0.5)
    result = copulars.score_test(x, n_resamples=499, rng=0)
    limit = copulars.score_test(x, method="asymptotic")
    assert result.statistic == limit.statistic
    assert limit.pvalue < 1e-6
    assert "enough ties" in limit.summary()
    assert result.pvalue > 0.05
    assert result["lm_t"].null_distribution.mean() < 3
    assert result["lm_t"].recentred < result["lm_t"].statistic / 5


def test_auto_depends_on_size_and_ties():
    x = normal_sample(np.random.default_rng(4), 31_000)
    small, large = copulars.score_test(x[:100], rng=0), copulars.score_test(x, rng=0)
    assert (small.method, small.n_resamples, small.seed) == ("bootstrap", 9999, 0)
    assert (large.method, large.n_resamples, large.seed) == ("asymptotic", 0, None)
    tied = copulars.score_test(x.round(), rng=0)
    assert (tied.method, tied.n_resamples) == ("bootstrap", 999)


@pytest.mark.parametrize(("sign", "wording"), [(1, "low values come"), (-1, "high values come")])
def test_summary_names_the_side_of_an_asymmetry(sign, wording):
    rng = np.random.default_rng(5)
    clayton = -rng.exponential(size=(2000, 2)) / rng.gamma(1.0, size=(2000, 1))
    summary = copulars.score_test(sign * clayton, method="asymptotic").summary()
    assert wording in " ".join(summary.split())


def test_failed_resamples_are_counted_and_warned_of():
    x = np.column_stack([np.arange(8), [0, 1, 2, 4, 3, 5, 6, 7]])
    with pytest.warns(RuntimeWarning, match="resamples failed"):
        result = copulars.score_test(x, n_resamples=999, rng=0)
    assert result.n_failed + len(result["skew"].null_distribution) == result.n_resamples == 999
