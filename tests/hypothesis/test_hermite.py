import itertools
import math

import numpy as np
import pytest

import copulars


def plain_hermite(y, order):
    """The statistic and z values of one order, from the polynomials' full covariance matrix."""
    (n, k), p = y.shape, np.corrcoef(y.T)
    q = np.linalg.inv(p)
    x = y @ q

    def polynomial(a):
        if not a:
            return 1.0
        i, rest = a[0], a[1:]
        lower = (q[i, j] * polynomial(rest[:s] + rest[s + 1 :]) for s, j in enumerate(rest))
        return x[:, i] * polynomial(rest) - sum(lower)

    def permanent(a, b):
        return q[a, np.array(list(itertools.permutations(b)))].prod(axis=1).sum()

    terms = [a for a in itertools.combinations_with_replacement(range(k), order) if a[0] != a[-1]]
    e = np.zeros((len(terms), k))
    for row, a in enumerate(terms):
        for column in range(k):
            if a.count(column) == order - 1:
                e[row, column] = q[a[0], a[-1]] / order
    covariance = np.array([[permanent(a, b) for a in terms] for b in terms])
    covariance += math.factorial(order) * e @ p**order @ e.T
    means = np.array([polynomial(a).mean() for a in terms])
    return n * means @ np.linalg.solve(covariance, means), means * np.sqrt(n / np.diag(covariance))


@pytest.mark.parametrize(("k", "order"), [(2, 6), (3, 5), (4, 4)])
def test_statistics_match_the_full_covariance(k, order):
    rng = np.random.default_rng(k)
    x = (rng.standard_t(5, (150, k)) @ rng.uniform(-1, 1, (k, k))).round(1)
    result = copulars.hermite_test(x, order=order, method="asymptotic")
    total = 0
    for d in range(3, order + 1):
        statistic, z = plain_hermite(copulars.gaussian_ranks(x), d)
        assert result[f"order_{d}"].statistic == pytest.approx(statistic, rel=1e-6)
        assert result.terms["z"][result.terms["order"] == d] == pytest.approx(z, abs=1e-8)
        total += statistic
    assert result.statistic == pytest.approx(total, rel=1e-6)


@pytest.mark.parametrize(("k", "df"), [(2, 5), (3, 19)])
def test_degrees_of_freedom(k, df):
    x = np.random.default_rng(0).standard_normal((50, k))
    assert copulars.hermite_test(x, method="asymptotic").df == df


def test_nearly_identical_columns_are_tested():
    x = np.random.default_rng(0).standard_normal((2000, 2)) @ [[1, 1], [0, 0.01]]
    assert copulars.hermite_test(x, n_resamples=99, rng=0).pvalue > 0.01


@pytest.mark.parametrize("floor", [-np.inf, -0.5])
def test_bootstrap_size(floor):
    rng = np.random.default_rng(1)
    samples = np.maximum(rng.standard_normal((1000, 80, 2)) @ [[1, 0.8], [0, 0.6]], floor)
    pvalues = [copulars.hermite_test(x, n_resamples=19, rng=rng, workers=1).pvalue for x in samples]
    assert np.mean(np.array(pvalues) <= 0.05) == pytest.approx(0.05, abs=0.021)


def test_limits_refuse_at_once():
    x = np.random.default_rng(0).standard_normal((200, 100))
    with pytest.raises(ValueError, match="polynomials, above the limit"):
        copulars.hermite_test(x)
    with pytest.raises(ValueError, match="order must be from 3 to 8"):
        copulars.hermite_test(x[:, :2], order=9)
