"""Add today's cross-section to a running panel test.

STATE is a small file that the first run creates; it keeps the columns and options. Each
run prints the latest date's test, a rolling-window test and the pooled test, without
reading history again. Sending the same data twice changes nothing.

Exit codes: 0 done, 1 failed, 2 bad flags, 3 rejected (with --fail-on-rejection),
75 another writer holds STATE, so try again.

examples:
  copulars monitor desk.json history.parquet --columns signal ret
  copulars monitor desk.json today.csv --as-of 2024-03-01 --fail-on-rejection 0.01
  copulars monitor desk.json --window 26 --json
"""

import argparse
import datetime
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

import copulars
from copulars._base.table import Table, table_text
from copulars._base.text import counted, format_cell, listed, printable
from copulars._cli.commands.panel import TABLES, TEST_OPTIONS, add_panel_test_flags, group_table
from copulars._cli.load.flags import add_panel_flags, iso_date
from copulars._cli.output import (
    add_output_flags,
    add_verdict_flags,
    print_json,
    tell,
    verdict_code,
    worded,
    write_files,
)
from copulars._cli.parser import (
    Parser,
    UsageError,
    in_flag_words,
    options_for,
    whole,
    word,
)

if TYPE_CHECKING:
    from copulars._panel.monitor import PanelMonitor
    from copulars._panel.monitor.results import MonitorUpdate

_WINDOW = 52


def add_flags(parser: Parser) -> None:
    parser.add_argument("state", metavar="STATE", help="the monitor's file, such as desk.json")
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
        choices=["pooled", "rolling", "latest"],
        default="pooled",
        help="the test to print in full, to report and to fail on (default: pooled)",
    )
    add_panel_flags(parser, optional_file=True)
    add_panel_test_flags(parser)
    add_verdict_flags(parser)
    add_output_flags(parser, TABLES)


def run(args: argparse.Namespace) -> int:
    monitor = _existing(args)
    update, notes = None, list[str]()
    if args.files:
        monitor, update, notes = _add_files(monitor, args)
    if monitor is None:
        raise ValueError(f"there is no monitor in {args.state} yet; name a FILE to start one")

    _check_window(monitor, args)
    if args.as_of and len(dates := monitor.dates) and not _is_on_or_before(dates[0], args.as_of):
        raise UsageError(f"--as-of must not precede the first date, {format_cell(dates[0])}")

    attempts: dict[str, Callable[[], Any]] = {
        "latest": lambda: monitor.latest(as_of=args.as_of),
        "rolling": lambda: monitor.result(window=args.window, as_of=args.as_of),
        "pooled": lambda: monitor.result(as_of=args.as_of),
    }
    # A holiday, or a history that is still too short, is no failure of the daily job.
    results, untested = {}, {}
    for name, attempt in attempts.items():
        try:
            results[name] = attempt()
        except ValueError as error:
            untested[name] = in_flag_words(str(error), args)

    watched = results.get(args.watch)
    if args.json:
        tests = {name: results[name].to_dict() if name in results else None for name in attempts}
        changes = update.to_dict() if update else None
        print_json({"update": changes, "window": args.window, **tests, "untested": untested})
    elif args.output != "-":
        print(_overview(monitor, update, results, untested, args))
        if watched is not None:
            print(f"\n{worded(watched, args).text()}")
    if watched is None:
        if args.output or args.report:
            tell(args, [f"There is no {args.watch} test, so no table or report was written."])
        return verdict_code(None, args)
    write_files(watched, args, notes, {} if args.watch == "latest" else group_table(watched))
    return verdict_code(watched.pvalue, args)


def _existing(args: argparse.Namespace) -> "PanelMonitor | None":
    """The saved monitor. Flags may repeat its settings but not change them."""
    if args.state.lower().endswith((".csv", ".tsv", ".parquet", ".xlsx", ".gz")):
        raise UsageError("the monitor's own file comes first: copulars monitor STATE FILE")
    if not os.path.exists(args.state) or not os.path.getsize(args.state):
        return None
    monitor: PanelMonitor = copulars.PanelMonitor.load(args.state)
    given = {name: getattr(args, name) for name in (*TEST_OPTIONS, "by", "within")}
    given |= {"rng": args.seed, "columns": args.columns}
    saved = {**monitor.options, "columns": list(monitor.columns)}
    saved["within"] = saved["within"] and list(saved["within"])
    for name, value in given.items():
        if value is not None and str(value).casefold() != str(saved[name]).casefold():
            was = listed(saved[name]) if isinstance(saved[name], list) else repr(saved[name])
            raise UsageError(
                f"{args.state} was started with {name.replace('rng', 'seed')} {was}, "
                "which cannot change; "
                "leave the flag out, or start another monitor"
            )
    return monitor


def _add_files(
    monitor: "PanelMonitor | None", args: argparse.Namespace
) -> tuple["PanelMonitor", "MonitorUpdate", list[str]]:
    from copulars._cli.load.panel import load_panel
    from copulars._data.files.names import name_key

    if monitor is not None:
        _take_names(monitor, args)
    panel = load_panel(args, needs_id=monitor is not None and monitor.options["id"] is not None)
    within = [panel.spelling(name) for name in args.within or ()]
    if monitor is None:
        options = options_for(copulars.PanelMonitor, args, TEST_OPTIONS)
        monitor = copulars.PanelMonitor(
            panel.columns, id=panel.id, by=panel.by, within=within, **options
        )
    if list(map(name_key, panel.columns)) != [name_key(str(name)) for name in monitor.columns]:
        raise ValueError(
            f"{args.state} follows the columns {listed(monitor.columns)}, "
            f"not {listed(panel.columns)}; start another monitor for those"
        )
    _check_window(monitor, args)

    saved = monitor.options
    ours = ("date", panel.id, panel.by, *within, *panel.columns)
    theirs = (saved["date"], saved["id"], saved["by"], *(saved["within"] or ()), *monitor.columns)
    data = {
        new: panel.frame[old]
        for old, new in zip(ours, theirs, strict=True)
        if new is not None and old
    }
    options = options_for(monitor.update, args, ["replace", "nan_policy"])
    update = monitor.update(data, **options)
    monitor.save(args.state)
    return monitor, update, panel.notes


def _check_window(monitor: "PanelMonitor", args: argparse.Namespace) -> None:
    from copulars._panel.pooling import least_dates

    if not (least := least_dates(len(monitor.columns))) <= args.window <= 2**31:
        raise UsageError(f"--window must be a number of dates, at least {least}")


def _is_on_or_before(first: Any, day: datetime.date) -> bool:
    return isinstance(first, np.datetime64) and bool(first <= np.datetime64(day))


def _take_names(monitor: "PanelMonitor", args: argparse.Namespace) -> None:
    """Read the file by the names that the monitor was started with."""
    if not args.signal:
        args.columns = [str(name) for name in monitor.columns]
    args.within = [str(name) for name in monitor.options["within"] or ()]
    for role in ("date", "id", "by"):
        name = monitor.options[role]
        if getattr(args, role) is None and name is not None and (name != role or role == "by"):
            setattr(args, role, str(name))


def _overview(
    monitor: "PanelMonitor",
    update: "MonitorUpdate | None",
    results: dict[str, Any],
    untested: dict[str, str],
    args: argparse.Namespace,
) -> str:
    dates = monitor.dates
    span = f", {format_cell(dates[0])} to {format_cell(dates[-1])}" if len(dates) else ""
    lines = [printable(f"{args.state} holds {counted(len(dates), 'date')}{span}.")]
    if update is not None:
        lines.append(printable(f"This run {update}."))
    if results:
        tested = results.values()
        columns: dict[str, Any] = {
            "test": list(results),
            "n_dates": [getattr(result, "n_dates", 1) for result in tested],
            "nobs": [result.nobs for result in tested],
            "statistic": [result.statistic for result in tested],
            "pvalue": [result.pvalue for result in tested],
        }
        lines += ["", table_text(Table(columns))]
    lines += (printable(f"No {name} test: {reason}.") for name, reason in untested.items())
    return "\n".join(lines)
