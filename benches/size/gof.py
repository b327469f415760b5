"""Rejections of true nulls at the 5% level by the goodness-of-fit, symmetry and independence tests.

Samples are simulated. With 19 resamples, or 39 for equal tails, a correct test rejects exactly 5%.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

import copulars
from benches.shared import print_header, print_row, study_arguments
from copulars import copulas

FAMILIES = ["gaussian", "t", "clayton", "gumbel", "frank"]
DF = 4


class Scenario(NamedTuple):
    tau: float
    step: float = 0.0
    """Normal margins are rounded to multiples of this."""


class Test(NamedTuple):
    run: Callable[..., Any]
    rows: int = 100
    families: list[str] = FAMILIES
    takes_family: bool = True
    is_independent: bool = False


SCENARIOS = {"continuous": Scenario(0.4), "rounded": Scenario(0.4, 0.5), "weak": Scenario(0.03)}
GOF = partial(copulars.gof_test, n_resamples=19)
INFORMATION = partial(copulars.information_matrix_test, n_resamples=39)
SYMMETRY = partial(copulars.symmetry_test, n_resamples=19)
INDEPENDENCE = partial(copulars.independence_test, n_resamples=19)
TESTS = {
    "cvm": Test(GOF),
    "information-model": Test(partial(INFORMATION, variance="model")),
    "rosenblatt": Test(partial(GOF, statistic="rosenblatt")),
    "multiplier": Test(partial(GOF, method="multiplier"), rows=500),
    "ks": Test(partial(GOF, statistic="ks")),
    "kendall": Test(partial(GOF, statistic="kendall")),
    "information-sample": Test(partial(INFORMATION, variance="sample")),
    "cvm-itau": Test(partial(GOF, estimator="itau")),
    "radial": Test(partial(SYMMETRY, kind="radial"), 100, ["gaussian", "t", "frank"], False),
    "exchange": Test(partial(SYMMETRY, kind="exchange"), takes_family=False),
    "independence": Test(INDEPENDENCE, 100, ["gaussian"], False, is_independent=True),
}


def member(family: str, tau: float) -> copulas.Copula:
    rho = math.sin(math.pi * tau / 2)
    if family in ("gaussian", "t"):
        return copulas.StudentT(rho, DF) if family == "t" else copulas.Gaussian(rho)
    return getattr(copulas, family.title()).from_tau(tau)


def rejections(test: Test, family: str, scenario: Scenario, arguments: Any) -> float:
    copula = member(family, 0.0 if test.is_independent else scenario.tau)
    is_df_fixed = family == "t" and not arguments.free_df
    null = {"family": family, "df": DF if is_df_fixed else None} if test.takes_family else {}
    # Each cell has its own samples, so that the cells' errors are independent.
    label = f"{test.run.keywords} {family} {scenario}"
    rng = np.random.default_rng([arguments.seed, *label.encode()])
    count = 0
    for _ in range(arguments.samples):
        x = copula.sample(arguments.rows or test.rows, rng=rng)
        if scenario.step:
            x = np.round(ndtri(x) / scenario.step)
        result = test.run(x, **null, rng=rng, workers=arguments.workers, progress=False)
        count += result.pvalue <= 0.05
    return 100 * count / arguments.samples


def main() -> None:
    parser = study_arguments(__doc__, samples=2000)
    parser.add_argument("--tests", nargs="+", choices=TESTS, default=list(TESTS))
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=list(SCENARIOS))
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--rows", type=int, help="instead of 100, or 500 for the multiplier")
    parser.add_argument("--free-df", action="store_true", help=f"fit df, and do not fix it at {DF}")
    arguments = parser.parse_args()
    error = 100 * math.sqrt(0.05 * 0.95 / arguments.samples)
    print(f"{arguments.samples:,} samples a cell; standard error {error:.2f} points\n")
    print_header("test", "data", *arguments.families, "mean")
    for name in arguments.tests:
        test = TESTS[name]
        for label in arguments.scenarios:
            sizes = {
                family: rejections(test, family, SCENARIOS[label], arguments)
                for family in arguments.families
                if family in test.families
            }
            if sizes:
                cells = [f"{sizes[f]:.1f}" if f in sizes else "" for f in arguments.families]
                print_row(name, label, *cells, f"{np.mean(list(sizes.values())):.1f}")


if __name__ == "__main__":
    main()
