"""Rejection rates of `gmm.validity_test` at the 5% level, on simulated data."""

import numpy as np
from scipy import stats

from benches.shared import print_header, print_row, rejection_percentages, study_arguments
from copulars import copulas, gmm

FRANK = copulas.Frank.from_tau(0.4)
NORMAL = copulas.Gaussian.from_tau(0.4)
CLAYTON = copulas.Clayton.from_tau(0.4)
MARGINS = {
    "common mean": (stats.norm(), gmm.Margin("norm", loc="mu", scale=1)),
    "exponential, common mean": (stats.expon(), gmm.Margin("expon", scale="mu")),
    "two means": (stats.norm(), gmm.Margin("norm", scale=1)),
    "two means, two sds": (stats.norm(), gmm.Margin("norm")),
    "t(5), all free": (stats.t(5), gmm.Margin("t", start={"df": 5, "loc": 0, "scale": 1})),
}
# The margins, the fitted family, the true copula, and the share of --samples to draw.
DESIGNS = [
    ("common mean", "frank", FRANK, 1),
    ("exponential, common mean", "frank", FRANK, 1),
    ("two means", "frank", FRANK, 1),
    ("two means, two sds", "frank", FRANK, 1),
    ("common mean", "gaussian", NORMAL, 1),
    ("two means", "frank", NORMAL, 1),
    ("two means, two sds", "frank", NORMAL, 0.1),
    ("two means", "frank", CLAYTON, 0.05),
    ("two means", "frank", copulas.Frank.from_tau(0.02), 0.5),
    ("two means, two sds", "clayton", CLAYTON, 0.25),
    ("t(5), all free", "frank", FRANK, 0.25),
]


def main():
    parser = study_arguments(__doc__, samples=1000)
    parser.add_argument("--rows", type=int, default=500)
    parser.add_argument("--designs", type=int, nargs="+", default=range(len(DESIGNS)))
    options = parser.parse_args()
    print_header("Margins", "Fitted", "True", "Samples", "df", "joint %", "copula %", "Failed")
    for index in options.designs:
        name, family, truth, share = DESIGNS[index]
        (distribution, margin), rng = MARGINS[name], np.random.default_rng([options.seed, index])
        pvalues, dfs, failed = [], [], 0
        for _ in range(max(round(share * options.samples), 1)):
            x = distribution.ppf(truth.sample(options.rows, rng=rng))
            result = gmm.validity_test(x, margin, family)
            pvalues.append([result.pvalue, result.components.get("copula", result).pvalue])
            dfs.append(result.df)
            failed += not result.converged
        joint, alone = rejection_percentages(pvalues)
        true = f"{truth.family}, tau {truth.kendall_tau():.2g}"
        alone = alone if "copula" in result else "-"
        print_row(name, family, true, len(pvalues), int(np.median(dfs)), joint, alone, failed)


if __name__ == "__main__":
    main()
