"""What sharing null simulations does to p-values, on simulated Gaussian data.

The second table takes the quantiles of a pair's own bootstrap and shows the p-values in % that the
shared nulls give them, at the worst place: midway between nodes, with the most ties allowed.
The first shows the p-values of a scan as large as the S&P 500's, with zero returns and gaps.
"""

import numpy as np
from scipy.stats import kstest

import copulars
from benches.shared import print_header, print_row, study_arguments
from copulars._base.tasks import executing
from copulars._hypothesis.registry import read_spec
from copulars._pairwise.grid import MOST_TIE_EFFECT, STEP, shared_nodes
from copulars._pairwise.nulls import Nulls
from copulars._pairwise.observation import observe

LEVELS = np.array([0.05, 0.01, 0.001])
DESIGNS = [
    # test, component, rows, least and most rows of the scan, lower node, ties
    ("score", "kt_at", 250, None, 0, False),
    ("score", "kt_at", 250, None, 4, False),
    ("score", "kt_at", 250, None, 12, False),
    ("score", "kt_at", 112, (100, 124), 4, False),
    ("score", "kt_at", 250, None, 4, True),
    ("score", "kt_at", 250, None, 12, True),
    ("score", "kt_t", 1257, None, 4, True),
    ("hermite", "hermite", 112, (100, 124), 4, True),
    ("conditional_covariance", "both", 250, None, 8, True),
    ("normality", "bhep", 112, (100, 124), 4, True),
    ("normality", "anderson_darling", 112, (100, 124), 4, True),
]


def observed(x, spec):
    with executing(np.asfortranarray(x), None, 1, False, "") as executor:
        return observe(spec, None, np.array([[0, 1]]), 1, executor)


def worst_pair(rng, spec, rows, node, has_ties):
    """A pair midway between two nodes, with as many zeros as still share."""
    rho = np.tanh(STEP * (node + 0.5))
    while True:
        x = copulars.copulas.Gaussian(rho).sample(rows, rng=rng) - 0.5
        for share in np.arange(0.3, 0, -0.005) if has_ties else [0.0]:
            tied = x * (np.abs(x) > share / 2)
            seen = observed(tied, spec)
            if seen.tie_effect[0] <= MOST_TIE_EFFECT * (1 - seen.correlation[0] ** 2):
                break
        if abs(np.arctanh(seen.correlation[0]) / STEP - node - 0.5) < 0.1:
            return tied, seen


def interpolation_errors(arguments):
    rng = np.random.default_rng(arguments.seed)
    print_header("component", "rows", "rho", "zeros", *(f"true {100 * p:g}" for p in LEVELS))
    for test, component, rows, sizes, node, has_ties in DESIGNS:
        spec = read_spec(test, 2, {})
        index, count = (
            spec.index(component),
            arguments.samples // (1 if test == "score" else 3),
        )
        x, seen = worst_pair(rng, spec, rows, node, has_ties)
        own = getattr(copulars, f"{test}_test")(x, n_resamples=count, rng=rng, workers=1)
        tails = LEVELS / (1 if spec.sides[index] else 2)
        seen = seen[np.zeros(len(LEVELS) + 2, dtype=int)]
        seen.statistics[2:, index] = np.quantile(own[component].null_distribution, 1 - tails)
        seen.nobs[:2] = sizes or rows
        nulls = Nulls(seen, spec, shared_nodes(seen, spec, True), arguments.seed)
        with executing(None, None, arguments.workers, False, "") as executor:
            nulls.simulate(nulls.node_resamples + count, nulls.own_resamples, executor)
        pvalues = nulls.pvalues(np.full(len(seen), index))[0][2:]
        shown_rows = f"{rows} in {sizes[0]} to {sizes[1]}" if sizes else rows
        facts = (shown_rows, f"{seen.correlation[0]:.2f}", f"{np.mean(x == 0):.0%}")
        print_row(f"`{component}`", *facts, *(f"{100 * p:.3g}" for p in pvalues))


def uniformity(arguments):
    rng = np.random.default_rng(arguments.seed)
    levels = (0.5, 0.05, 0.01, 0.001)
    print_header("data", "pairs", *(f"p <= {p:g}" for p in levels), "KS distance", "rejected")
    for name, most_loading, is_rough in (("independent", 0, False), ("one factor", 0.8, True)):
        loadings = most_loading * rng.uniform(0.4, 1, 452)
        noise = np.sqrt(1 - loadings**2) * rng.standard_normal((1257, 452))
        x = loadings * rng.standard_normal((1257, 1)) + noise
        if is_rough:
            x *= np.abs(x) > rng.uniform(0, 0.05, 452)
            x[rng.random(x.shape) < 0.01] = np.nan
        result = copulars.pairwise_test(x, rng=rng, workers=arguments.workers)
        pvalues = result.pairs["pvalue"]
        shares = (f"{np.mean(pvalues <= level):.4f}" for level in levels)
        distance = f"{kstest(pvalues, 'uniform').statistic:.4f}"
        label = name + ", 2% zeros, 1% gaps" * is_rough
        print_row(label, f"{len(pvalues):,}", *shares, distance, result.n_rejected)


if __name__ == "__main__":
    arguments = study_arguments(__doc__, samples=600_000).parse_args()
    uniformity(arguments)
    print()
    interpolation_errors(arguments)
