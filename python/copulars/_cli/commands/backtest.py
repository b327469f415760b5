"""Trade a signal by its fitted copula, walking forward.

Each fit sees past dates only. The copula's positions are set beside those of a Gaussian
copula and of a plain quantile strategy. With --columns, name the signal first and the
simple return earned on it second.

examples:
  copulars backtest prices.parquet --price close --signal reversal --cost 0.1%
  copulars backtest scores.csv --columns alpha next_ret --periods-per-year 12 -o returns.csv
"""

import argparse

import copulars
from copulars._cli.commands.indirect import FIT_OPTIONS, add_fit_flags
from copulars._cli.load.flags import add_panel_flags
from copulars._cli.output import add_output_flags, emit
from copulars._cli.parser import CommaList, Parser, number, options_for, probability, whole

_OPTIONS = (
    *("family", "cost", "periods_per_year", "min_dates", "window", "refit_every", "gap"),
    *("quantile", "signal_cuts", "return_cuts", *FIT_OPTIONS),
)
_TABLES = ("returns", "performance", "comparisons", "turnover", "fits", "positions")


def add_flags(parser: Parser) -> None:
    add = parser.add_argument_group("trading").add_argument
    add("--cost", type=number, metavar="X", help="paid on each unit traded; 0.001 is 10 bp")
    add("--periods-per-year", type=number, metavar="N", help="makes the Sharpe ratios annual")
    add("--min-dates", type=whole(1), metavar="N", help="dates before the first trade")
    add("--window", type=whole(1), metavar="N", help="dates in each fit (default: all past ones)")
    add("--refit-every", type=whole(1), metavar="N", help="dates that each fit serves for")
    add("--gap", type=whole(0), metavar="N", help="recent dates whose returns are not yet known")
    add("--quantile", type=probability, metavar="P", help="each leg of the quantile strategy")
    for what in ("signal", "return"):
        add(
            f"--{what}-cuts",
            action=CommaList,
            item=probability,
            metavar="P",
            help=f"the quantiles that divide the {what}'s buckets",
        )
    add_panel_flags(parser)
    add_fit_flags(parser)
    add_output_flags(parser, _TABLES)


def run(args: argparse.Namespace) -> None:
    from copulars._cli.load.panel import load_panel

    options = options_for(copulars.backtest, args, _OPTIONS)
    panel = load_panel(args)
    if len(panel.columns) != 2:
        raise ValueError("a backtest needs two columns; pass --columns SIGNAL RETURN")
    result = copulars.backtest(panel.frame, panel.columns, id=panel.id, by=panel.by, **options)
    emit(result, args, panel.notes)
