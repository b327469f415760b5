import itertools

import numpy as np
import pytest
from scipy import stats

from copulars import copulas, independence_test


def distance(x):
    below = x[None] <= x[:, None]
    return np.sum((below.all(axis=2).mean(axis=1) - below.mean(axis=1).prod(axis=1)) ** 2)


@pytest.mark.parametrize("name", ["t2_n250", "t2_n250_ties", "t4_n300"])
def test_statistics_match_their_formulas(name, reference_sample):
    x = reference_sample(name)
    n, dim = x.shape
    result = independence_test(x, n_resamples=9)
    expected = sum(distance(x[:, pair]) for pair in itertools.combinations(range(dim), 2))
    assert result.statistic == pytest.approx(expected + (distance(x) if dim > 2 else 0))
    scores = stats.zscore(stats.norm.ppf(stats.rankdata(x, axis=0) / (n + 1)))
    for component, values in (("correlation", scores), ("volatility", scores**2)):
        expected = n * np.sum(np.triu(np.corrcoef(values.T), 1) ** 2)
        assert result[component].statistic == pytest.approx(expected)


def test_a_two_by_two_table_gets_its_exact_pvalue():
    x = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [10, 5, 5, 10], axis=0)
    result = independence_test(x, n_resamples=19_999, rng=0)
    exact = stats.fisher_exact([[10, 5], [5, 10]])[1]
    assert result["correlation"].pvalue == pytest.approx(exact, abs=0.008)
    assert result["volatility"].pvalue == 1


def test_the_null_has_its_limiting_mean():
    result = independence_test(np.random.default_rng(0).random((2000, 2)), rng=0)
    assert result["cvm"].null_distribution.mean() == pytest.approx(1 / 36, rel=0.06)


def test_dependence_without_correlation_is_found():
    x = np.random.default_rng(1).standard_normal((500, 3))
    x[:, 2] = np.copysign(x[:, 2], x[:, 0] * x[:, 1])
    assert independence_test(x, n_resamples=99, rng=0).pvalue == 0.01
    heavy = copulas.StudentT(0.0, 1).sample(500, rng=0)
    result = independence_test(np.r_[heavy, heavy * [1, -1] + [0, 1]], rng=0)
    assert result["volatility"].pvalue == 0.001
    assert "sizes of the moves are linked" in " ".join(result.summary().split())


def test_row_order_and_workers_change_nothing():
    x = np.random.default_rng(2).integers(5, size=(200, 3))
    first, second = (
        independence_test(data, rng=1, workers=workers) for data, workers in ((x, 1), (x[::-1], 3))
    )
    assert first.to_dict() == second.to_dict()
