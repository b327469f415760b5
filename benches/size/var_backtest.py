"""How often the VaR backtest's tests reject at the 5% level, on simulated returns."""

import numpy as np
from scipy.stats import chi2

from benches.shared import print_header, print_row, rejection_percentages, study_arguments
from copulars import risk

TESTS = ("kupiec", "independence", "christoffersen")


def main() -> None:
    parser = study_arguments(__doc__, samples=500)
    parser.add_argument("--periods", type=int, default=1000)
    arguments = parser.parse_args()
    rng, shocks = np.random.default_rng(arguments.seed), risk.StudentT(5, dim=3)
    samples = (shocks.sample(500 + arguments.periods, rng=rng) for _ in range(arguments.samples))
    tables = [risk.backtest(x / 100, min_dates=500, refit_every=250).tests for x in samples]
    print_header("Level", "Method", "Breaches, %", *TESTS, "The same by chi-squared")
    for row, (level, method) in enumerate(
        zip(tables[0]["level"], tables[0]["method"], strict=True)
    ):
        rate = np.mean([table["breaches"][row] for table in tables]) / arguments.periods
        exact = ([table[f"{test}_pvalue"][row] for test in TESTS] for table in tables)
        limits = (chi2.sf([table[test][row] for test in TESTS], [1, 1, 2]) for table in tables)
        rates = *rejection_percentages(exact), ", ".join(rejection_percentages(limits))
        print_row(f"{level:.0%}", method, f"{100 * rate:.2f}", *rates)


if __name__ == "__main__":
    main()
