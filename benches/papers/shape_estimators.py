"""Table 1 of Amengual, Fiorentini and Sentana on simulated data, with the coverage of intervals.

Five assets follow the paper's market model for 2,500 rows, and the first step fits that model.
"""

import numpy as np

from benches.market_model import DESIGNS, PAPERS_FAMILIES, simulate_market_model
from benches.shared import print_header, print_row, study_arguments
from copulars.risk._first_step import read_returns, take_first_step
from copulars.risk._shape import check_options, estimate_shape

ESTIMATORS = ("efficient", "ml", "gmm")


def percent_covered(tables, index, truth):
    """Among the samples that have an interval."""
    lower, upper = np.array([[t["lower"][index], t["upper"][index]] for t in tables]).T
    known = np.isfinite(lower)
    return f"{100 * np.mean((lower[known] <= truth) & (truth <= upper[known])):.1f}"


def main():
    parser = study_arguments(__doc__, samples=600)
    parser.add_argument("--first-step", choices=["market", "constant"], default="market")
    parser.add_argument("--families", nargs="+", choices=list(DESIGNS), default=PAPERS_FAMILIES)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    clustering = options.first_step == "market"
    print_header("Parameter", "Estimator", "Mean", "SD", "Cover %", "Robust %", "No SE", "Failed")
    for family in options.families:
        truth = DESIGNS[family]
        fits = {estimator: [] for estimator in ESTIMATORS}
        for _ in range(options.samples):
            returns, _ = simulate_market_model(truth, 2500, rng, clustering=clustering)
            # What `fit_shape` does, with one first step for the three estimators.
            sample = read_returns(returns, options.first_step, "raise")
            step = take_first_step(sample, options.first_step, 0)
            for estimator, found in fits.items():
                order = check_options(family, estimator, None)
                found.append(estimate_shape(step, options.first_step, family, estimator, order))
        for index, (name, value) in enumerate(truth.params.items()):
            for estimator, found in fits.items():
                estimates = [fit.params[name] for fit in found]
                print_row(
                    f"{family}: {name} = {value:.4g}",
                    estimator,
                    f"{np.mean(estimates):.4f}",
                    f"{np.std(estimates, ddof=1):.4f}",
                    percent_covered([fit.conf_int() for fit in found], index, value),
                    percent_covered([fit.conf_int(robust=True) for fit in found], index, value),
                    sum(np.isnan(fit.stderr[name]) for fit in found),
                    sum(not fit.converged for fit in found),
                )


if __name__ == "__main__":
    main()
