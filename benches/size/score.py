"""How often the bootstrap score or Hermite test rejects a true null at the 5% level.

With 19 resamples, p <= 0.05 means that the data are the most extreme of 20 samples, which is an
exact 5% test of the same null distribution that more resamples would use.
"""

import itertools

from benches.shared import print_header, print_row, study_arguments
from copulars import copulas, power

if __name__ == "__main__":
    parser = study_arguments(__doc__, samples=10_000)
    parser.add_argument("--test", choices=["score", "hermite"], default="score")
    parser.add_argument("--resamples", type=int, default=19)
    parser.add_argument("--columns", type=int, nargs="*", default=[2, 3, 10])
    parser.add_argument("--rows", type=int, nargs="*", default=[50, 400, 3200])
    arguments = parser.parse_args()
    cells = itertools.product(arguments.columns, arguments.rows, (0.0, 0.5, 0.9), (0.0, 0.3))
    for number, (k, n, rho, ties) in enumerate(cells):
        # The largest cells take most of the time.
        count = arguments.samples // (1 if n * k < 4000 else 2 if n * k < 10_000 else 4)
        rates = power.simulate(
            copulas.Gaussian(rho, dim=k),
            n,
            test=arguments.test,
            n_samples=count,
            method="bootstrap",
            n_resamples=arguments.resamples,
            null=False,
            ties=ties,
            rng=[arguments.seed, number],
            workers=arguments.workers,
            progress=False,
        ).rates
        if number == 0:
            print_header("columns", "n", "rho", "ties", "samples", *rates["component"])
        sizes = (f"{100 * share:.1f}" for share in rates["power"])
        print_row(k, n, rho, f"{ties:.0%}", f"{count:,}", *sizes)
