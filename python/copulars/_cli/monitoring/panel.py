"""A day's run of a `PanelMonitor`."""

import argparse
from collections.abc import Callable
from typing import Any

from copulars._base.table import Table, table_text
from copulars._base.text import listed, printable
from copulars._cli.commands.panel import TEST_OPTIONS, group_table
from copulars._cli.monitoring import daily
from copulars._cli.parser import UsageError, options_for
from copulars._panel.monitor import PanelMonitor
from copulars._panel.monitor.results import MonitorUpdate
from copulars._panel.result import PanelResult


def run(args: argparse.Namespace) -> int:
    monitor, watch = _existing(args), args.watch or "pooled"
    update, notes = None, list[str]()
    known = daily.known_alarms(monitor, args)
    if args.files:
        monitor, update, notes = _add_files(monitor, args)
    if monitor is None:
        raise ValueError(f"there is no monitor in {args.state} yet; name a FILE to start one")

    _check_window(monitor, args)
    daily.check_as_of(monitor.dates, args)
    attempts: dict[str, Callable[[], Any]] = {
        "latest": lambda: monitor.latest(as_of=args.as_of),
        "rolling": lambda: monitor.result(window=args.window, as_of=args.as_of),
        "pooled": lambda: monitor.result(as_of=args.as_of),
    }
    results, untested = daily.attempt(attempts, args)
    alarms = results["pooled"].alarms(**daily.alarm_options(args)) if "pooled" in results else None
    watched = alarms if watch == "alarms" else results.get(watch)
    if args.json:
        tests = {name: results[name].to_dict() if name in results else None for name in attempts}
        daily.print_record(update, alarms, tests, untested, args)
    elif args.output != "-":
        lines = [*daily.overview(monitor.dates, update, args), *_tests(results, untested)]
        daily.print_all(lines, watched, alarms, args)
    tables = group_table(watched) if isinstance(watched, PanelResult) else {}
    daily.write(watch, watched, alarms, notes, tables, args)
    tested = results.get("pooled" if watch == "alarms" else watch)
    return daily.exit_code(tested and tested.pvalue, alarms, known, args)


def _existing(args: argparse.Namespace) -> PanelMonitor | None:
    """The saved monitor. Flags may repeat its settings but not change them."""
    if not daily.has_state(args):
        return None
    monitor = PanelMonitor.load(args.state)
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
    monitor: PanelMonitor | None, args: argparse.Namespace
) -> tuple[PanelMonitor, MonitorUpdate, list[str]]:
    from copulars._cli.load.panel import load_panel
    from copulars._data.files.names import name_key

    if monitor is not None:
        _take_names(monitor, args)
    panel = load_panel(args, needs_id=monitor is not None and monitor.options["id"] is not None)
    within = [panel.spelling(name) for name in args.within or ()]
    if monitor is None:
        options = options_for(PanelMonitor, args, TEST_OPTIONS)
        monitor = PanelMonitor(panel.columns, id=panel.id, by=panel.by, within=within, **options)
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


def _check_window(monitor: PanelMonitor, args: argparse.Namespace) -> None:
    from copulars._panel.pooling import least_dates

    if not (least := least_dates(len(monitor.columns))) <= args.window <= 2**31:
        raise UsageError(f"--window must be a number of dates, at least {least}")


def _take_names(monitor: PanelMonitor, args: argparse.Namespace) -> None:
    """Read the file by the names that the monitor was started with."""
    if not args.signal:
        args.columns = [str(name) for name in monitor.columns]
    args.within = [str(name) for name in monitor.options["within"] or ()]
    for role in ("date", "id", "by"):
        name = monitor.options[role]
        if getattr(args, role) is None and name is not None and (name != role or role == "by"):
            setattr(args, role, str(name))


def _tests(results: dict[str, Any], untested: dict[str, str]) -> list[str]:
    tested = results.values()
    columns: dict[str, Any] = {
        "test": list(results),
        "n_dates": [getattr(result, "n_dates", 1) for result in tested],
        "nobs": [result.nobs for result in tested],
        "statistic": [result.statistic for result in tested],
        "pvalue": [result.pvalue for result in tested],
    }
    reasons = [printable(f"No {name} test: {reason}.") for name, reason in untested.items()]
    return ["", table_text(Table(columns)), *reasons] if results else reasons
