"""How often `change_test` finds a break at the 5% level, on simulated series and samples."""

import numpy as np

import copulars
from benches.dated_series import DESIGNS, OVERLAP, as_series, autoregressive, clustered
from benches.shared import equicorrelated, print_header, print_row, study_arguments, with_ties
from copulars._panel.changes.cusum import find_breaks

LENGTHS = (60, 250, 1000)
LAGS = {"overlapping sums of 5": 4, "overlapping sums of 21": OVERLAP - 1}


def halves(rows, first, second):
    return np.where(np.arange(rows) < rows // 2, first, second)[:, np.newaxis]


def shifted(rng, shape):
    return rng.standard_normal(shape) + halves(shape[0], 0, 0.5)[..., np.newaxis]


def pair(rng, rows, rho=0.5):
    return equicorrelated(rng, (rows, 2), rho)


def with_clustering(rng, rows):
    volatility = np.sqrt(
        np.convolve(clustered(rng, (rows + 9, 1))[:, 0] ** 2, np.ones(10), "valid")
    )
    return pair(rng, rows) * volatility[:, np.newaxis]


SAMPLES = {
    "Gaussian": pair,
    "t(4)": lambda rng, rows: pair(rng, rows) / np.sqrt(rng.chisquare(4, (rows, 1))),
    "30% zeros": lambda rng, rows: with_ties(pair(rng, rows), "middle"),
    "AR(1), 0.5": lambda rng, rows: autoregressive(rng, (rows, 2), 0.5) @ [[1, 0.5], [0, 0.866]],
    "clustered volatility": with_clustering,
    "volatility triples": lambda rng, rows: pair(rng, rows) * halves(rows, 1, 3),
    "power: 0.3 then 0.6": lambda rng, rows: pair(rng, rows, halves(rows, 0.3, 0.6)),
}


def percentage(pvalues):
    return f"{100 * np.mean(np.array(pvalues) <= 0.05):.1f}"


if __name__ == "__main__":
    arguments = study_arguments(__doc__, samples=4000).parse_args()
    rng, count = np.random.default_rng(arguments.seed), arguments.samples
    print_header(f"Series ({count:,} a cell)", *(f"{length:,} dates" for length in LENGTHS))
    for name, draw in {**DESIGNS, "power: 0.5 sd halfway": shifted}.items():
        series = (as_series(draw(rng, (n, count, 1)), LAGS.get(name, 0)) for n in LENGTHS)
        print_row(name, *(percentage(find_breaks(one).pvalues()) for one in series))
    print()
    print_header(f"Pairs ({count // 4:,} a cell)", *(f"{length:,} rows" for length in LENGTHS))
    for name, draw in SAMPLES.items():
        found = (
            [copulars.change_test(draw(rng, rows)).pvalue for _ in range(count // 4)]
            for rows in LENGTHS
        )
        print_row(name, *map(percentage, found))
