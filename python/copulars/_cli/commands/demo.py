"""Run the panel test on a simulated market.

The market has 3,000 stocks and five years of weeks. A stock's signal and next return
are nearly uncorrelated, but joined by a Student t copula: an extreme signal makes an
extreme return of either sign more likely. Correlations miss that and the test finds it.

examples:
  copulars demo
  copulars demo --family gaussian
  copulars demo --output market.csv --table data
"""

import argparse

import numpy as np

import copulars
from copulars._base.table import Table
from copulars._cli.output import add_output_flags, emit, tell
from copulars._cli.parser import Parser, options_for, word

_ASSETS, _WEEKS = 3000, 260
_RHO, _DF = -0.03, 8.0


def add_flags(parser: Parser) -> None:
    parser.add_argument(
        "--family",
        type=word,
        choices=["t", "gaussian"],
        default="t",
        help="the market's true copula (default: t)",
    )
    add_output_flags(parser, ["dates", "components", "correlations", "data"])


def run(args: argparse.Namespace) -> None:
    market = _simulate(args.family, np.random.default_rng(args.seed or 0))
    truth = f"a Student t copula with {_DF:g} degrees of freedom"
    notes = [
        f"The data are simulated: {_ASSETS:,} stocks over {_WEEKS} weeks, from "
        f"{truth if args.family == 't' else 'a Gaussian copula'}."
    ]
    tell(args, notes)
    options = options_for(copulars.panel_test, args, ())
    result = copulars.panel_test(market, ["signal", "ret"], **options)
    emit(result, args, notes, {"data": Table(market)})


def _simulate(family: str, rng: np.random.Generator) -> dict[str, np.ndarray]:
    shape = (_WEEKS, _ASSETS)
    signal, noise = rng.standard_normal((2, *shape))
    rho = _RHO + 0.05 * rng.standard_normal((_WEEKS, 1))
    shock = rho * signal + np.sqrt(1 - rho**2) * noise
    # One scale for a stock's signal and return makes their copula a t.
    scale = np.sqrt(_DF / rng.chisquare(_DF, shape)) if family == "t" else 1.0
    market = 0.02 * rng.standard_normal((_WEEKS, 1))
    weeks = np.datetime64("2020-01-03") + 7 * np.arange(_WEEKS)
    return {
        "date": np.repeat(weeks, _ASSETS),
        "id": np.tile(np.arange(1, _ASSETS + 1), _WEEKS),
        "signal": (scale * signal).ravel(),
        "ret": np.expm1(market + 0.04 * scale * shock).ravel(),
    }
