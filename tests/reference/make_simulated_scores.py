"""Writes simulated_scores.json from the formulas in the docs, with NumPy and SciPy alone.

Run it as a script. It imports nothing of copulars, so that it can check the package.
"""

import json
from itertools import combinations, combinations_with_replacement
from math import factorial, prod
from pathlib import Path

import numpy as np
from scipy import stats

HERE = Path(__file__).parent
SAMPLES = ("gauss2_neg_n200", "clayton2_n300", "t2_n250_ties", "t4_n300")
PANEL_CASES = {
    "default": {},
    "three_columns": {"columns": ["signal", "ret", "size"]},
    "paper": {"correlation": "pooled", "hac": "bartlett", "lags": 5},
    "within": {"within": "sector"},
    "within_small_groups": {"within": "sector", "min_obs": 10, "correlation": "pooled"},
}


def gaussian_ranks(x):
    return stats.zscore(stats.norm.ppf(stats.rankdata(x, axis=0) / (len(x) + 1)))


def mean_scores(y, p):
    k, x = len(p), y @ np.linalg.inv(p)
    r = (x * y).sum(axis=1)
    s = r**2 / 4 - (k + 2) * r / 2 + k * (k + 2) / 4
    s += (3 * (y**2 - 1) - x * (y**3 - 3 * y)).sum(axis=1) / 4
    return np.column_stack([s, x * (r[:, None] - y**2 - k - 1) + 2 * y]).mean(axis=0)


def mean_polynomials(y, p):
    """By Wick's expansion: a product, less each pairing of its factors."""
    q = np.linalg.inv(p)
    scale = np.sqrt(np.diag(q))
    x, r = y @ q / scale, q / np.outer(scale, scale)
    means = []
    for order in (3, 4):
        for term in combinations_with_replacement(range(len(p)), order):
            value = x[:, term].prod(axis=1)
            for i, j in combinations(range(order), 2):
                rest = [term[slot] for slot in range(order) if slot not in (i, j)]
                both_pairs = r[rest[0], rest[1]] / 2 if order == 4 else 0
                value -= r[term[i], term[j]] * (x[:, rest].prod(axis=1) - both_pairs)
            if len(set(term)) > 1:
                means.append(
                    value.mean() / prod(factorial(term.count(j)) for j in set(term)) ** 0.5
                )
    return np.array(means)


def five_statistics(n, means, kurtosis_variance, skewness_variance):
    lm_t = n * means[0] ** 2 / kurtosis_variance
    kt_t = lm_t if means[0] > 0 else 0.0
    skew = n * means[1:] @ np.linalg.solve(skewness_variance, means[1:])
    return {"lm_t": lm_t, "kt_t": kt_t, "skew": skew, "lm_at": lm_t + skew, "kt_at": kt_t + skew}


def score_test(x):
    y = gaussian_ranks(x)
    (n, k), p = y.shape, np.corrcoef(y, rowvar=False)
    q, means = np.linalg.inv(p), mean_scores(y, p)
    c, d = (q * p**3).sum(axis=1), q * (1 - p**2)
    var_s = k * (k + 2) / 2 - 15 * k / 8 + 3 / 8 * c.sum() + 3 / 32 * (c - 1) @ p**4 @ (c - 1)
    var_m = 2 * k * q + 2 * q * p**2 - 4 * np.eye(k) + 2 / 3 * d @ p**3 @ d
    found = five_statistics(n, means, var_s, var_m)
    pvalues = {
        "lm_t": stats.chi2.sf(found["lm_t"], 1),
        "skew": stats.chi2.sf(found["skew"], k),
        "kt_at": stats.chi2.sf(found["kt_at"], [k, k + 1]).mean(),
    }
    return {"statistic": found, "pvalue": pvalues, "mean_scores": means.tolist()}


def long_run(series, size, hac, lags):
    """The covariance, and the number of cosines for a joint test of `size` moments."""
    n, centred = len(series), series - series.mean(axis=0)
    if hac == "bartlett":
        weights = np.maximum(1 - np.abs(np.subtract.outer(range(n), range(n))) / (lags + 1), 0)
        return centred.T @ weights @ centred / n, None
    terms = min(n - 1, max(int(0.4 * n ** (2 / 3)), size + 6))
    waves = np.cos(np.pi * np.outer(np.arange(1, terms + 1), np.arange(n) + 0.5) / n)
    transforms = np.sqrt(2 / n) * waves @ centred
    return transforms.T @ transforms / terms, terms


def joint_pvalue(statistic, size, terms):
    if terms is None:
        return stats.chi2.sf(statistic, size)
    return stats.f.sf(statistic * (terms - size + 1) / (terms * size), size, terms - size + 1)


def panel_test(
    table,
    columns=("signal", "ret"),
    within=None,
    correlation="per_date",
    hac="cosine",
    lags=None,
    min_obs=20,
):
    """Without debiasing, which is random."""
    values = np.column_stack([table[name] for name in columns])
    labels = table[within] if within else np.zeros(len(table))
    is_complete = ~np.isnan(values).any(axis=1) & ~np.isnan(labels)
    dates = []
    for date in np.unique(table["date"]):
        rows = is_complete & (table["date"] == date)
        groups = [values[rows & (labels == label)] for label in np.unique(labels[rows])]
        dates.append([gaussian_ranks(group) for group in groups if len(group) >= min_obs])

    def by_date(function):
        return np.array(
            [np.average([function(y) for y in ys], 0, [len(y) for y in ys]) for ys in dates]
        )

    pooled = by_date(lambda y: np.corrcoef(y, rowvar=False)).mean(axis=0)

    def at(y):
        return pooled if correlation == "pooled" else np.corrcoef(y, rowvar=False)

    scores, n, k = by_date(lambda y: mean_scores(y, at(y))), len(dates), len(columns)
    covariance, terms = long_run(scores, k, hac, lags)
    found = five_statistics(n, scores.mean(axis=0), covariance[0, 0], covariance[1:, 1:])
    pvalues = {name: joint_pvalue(found[name], m, terms) for name, m in (("lm_t", 1), ("skew", k))}

    polynomials = by_date(lambda y: mean_polynomials(y, at(y)))
    means = polynomials.mean(axis=0)
    covariance, terms = long_run(polynomials, len(means), hac, lags)
    found["hermite"] = n * means @ np.linalg.solve(covariance, means)
    pvalues["hermite"] = joint_pvalue(found["hermite"], len(means), terms)
    return {
        "nobs": sum(len(y) for ys in dates for y in ys),
        "correlation": pooled[0, 1],
        "statistic": found,
        "pvalue": pvalues,
        "mean_scores": scores.mean(axis=0).tolist(),
        "mean_polynomials": means.tolist(),
    }


def simulate_panel(path):
    """A skewed t market with sectors of 30, 24 and 14 assets, ties and gaps."""
    rng = np.random.default_rng(0)
    date, asset = np.divmod(np.arange(24 * 68), 68)
    sector, mixing = np.searchsorted([30, 54], asset, "right"), 9 / rng.chisquare(9, (len(date), 1))
    normals = rng.standard_normal((len(date), 3)) @ [[1, 0.3, 0.5], [0, 1, -0.2], [0, 0, 1]]
    values = np.sqrt(mixing) * normals - 0.2 * mixing + rng.normal(0, 0.6, (24, 3, 3))[date, sector]
    values[:, 0] = values[:, 0].round(1)
    table = np.column_stack([date, sector, values.round(3)])
    table[:, 1:][rng.random((len(date), 4)) < 0.02] = np.nan
    np.savetxt(path, table, "%g", ",", header="date,sector,signal,ret,size", comments="")


if __name__ == "__main__":
    panel_path = HERE / "simulated_panel.csv"
    if not panel_path.exists():
        simulate_panel(panel_path)
    panel = np.genfromtxt(panel_path, delimiter=",", names=True)
    samples = {
        name: np.loadtxt(HERE / f"{name}.csv", delimiter=",", skiprows=1) for name in SAMPLES
    }
    content = {
        "score_test": {name: score_test(x) for name, x in samples.items()},
        "panel_test": {
            name: {"options": options, **panel_test(panel, **options)}
            for name, options in PANEL_CASES.items()
        },
    }
    (HERE / "simulated_scores.json").write_text(json.dumps(content, indent=1) + "\n")
