"""`power.local` beside simulated size-adjusted power, in %."""

from benches.shared import print_header, print_row, study_arguments
from copulars import copulas, power

COMPONENTS = ("lm_t", "kt_t", "skew", "lm_at", "kt_at")
DESIGNS = {
    "t(10), rho 0.3": (copulas.StudentT(0.3, 10), 500),
    "t(20), rho 0.75": (copulas.StudentT(0.75, 20), 1500),
    "asymmetric t(20), rho 0.12, b -0.5": (copulas.AsymmetricT(0.12, 20, [-0.5, -0.5]), 800),
    "asymmetric t(40), rho 0.6, b (-1, 0)": (copulas.AsymmetricT(0.6, 40, [-1, 0]), 3000),
}

if __name__ == "__main__":
    arguments = study_arguments(__doc__, samples=4000).parse_args()
    settings = {"n_samples": arguments.samples, "rng": arguments.seed, "workers": arguments.workers}
    print_header("copula", "rows", *(f"`{name}`" for name in COMPONENTS))
    for name, (copula, n) in DESIGNS.items():
        both = power.local(copula, n), power.simulate(copula, n, method="size_adjusted", **settings)
        cells = (" / ".join(f"{100 * r[c].power:.0f}" for r in both) for c in COMPONENTS)
        print_row(name, f"{n:,}", *cells)
