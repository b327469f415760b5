"""How often the 95% interval of `conf_int` covers the estimate's limit, on simulated data.

Where the family is wrong or the data are rounded, the limit is the fit to a million rows.
"""

import numpy as np

import copulars
from benches.shared import print_header, print_row, study_arguments
from copulars import copulas

STUDENT = copulas.StudentT(0.5, 4)
# The data's copula, the fitted family, the estimator, the parameter, and levels after rounding.
DESIGNS = [
    (copulas.Gaussian(0.5), "gaussian", "mpl", "rho", None),
    (STUDENT, "t", "mpl", "rho", None),
    (STUDENT, "t", "mpl", "df", None),
    (STUDENT, "t", "itau", "df", None),
    (copulas.Clayton(2), "clayton", "mpl", "theta", None),
    (copulas.Clayton(2), "clayton", "itau", "theta", None),
    (copulas.Gumbel(2, dim=4), "gumbel", "mpl", "theta", None),
    (STUDENT, "gaussian", "mpl", "rho", None),
    (copulas.Gaussian(0.7), "clayton", "mpl", "theta", None),
    (copulas.Frank(5), "frank", "mpl", "theta", 5),
    (copulas.Frank(5), "frank", "itau", "theta", 5),
]


def draw(truth: copulas.Copula, rows: int, levels: int | None, rng: np.random.Generator):
    u = truth.sample(rows, rng=rng)
    return u if levels is None else np.floor(levels * u)


def main() -> None:
    parser = study_arguments(__doc__, samples=500)
    parser.add_argument("--rows", type=int, default=500)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    print_header("Data", "Fit", "Parameter", "model, %", "robust, %")
    for truth, family, estimator, name, levels in DESIGNS:
        if truth.family == family and levels is None:
            limit = truth.params[name]
        else:
            limit = copulars.fit(draw(truth, 10**6, levels, rng), family, estimator=estimator)
            limit = limit.params[name]
        covered = {"model": 0, "robust": 0}
        for _ in range(arguments.samples):
            x = draw(truth, arguments.rows, levels, rng)
            for variance in covered:
                result = copulars.fit(x, family, estimator=estimator, variance=variance)
                table, row = result.conf_int(), list(result.params).index(name)
                covered[variance] += table["lower"][row] <= limit <= table["upper"][row]
        data = f"{truth!r}" + (f", {levels} levels" if levels else "")
        shares = (f"{100 * count / arguments.samples:.1f}" for count in covered.values())
        print_row(data, f"{family}, {estimator}", name, *shares)


if __name__ == "__main__":
    main()
