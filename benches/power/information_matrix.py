"""Rejections at the 5% level by the information matrix test's chi-squared limit.

Samples are simulated. Power is given as it stands, and at the critical value of a 5% size.
"""

import numpy as np
from scipy.special import chdtri

import copulars
from benches.shared import print_header, print_row, study_arguments
from benches.size.gof import member

# The null family, rows, Kendall's tau, and the other families from which data are drawn.
DESIGNS = [
    ("gaussian", 200, 0.5, ["clayton", "frank", "gumbel"]),
    ("gaussian", 1000, 0.25, ["clayton", "frank", "gumbel"]),
    ("clayton", 200, 0.5, ["frank"]),
    ("clayton", 1000, 0.25, ["gaussian"]),
]
VARIANCES = ["sample", "model"]


def statistics(x: np.ndarray, null: str) -> list[float]:
    options = {"method": "asymptotic", "workers": 1, "progress": False}
    test = copulars.information_matrix_test
    return [test(x, null, variance=variance, **options).statistic for variance in VARIANCES]


def main() -> None:
    arguments = study_arguments(__doc__, samples=1000).parse_args()
    rng = np.random.default_rng(arguments.seed)
    print_header("null", "rows", "tau", "data", *VARIANCES)
    for null, rows, tau, others in DESIGNS:
        for family in [null, *others]:
            copula = member(family, tau)
            samples = (copula.sample(rows, rng=rng) for _ in range(arguments.samples))
            values = np.array([statistics(x, null) for x in samples])
            cells = [f"{100 * share:.1f}" for share in np.mean(values > chdtri(1, 0.05), axis=0)]
            if family == null:
                critical = np.quantile(values, 0.95, axis=0)
            else:
                adjusted = 100 * np.mean(values > critical, axis=0)
                cells = [f"{a} / {b:.1f}" for a, b in zip(cells, adjusted, strict=True)]
            print_row(null, f"{rows:,}", tau, family, *cells)


if __name__ == "__main__":
    main()
