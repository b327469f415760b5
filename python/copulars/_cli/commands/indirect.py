"""Fit a t or asymmetric t copula to a panel.

The fit is by indirect inference: simulated panels, ranked with the data's sizes and ties,
are made to match the data's rank correlation and scores.

examples:
  copulars indirect prices.parquet --price close --signal reversal
  copulars indirect scores.csv --columns alpha next_ret --family t --by sector
"""

import argparse

import copulars
from copulars._cli.commands.panel import add_correlation_flag, add_pooling_flags
from copulars._cli.load.flags import add_panel_flags
from copulars._cli.output import add_output_flags, emit
from copulars._cli.parser import Parser, options_for, whole, word

FIT_OPTIONS = ("correlation", "hac", "lags", "min_obs", "n_resamples", "nan_policy")


def add_flags(parser: Parser) -> None:
    add_panel_flags(parser)
    add_fit_flags(parser)
    add_output_flags(parser, ["parameters", "moments", "skipped"])


def add_fit_flags(parser: Parser) -> None:
    group = parser.add_argument_group("the fit")
    group.add_argument(
        "--family",
        type=word,
        choices=["t", "asymmetric_t"],
        default="asymmetric_t",
        help="the copula to fit (default: asymmetric_t)",
    )
    group.add_argument(
        "--n-resamples", type=whole(1), metavar="N", help="simulated copies of the data"
    )
    add_pooling_flags(group)
    add_correlation_flag(group)


def run(args: argparse.Namespace) -> None:
    from copulars._cli.load.panel import load_panel

    options = options_for(copulars.fit_indirect, args, FIT_OPTIONS)
    panel = load_panel(args)
    result = copulars.fit_indirect(panel.frame, args.family, panel.columns, by=panel.by, **options)
    emit(result, args, panel.notes, {"parameters": result.conf_int()} if args.output else {})
