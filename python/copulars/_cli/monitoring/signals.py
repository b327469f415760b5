"""A day's run of a `SignalMonitor`. Unless a test is watched, it does not read the history."""

import argparse
from typing import Any

import numpy as np

from copulars._base.text import listed, printable
from copulars._cli.commands.screen import least_pvalue
from copulars._cli.load.flags import WIDE
from copulars._cli.monitoring import daily
from copulars._cli.parser import UsageError, flag_of, options_for
from copulars._panel.monitor.results import MonitorUpdate
from copulars._panel.signal_monitor import SignalMonitor

_OPTIONS = ("quantiles", "adjust", "lags", "min_obs")
_OF_THE_PANEL_TEST = {"by": "--by", "hac": "--hac", "debias": "--no-debias"}


def run(args: argparse.Namespace) -> int:
    watch = args.watch or ("alarms" if args.fail_on_rejection is None else "pooled")
    _check_flags(watch, args)
    options = options_for(SignalMonitor, args, _OPTIONS)
    monitor = SignalMonitor(args.state, **options) if daily.has_state(args) else None
    update, notes = None, list[str]()
    known = daily.known_alarms(monitor, args)
    if args.files:
        monitor, update, notes = _add_files(monitor, options, args)
    if monitor is None:
        raise ValueError(f"there is no monitor in {args.state} yet; name a FILE to start one")

    daily.check_as_of(dates := monitor.dates, args)
    is_past = args.as_of and dates[-1:] > np.datetime64(args.as_of)
    source = monitor.result(as_of=args.as_of) if is_past else monitor
    alarms = source.alarms(**daily.alarm_options(args))
    window = args.window if watch == "rolling" else None
    tests = (
        {}
        if watch == "alarms"
        else {watch: lambda: monitor.result(window=window, as_of=args.as_of)}
    )
    results, untested = daily.attempt(tests, args)
    screen = results.get(watch)
    watched = alarms if watch == "alarms" else screen
    if args.json:
        daily.print_record(
            update, alarms, dict.fromkeys(tests, screen and screen.to_dict()), untested, args
        )
    elif args.output != "-":
        reasons = [printable(f"No {name} test: {reason}.") for name, reason in untested.items()]
        daily.print_all([*daily.overview(dates, update, args), *reasons], watched, alarms, args)
    tables = {"dates": screen.dates} if screen and args.table == "dates" else {}
    daily.write(watch, watched, alarms, notes, tables, args)
    return daily.exit_code(screen and least_pvalue(screen), alarms, known, args)


def _check_flags(watch: str, args: argparse.Namespace) -> None:
    for name, flag in _OF_THE_PANEL_TEST.items():
        if getattr(args, name) is not None:
            raise UsageError(f"{flag} is for a monitor of the panel test, not for one of signals")
    if args.nan_policy == "raise":
        raise UsageError("--nan-policy raise does not apply: each signal has its own gaps")
    if watch == "latest":
        raise UsageError("one date's screen has no test; use --watch alarms, pooled or rolling")
    if watch == "alarms" and args.fail_on_rejection is not None:
        raise UsageError("alarms have no p-value; use --fail-on-change, or --watch pooled")


def _add_files(
    monitor: SignalMonitor | None, options: dict[str, Any], args: argparse.Namespace
) -> tuple[SignalMonitor, MonitorUpdate, list[str]]:
    from copulars._cli.load.screen import load_screen
    from copulars._data.files.names import name_key

    reading = argparse.Namespace(**vars(args))
    reading.columns = args.signals or args.columns
    reading.returns = {None: None, WIDE: []}.get(args.returns, [args.returns])
    if monitor is None:
        panel, columns = load_screen(reading)
        monitor, spellings = SignalMonitor(args.state, **columns, id=panel.id, **options), {}
    else:
        saved, chosen = monitor.options, reading.columns
        _take_names(saved, reading)
        panel = load_screen(reading)[0]
        # A file may spell a name in another case than the first one did.
        roles = [*saved["returns"], *saved["within"], *saved["controls"]]
        held = {name_key(str(n)): n for n in (*monitor.signals, *(saved["signals"] or ()), *roles)}
        spellings = {name: held.get(name_key(name), name) for name in panel.frame.columns}
        spellings |= {"date": saved["date"], "id": saved["id"] or "id"}
        if chosen:
            held = {name_key(name): name for name in panel.frame.columns} | held
            chosen = [held.get(name_key(name), name) for name in chosen]
            monitor = SignalMonitor(args.state, chosen, **options)
    data = {spellings.get(column.name, column.name): column for column in panel.frame}
    update = monitor.update(data, **options_for(monitor.update, args, ["replace"]))
    return monitor, update, panel.notes


def _take_names(saved: Any, reading: argparse.Namespace) -> None:
    """Read the file by the saved names, and all its numbers, since any signal may have stopped."""
    is_from_prices = reading.signal or reading.price is not None
    for role in ("within", "controls") if is_from_prices else ("returns", "within", "controls"):
        names, given = [str(name) for name in saved[role]], getattr(reading, role)
        if given and [name.casefold() for name in given] != [name.casefold() for name in names]:
            raise UsageError(
                f"{reading.state} was started with {flag_of(role)} {listed(names) or 'left out'}, "
                "which cannot change; leave the flag out, or start another monitor"
            )
        setattr(reading, role, names or None)
    for role in ("date", "id"):
        if getattr(reading, role) is None and saved[role] not in (None, role):
            setattr(reading, role, str(saved[role]))
    if not is_from_prices:
        reading.columns = None
