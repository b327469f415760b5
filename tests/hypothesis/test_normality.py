import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import chi2

from copulars import copulas, gaussian_ranks, normality_test


def statistics(x, **options):
    result = normality_test(x, n_resamples=1, **options)
    return [component.statistic for component in result.components.values()]


def by_definition(x):
    n, k = x.shape
    z = np.linalg.solve(np.linalg.cholesky(np.cov(x.T, bias=True)), (x - x.mean(axis=0)).T).T
    radii, shares = np.sort((z**2).sum(axis=1)), (np.arange(n) + 0.5) / n
    pairs = np.exp(-cdist(z, z, "sqeuclidean") / 2).mean()
    return [
        n * (pairs - 2 ** (1 - k / 2) * np.exp(-radii / 4).mean() + 3 ** (-k / 2)),
        -n - 2 * shares @ (chi2.logcdf(radii, k) + chi2.logsf(radii[::-1], k)),
        1 / (12 * n) + np.sum((chi2.cdf(radii, k) - shares) ** 2),
        np.mean((z @ z.T) ** 3),
    ]


def test_exact_case():
    i = np.arange(1.0, 51)
    x = np.column_stack([np.sin(i), np.sin(i) / 2 + np.cos(i**2)])
    expected = [1.076623634, 6.230504030, 1.259464150, 0.125485198]
    assert statistics(x, margins="normal") == pytest.approx(expected, abs=1e-8)
    assert statistics(x * [1e-200, 1e200], margins="normal") == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("columns", [2, 3, 4, 7])
def test_statistics_follow_their_definitions(columns):
    x = np.random.default_rng(columns).standard_t(2.5, (600, columns)).cumsum(axis=1)
    assert statistics(x, margins="normal") == pytest.approx(by_definition(x), rel=1e-8)
    assert statistics(x) == pytest.approx(by_definition(gaussian_ranks(x)), rel=1e-8)


def test_ranks_ignore_the_margins_and_raw_data_do_not():
    x = copulas.Gaussian(0.5).sample(300, rng=1)
    assert normality_test(x, n_resamples=99, rng=0).pvalue > 0.05
    raw = normality_test(x, margins="normal", n_resamples=99, rng=0)
    assert raw.pvalue == 0.01
    assert "Multivariate normality is rejected" in raw.summary()


def test_a_row_at_the_centre_and_a_far_outlier_stay_finite():
    x = np.random.default_rng(0).standard_normal((2001, 3))
    x[0], x[1] = 0, 1e6
    assert np.isfinite(statistics(x, margins="normal")).all()
    ranks = np.column_stack([np.arange(21), (np.arange(21) * 4 + 12) % 21])
    assert ranks[10].tolist() == [10, 10]
    assert np.isfinite(statistics(ranks)).all()


def test_bhep_has_a_limit_and_can_be_left_out():
    x = np.random.default_rng(0).standard_normal((20_001, 3))
    with pytest.raises(ValueError, match="bhep=False"):
        normality_test(x)
    assert normality_test(x, bhep=False, n_resamples=1).headline == "anderson_darling"


@pytest.mark.parametrize("margins", ["ranks", "normal"])
def test_dependent_columns_are_named(margins):
    a, b = np.random.default_rng(0).standard_normal((2, 50))
    with pytest.raises(ValueError, match="'twice' is perfectly dependent"):
        normality_test({"a": a, "b": b, "twice": 2 * a}, margins=margins)
