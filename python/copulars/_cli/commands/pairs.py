"""Test every pair of columns, and adjust for their number.

Each pair uses the rows that are complete in both its columns. A pair that cannot be
tested is flagged and the rest run.

examples:
  copulars pairs returns.csv --output pairs.csv
  copulars pairs prices.parquet --price close --benchmark SPY --adjust holm
"""

import argparse

import copulars
from copulars._cli.load.flags import add_series_flags
from copulars._cli.output import add_output_flags, add_verdict_flags, emit, verdict_code
from copulars._cli.parser import Parser, match_name, options_for, probability, whole, word
from copulars._cli.spec_flags import add_serial_flag, add_test_flags, options_of_test

_OPTIONS = (
    *("adjust", "level", "component", "min_obs"),
    "method",
    "n_resamples",
    "serial",
    "nan_policy",
)


def add_flags(parser: Parser) -> None:
    add = parser.add_argument_group("the pairs").add_argument
    add("--benchmark", metavar="COLUMN", help="test each column against this one alone")
    add(
        "--adjust",
        type=word,
        choices=["fdr", "bh", "by", "holm", "bonferroni", "none"],
        metavar="NAME",
        help="fdr (default; Benjamini-Hochberg), by, holm, bonferroni or none",
    )
    add("--level", type=probability, metavar="P", help="rejects a pair (default: 0.05)")
    add("--component", type=word, metavar="NAME", help="the statistic that decides, such as kt_t")
    add("--min-obs", type=whole(0), metavar="N", help="flag pairs with fewer rows (default: 20)")
    add_test_flags(parser, "auto, bootstrap or asymptotic")
    add_serial_flag(parser)
    add_series_flags(parser)
    add_verdict_flags(parser)
    add_output_flags(parser, ["pairs"])


def run(args: argparse.Namespace) -> int:
    from copulars._cli.load.series import load_series

    options = options_for(copulars.pairwise_test, args, _OPTIONS) | options_of_test(args)
    frame, notes = load_series(args, by_pair=True)
    if args.benchmark is not None:
        options["benchmark"] = match_name(args.benchmark, frame.columns, "column")
    result = copulars.pairwise_test(frame, test=args.test, **options)
    emit(result, args, notes)
    return verdict_code(result.pvalue, args)
