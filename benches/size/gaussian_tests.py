"""Size in % of the 20/60/20, normality and extended Hermite tests, on simulated Gaussian ranks."""

import numpy as np

import copulars
from benches.shared import (
    equicorrelated,
    print_header,
    print_row,
    rejection_percentages,
    study_arguments,
)

# With these few resamples a p-value of exactly 5% exists.
TESTS = {
    "conditional_covariance": (copulars.conditional_covariance_test, {"n_resamples": 39}),
    "normality": (copulars.normality_test, {"n_resamples": 19}),
    "extended": (copulars.hermite_test, {"extended": True, "n_resamples": 19}),
}
DESIGNS = [
    (50, 2, 0.0, None),
    (200, 2, 0.8, None),
    (80, 2, 0.5, "middle"),
    (80, 2, 0.5, "rounded"),
    (80, 4, 0.3, "middle"),
]


def pvalues(test, options, design, arguments):
    """By component."""
    rows, columns, rho, ties = design
    rng = np.random.default_rng([arguments.seed, DESIGNS.index(design)])
    options = {**options, "rng": rng, "workers": arguments.workers}
    if ties in (None, "middle"):
        copula = copulars.copulas.Gaussian(rho, dim=columns)
        options |= {"n_samples": arguments.samples, "null": False, "ties": 0.3 if ties else 0.0}
        return copulars.power.simulate(copula, rows, test=test, **options).pvalues
    x = equicorrelated(rng, (arguments.samples, rows, columns), rho)
    results = [test(sample, **options) for sample in x.round()]
    return {name: [result[name].pvalue for result in results] for name in results[0].components}


def main():
    parser = study_arguments(__doc__, samples=6000)
    parser.add_argument("--tests", nargs="+", choices=list(TESTS), default=list(TESTS))
    arguments = parser.parse_args()
    for name in arguments.tests:
        print(f"\n{name}\n")
        for design in DESIGNS:
            if name == "extended" and design[1] > 2:
                continue
            found = pvalues(*TESTS[name], design, arguments)
            if design == DESIGNS[0]:
                components = list(found)
                print_header("rows", "columns", "rho", "ties", *components)
            sizes = rejection_percentages(zip(*found.values(), strict=True))
            blanks = [""] * (len(components) - len(sizes))
            print_row(*design[:3], design[3] or "none", *sizes, *blanks)


if __name__ == "__main__":
    main()
