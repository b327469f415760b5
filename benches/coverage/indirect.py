"""How well `fit_indirect` recovers simulated parameters, and how often its 95% intervals cover."""

from dataclasses import dataclass

import numpy as np

import copulars
from benches.shared import print_header, print_row, study_arguments
from copulars import copulas
from copulars._estimation.fit import flattened


@dataclass(frozen=True)
class Design:
    copula: copulas.Copula
    dates: int
    assets: int
    is_rough: bool = False
    """A fifth of the second column is tied, and each date lacks up to half of the assets."""

    def draw(self, rng):
        cube = self.copula.sample(self.dates * self.assets, rng=rng)
        cube = cube.reshape(self.dates, self.assets, -1)
        if self.is_rough:
            cube[..., 1] = np.where(np.abs(cube[..., 1] - 0.5) < 0.1, 0.5, cube[..., 1])
            sizes = rng.integers(self.assets // 2, self.assets + 1, (self.dates, 1))
            cube[np.arange(self.assets) >= sizes] = np.nan
        return cube if self.dates > 1 else cube[0]

    def __str__(self):
        size = f"{self.dates} dates of {self.assets}" if self.dates > 1 else f"{self.assets:,} rows"
        return f"{self.copula.family}, {size}{', ties and gaps' if self.is_rough else ''}"


DESIGNS = [
    Design(copulas.StudentT(0.5, 8), 1, 1000),
    Design(copulas.StudentT(-0.025, 1 / 0.187), 24, 100, is_rough=True),
    Design(copulas.AsymmetricT(0.3, 8, [-0.5, -0.2]), 1, 3000),
    Design(copulas.AsymmetricT(0.3, 8, [-0.5, -0.2]), 120, 100, is_rough=True),
    Design(copulas.AsymmetricT(0.074, 1 / 0.212, [-0.124, -0.19]), 60, 400),
]


def fit_once(design, rng, workers):
    data, family = design.draw(rng), design.copula.family
    return copulars.fit_indirect(data, family, rng=rng, workers=workers, progress=False)


def report(design, fits):
    truth = flattened(design.copula.params, ("1", "2"))
    values = np.array(list(truth.values()))
    tables = [fit.conf_int() for fit in fits]
    estimates, errors, lower, upper = (
        np.array([table[name] for table in tables])
        for name in ("estimate", "stderr", "lower", "upper")
    )
    covered = (lower <= values) & (values <= upper)
    # A missing standard error counts as a miss.
    near = np.abs(estimates - values) <= 1.96 * errors
    bounded, astray = np.mean([(fit.on_boundary, not fit.converged) for fit in fits], axis=0)
    for j, name in enumerate(truth):
        print_row(
            "" if j else design,
            name,
            f"{values[j]:.3f}",
            f"{np.median(estimates[:, j]):.3f}",
            f"{100 * covered[:, j].mean():.1f}",
            f"{100 * near[:, j].mean():.1f}",
            "" if j else f"{100 * bounded:.1f}",
            "" if j else f"{100 * astray:.1f}",
        )


def main():
    parser = study_arguments(__doc__, samples=600)
    parser.add_argument("--designs", type=int, nargs="*", default=range(len(DESIGNS)))
    arguments = parser.parse_args()
    print_header(
        *("design", "parameter", "true", "median", "`conf_int` covers, %"),
        *("1.96 `stderr` covers, %", "on a boundary, %", "not converged, %"),
    )
    for number in arguments.designs:
        rng = np.random.default_rng([arguments.seed, number])
        design = DESIGNS[number]
        report(design, [fit_once(design, rng, arguments.workers) for _ in range(arguments.samples)])


if __name__ == "__main__":
    main()
