"""Find which of many signals predict direction, in what shape, and which only risk.

Each row holds an asset's signals on a date, and the return that follows. Every signal
gets six measures with long-run errors, the returns of its quantiles, and its turnover.
The p-values allow for the number of signals.

examples:
  copulars screen signals.parquet --report screen.html
  copulars screen signals.csv --returns next_ret --within sector --controls volatility
  copulars screen signals.parquet --signals value quality --horizons 1 5 21 -o measures.csv
  copulars screen prices.csv --price close --signal reversal
"""

import argparse

import numpy as np

import copulars
from copulars._cli.load.flags import WIDE, add_long_flags, add_signal_flags
from copulars._cli.output import add_output_flags, add_verdict_flags, emit, verdict_code
from copulars._cli.parser import (
    CommaList,
    Group,
    Parser,
    match_name,
    options_for,
    probability,
    whole,
    word,
)
from copulars._panel.screen.result import ScreenResult
from copulars._results.adjustment import NAMES

OPTIONS = ("quantiles", "adjust", "level", "lags", "min_obs")
TABLES = ("measures", "ranking", "quantiles", "dates", "skipped", "breaks")


def add_flags(parser: Parser) -> None:
    add = add_long_flags(parser).add_argument
    add(
        "--signals",
        "--columns",
        dest="columns",
        action=CommaList,
        metavar="NAME",
        help="the signals (default: every numeric column that has no other part)",
    )
    add(
        "--returns",
        action=CommaList,
        nargs="*",
        metavar="NAME",
        help="the returns after each row's date (default: ret); with --signal, the date's own",
    )
    add("--price", nargs="?", const=WIDE, metavar="COLUMN", help="prices, for --signal")
    add("--abs-price", action="store_true", default=None, help="drop the sign of a price")
    add_signal_flags(parser)
    group = parser.add_argument_group("the screen")
    add_screen_flags(group)
    add = group.add_argument
    add("--within", action=CommaList, metavar="NAME", help="labels to take out, such as the sector")
    add(
        "--horizons",
        action=CommaList,
        item=whole(1),
        metavar="N",
        help="compound the returns over so many dates (default: 1)",
    )
    add("--level", type=probability, help="the adjusted p-value of a finding (default: 0.05)")
    add("--lags", type=whole(0), metavar="N", help="for returns that overlap, by how many dates")
    add("--min-obs", type=whole(0), metavar="N", help="skip dates with fewer assets (default: 20)")
    add("--show", action=CommaList, metavar="NAME", help="the signals with a sheet in --report")
    add("--dask", action="store_true", help="work through Parquet too large for memory, in parts")
    add_verdict_flags(parser, "any adjusted p-value of ic or shape")
    add_output_flags(parser, TABLES)


def add_screen_flags(group: Group) -> None:
    """Those that the monitor of signals shares."""
    add = group.add_argument
    add(
        "--controls",
        action=CommaList,
        metavar="NAME",
        help="numbers to take out, such as volatility",
    )
    add("--quantiles", type=whole(2), metavar="N", help="groups for mean returns (default: 5)")
    add("--adjust", type=word, choices=list(NAMES), help="for the number of signals (default: fdr)")


def run(args: argparse.Namespace) -> int:
    from copulars._cli.load.panel import check_dask_flags
    from copulars._cli.load.screen import load_screen

    options = options_for(copulars.screen, args, (*OPTIONS, "horizons"))
    if args.dask:
        check_dask_flags(args, allowed=["returns"])
        options |= options_for(copulars.screen, args, ("date", "id", "within", "controls"))
        result = copulars.screen(args.files[0], args.columns, args.returns or "ret", **options)
        notes = list[str]()
    else:
        panel, columns = load_screen(args)
        result, notes = copulars.screen(panel.frame, **columns, **options), panel.notes
    if args.show:
        signals = result.options["signals"]
        result = result._with_sheets([match_name(name, signals, "signal") for name in args.show])
    # This table is large, so it is built only when asked for.
    emit(result, args, notes, {"dates": result.dates} if args.table == "dates" else None)
    return verdict_code(least_pvalue(result), args)


def least_pvalue(result: ScreenResult) -> float:
    """What --fail-on-rejection looks at."""
    pvalues = [result.measures[f"{name}_pvalue_adjusted"] for name in ("ic", "shape")]
    return float(np.nanmin(pvalues, initial=1.0))
