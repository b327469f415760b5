"""Add today's cross-section to a running panel test or screen, and say what has changed.

The first run creates STATE, which keeps the columns and options. With --signals, or a name
that ends in .db or .sqlite, it monitors the screen of many signals and prints their alarms.
Otherwise it monitors the panel test, and prints the latest date's, a rolling and the pooled
test too. History is not sent again, and sending the same data twice changes nothing.

Exit codes: 0 done, 1 failed, 2 bad flags, 3 an alarm (with --fail-on-change) or a rejection
(with --fail-on-rejection), 75 another writer holds STATE, so try again.

examples:
  copulars monitor desk.db history.parquet --returns next_ret --within sector
  copulars monitor desk.db today.csv --as-of 2024-03-01 --fail-on-change --report today.html
  copulars monitor desk.json history.parquet --columns signal ret
  copulars monitor desk.json today.csv --as-of 2024-03-01 --fail-on-change
  copulars monitor desk.json --window 26 --json
"""

import argparse
import os

from copulars._cli.commands.panel import TABLES, add_panel_test_flags
from copulars._cli.commands.screen import add_screen_flags
from copulars._cli.load.flags import add_panel_flags, iso_date
from copulars._cli.monitoring import daily, panel, signals
from copulars._cli.output import ExitCode, add_output_flags, add_verdict_flags
from copulars._cli.parser import CommaList, Parser, UsageError, probability, whole, word

_WINDOW = 52
_TABLES = (*TABLES[:2], "measures", "alarms", "status", *TABLES[2:], "ranking", "quantiles")
_SQLITE_HEADER = b"SQLite format 3\0"


def add_flags(parser: Parser) -> None:
    parser.add_argument(
        "state", metavar="STATE", help="the monitor's file, such as desk.json or desk.db"
    )
    add = parser.add_argument_group("the monitor").add_argument
    add(
        "--as-of",
        type=iso_date,
        metavar="DATE",
        help="the date of a FILE without dates; and report as on this date",
    )
    add("--replace", action="store_true", help="accept new data for a date that is already in")
    add(
        "--window",
        type=whole(1),
        default=_WINDOW,
        metavar="N",
        help=f"dates in the rolling test (default: {_WINDOW})",
    )
    add(
        "--watch",
        type=word,
        choices=["pooled", "rolling", "latest", "alarms"],
        help="what to print in full and to report (default: pooled, or alarms for signals)",
    )
    add = parser.add_argument_group("alarms").add_argument
    add("--reference", type=whole(20), metavar="N", help="dates that set the level (default: 250)")
    add("--horizon", type=whole(12), metavar="N", help="dates watched against them (default: 250)")
    add(
        "--alarm-level",
        type=probability,
        metavar="LEVEL",
        help="each signal's chance of a false alarm in a horizon (default: 0.05)",
    )
    add(
        "--measures", action=CommaList, metavar="NAME", help="what to watch, such as ic or kurtosis"
    )
    add(
        "--fail-on-change",
        action="store_true",
        help=f"exit with code {ExitCode.REJECTED:d} on an alarm that is new, or on the last date",
    )
    group = parser.add_argument_group("a monitor of many signals")
    group.add_argument(
        "--signals",
        action=CommaList,
        nargs="*",
        metavar="NAME",
        help="screen these against --returns (default: every numeric column with no other part)",
    )
    add_screen_flags(group)
    add_panel_flags(parser, optional_file=True)
    add_panel_test_flags(parser)
    add_verdict_flags(parser)
    add_output_flags(parser, _TABLES)


def run(args: argparse.Namespace) -> int:
    if args.state.lower().endswith((".csv", ".tsv", ".parquet", ".xlsx", ".gz")):
        raise UsageError("the monitor's own file comes first: copulars monitor STATE FILE")
    if _is_of_signals(args):
        return signals.run(args)
    for name in ("signals", "controls", "quantiles", "adjust"):
        if getattr(args, name) is not None:
            raise UsageError(
                f"--{name} is for a monitor of signals, which {args.state} is not; "
                "start one in a new file whose name ends in .db"
            )
    return panel.run(args)


def _is_of_signals(args: argparse.Namespace) -> bool:
    """A file that exists is known by its contents."""
    if not daily.has_state(args) or not os.path.isfile(args.state):
        return args.signals is not None or args.state.lower().endswith(
            (".db", ".sqlite", ".sqlite3")
        )
    with open(args.state, "rb") as file:
        return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
