import json
import pickle

import numpy as np
import pytest
from scipy.stats import norm

from copulars import conditional_covariance_test, copulas, gaussian_ranks, power
from copulars._hypothesis.conditional_covariance.asymptotics import (
    block_functions,
    mean_shift,
    sds_on_ranks,
)

INDEX = np.arange(1.0, 51)
EXACT = np.column_stack([np.sin(INDEX), np.sin(INDEX) / 2 + np.cos(INDEX**2)])
SHARE = 0.1980896160


def statistics(x, **options):
    result = conditional_covariance_test(x, n_resamples=1, **options)
    return np.array([component.statistic for component in result.components.values()])


def blocks(x, loading):
    cuts = [int(len(x) * SHARE), int(len(x) * (1 - SHARE))]
    return [np.cov(rows.T, bias=True) for rows in np.split(x[np.argsort(x @ loading)], cuts)]


def test_exact_case():
    expected = [0.573685146, 0.385240129, 0.521244441, 1.217320100, 1.018687199, 0.903945054]
    assert statistics(EXACT, margins="normal") == pytest.approx(expected, abs=1e-8)
    assert statistics(1e200 * EXACT, margins="normal") == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("loading", [(2.0, -1.0), (0.3, 1.0), (1.0, 0.0)])
def test_any_loading_follows_the_formula(loading):
    x = EXACT * [3, 0.01] + [100, -4]
    covariance = np.cov(x.T, bias=True)
    (v1, r), (_, v2) = covariance
    c1, c2 = covariance @ loading
    vy = np.dot(loading, [c1, c2])
    terms = [(c1 * c2 / vy) ** 2, (c1**2 * v2 + 2 * r * c1 * c2 + c2**2 * v1) / vy]
    terms.append(v1 * v2 + 2 * r * c1 * c2 / vy)
    (c_1, c_2, c_3) = block_functions((1, -2, 1)).variances
    variance = np.dot(terms, [c_1 - 4 * c_2 + c_3, c_2 - c_3, c_3])
    r1, r2, r3 = (block[0, 1] for block in blocks(x, loading))
    found = statistics(x, margins="normal", loading=loading)[0]
    assert found == pytest.approx(np.sqrt(50 / variance) * (r1 - 2 * r2 + r3), rel=1e-7)


def test_matrices_for_many_columns():
    x, loading = copulas.StudentT(0.4, 5, dim=5).sample(333, rng=0), [1, 2, -1, 0, 0.5]
    for margins, values in (("ranks", gaussian_ranks(x)), ("normal", 7 * x)):
        result = conditional_covariance_test(7 * x, loading=loading, margins=margins, n_resamples=9)
        assert list(result.components) == ["both", "left", "right"]
        for name, expected in zip(result.covariances, blocks(values, loading), strict=True):
            sd = np.sqrt(np.diag(expected))
            assert result.covariances[name] == pytest.approx(expected, abs=1e-12)
            assert result.correlations[name] == pytest.approx(expected / np.outer(sd, sd))


def test_many_normal_columns_give_standard_normal_statistics():
    copula = copulas.Gaussian([[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]])
    options = {"test": "conditional_covariance", "margins": "normal", "loading": [1, -2, 0.5]}
    null = power.critical_values(copula, 600, n_samples=2000, rng=0, **options).statistics
    assert [values.std() for values in null.values()] == pytest.approx([1, 1, 1], abs=0.05)


@pytest.mark.parametrize(
    ("rho", "expected"),
    [
        (0, [0.8266, 0.8127, 0.9554]),
        (0.5, [1.0098, 1.0161, 0.9906]),
        (0.8, [0.7197, 0.7014, 1.0405]),
    ],
)
def test_limiting_spread_on_ranks(rho, expected):
    assert sds_on_ranks(rho, np.ones(2))[[0, 1, 3]] == pytest.approx(expected, abs=2e-4)


def test_limit_for_an_uneven_loading_matches_the_bootstrap():
    x, loading = copulas.Gaussian(0.4).sample(3000, rng=0), np.array([1, -0.4])
    result = conditional_covariance_test(x, loading=loading, n_resamples=2000, rng=0)
    spread = [component.null_distribution.std() for component in result.components.values()]
    sds = sds_on_ranks(np.corrcoef(gaussian_ranks(x).T)[0, 1], loading)
    assert spread == pytest.approx(sds, rel=0.06)
    limit = conditional_covariance_test(x, loading=loading, method="asymptotic")
    assert limit.pvalue == pytest.approx(2 * norm.sf(abs(result.statistic) / sds[0]))


@pytest.mark.parametrize(("rho", "loading"), [(0.3, (1, 1)), (-0.3, (1, -1)), (-0.8, (1, 0.3))])
def test_alternatives_mean_what_they_say(rho, loading):
    x = copulas.StudentT(rho, 2).sample(3000, rng=1)
    heavier, lighter = (
        conditional_covariance_test(x, loading=loading, alternative=side, n_resamples=99, rng=0)
        for side in ("heavier", "lighter")
    )
    for name in ("both", "both_decorrelated"):
        assert heavier[name].pvalue == 0.01
        assert lighter[name].pvalue == 1
    assert "tails are heavier" in heavier.summary()


def test_among_many_uncorrelated_columns_heavy_tails_lower_the_statistic():
    x = copulas.StudentT(0.0, 3, dim=15).sample(2000, rng=0)
    result = conditional_covariance_test(x, alternative="heavier", n_resamples=39, rng=0)
    assert result.statistic < 0
    assert result.pvalue == 1 / 40


@pytest.mark.parametrize(("rho", "a2"), [(0.5, 1.0), (-0.5, 0.3), (0.2, -0.6)])
def test_the_mean_shift_is_the_covariance_with_the_kurtosis_score(rho, a2):
    correlation, loading = np.array([[1, rho], [rho, 1]]), np.array([1, a2])
    spread, cut = np.sqrt(loading @ correlation @ loading), norm.ppf(SHARE)
    e, b = correlation @ loading / spread, np.array([a2, -1]) * np.sqrt(1 - rho**2) / spread
    v = np.linspace(-9, 9, 36_001)[:, np.newaxis]
    w, masses = np.polynomial.hermite_e.hermegauss(5)
    weights = norm.pdf(v) * 0.0005 * masses / masses.sum()
    y = np.multiply.outer(e, v) + np.multiply.outer(b, w[np.newaxis])
    x, r = (y - rho * y[::-1]) / (1 - rho**2), v**2 + w**2
    score = r**2 / 4 - 2 * r + 2 + (3 * (y**2 - 1) - x * (y**3 - 3 * y)).sum(axis=0) / 4
    tail, psi = norm.pdf(cut) / SHARE, 0
    for low, high, mean, weight in [(-9, cut, -tail, 1), (cut, -cut, 0, -2), (-cut, 9, tail, 1)]:
        centred, inside = np.clip(v, low, high) - mean, (low < v) & (v < high)
        mixed = (e @ b[::-1]) * centred * w + b.prod() * (w**2 - 1)
        psi += weight * (e.prod() * centred**2 + inside * mixed) / (norm.cdf(high) - norm.cdf(low))
    expected = np.sum(psi * score * weights)
    assert mean_shift(correlation, loading, np.ones(2)) == pytest.approx(expected, abs=2e-3)


def test_light_tails_are_called_light():
    result = conditional_covariance_test(copulas.Frank(5.0).sample(2000, rng=0), n_resamples=99)
    assert "tails are lighter" in result.summary()


@pytest.mark.parametrize("margins", ["ranks", "normal"])
def test_row_order_and_workers_change_nothing_even_with_ties(margins):
    x = np.round(norm.ppf(copulas.Gaussian(0.5).sample(120, rng=0)))
    options = {"margins": margins, "n_resamples": 99, "rng": 3}
    result = conditional_covariance_test(x, workers=1, **options)
    assert conditional_covariance_test(x[::-1], workers=3, **options).to_dict() == result.to_dict()
    assert json.loads(json.dumps(pickle.loads(pickle.dumps(result)).to_dict(), allow_nan=False))


def test_tied_rows_share_the_places_at_a_cut():
    x = np.round(norm.ppf(copulas.Gaussian(0.5).sample(200, rng=0)))
    plain, swapped = (statistics(values, margins="normal")[:3] for values in (x, x[:, ::-1]))
    assert plain == pytest.approx(swapped, abs=1e-12)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (EXACT[:12], {}, "too few rows"),
        (EXACT, {"loading": [1, 2, 3]}, "each of the 2 columns"),
        (EXACT, {"loading": [0, 0]}, "differ from zero"),
        (EXACT, {"loading": [1, np.nan]}, "finite"),
        (EXACT, {"alternative": "greater"}, "heavier"),
        (EXACT[:, [0, 0]], {}, "perfectly dependent"),
        (EXACT[:, [0, 0]], {"margins": "normal"}, "perfectly dependent"),
        (np.column_stack([EXACT, np.cos(INDEX)]), {"method": "asymptotic"}, "two columns"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        conditional_covariance_test(x, **options)
