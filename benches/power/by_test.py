"""Size-adjusted power in % of each test of a Gaussian copula, at the 5% level on simulated data."""

from benches.shared import print_header, print_row, study_arguments
from copulars import copulas, power

TESTS = [
    ({"test": "score"}, ["kt_at", "kt_t", "lm_t", "skew"]),
    ({"test": "hermite"}, ["hermite"]),
    ({"test": "hermite", "extended": True}, ["hermite"]),
    ({"test": "conditional_covariance"}, ["both", "both_decorrelated", "left", "right"]),
    ({"test": "normality"}, ["bhep", "anderson_darling", "mardia_skew"]),
    ({"test": "gof", "statistic": "cvm"}, ["cvm"]),
    ({"test": "gof", "statistic": "rosenblatt"}, ["rosenblatt"]),
    ({"test": "information_matrix"}, ["information"]),
    ({"test": "symmetry", "kind": "radial"}, ["radial"]),
]
ALTERNATIVES = {
    "t(8), rho 0": copulas.StudentT(0.0, 8),
    "t(8), rho 0.8": copulas.StudentT(0.8, 8),
    "asym. t(15)": copulas.AsymmetricT(0.3, 15, [-0.5, -0.5]),
    "Clayton": copulas.Clayton.from_tau(0.2),
    "Gumbel": copulas.Gumbel.from_tau(0.2),
    "Frank": copulas.Frank.from_tau(0.3),
    "t(20), 5 columns": copulas.StudentT(0.3, 20, dim=5),
}


def rates(copula, n, test, components, arguments):
    is_for_pairs = test.get("extended") or test.get("statistic") == "cvm"
    if copula.dim > 2 and (is_for_pairs or test["test"] == "information_matrix"):
        return [""] * len(components)
    settings = {"n_samples": arguments.samples, "rng": arguments.seed, "workers": arguments.workers}
    study = power.simulate(copula, n, method="size_adjusted", **test, **settings)
    return [f"{100 * study[c].power:.0f}" if c in study.pvalues else "" for c in components]


def main():
    parser = study_arguments(__doc__, samples=2000)
    parser.add_argument("--rows", type=int, default=400)
    arguments = parser.parse_args()
    print_header("test", "component", *ALTERNATIVES)
    for test, components in TESTS:
        columns = [
            rates(copula, arguments.rows, test, components, arguments)
            for copula in ALTERNATIVES.values()
        ]
        name = test["test"] + ", extended" * test.get("extended", False)
        for component, *row in zip(components, *columns, strict=True):
            print_row(name, f"`{component}`", *row)


if __name__ == "__main__":
    main()
