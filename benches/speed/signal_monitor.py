"""A signal monitor's daily job beside the screen of that day alone (simulated).

The job opens the file, adds a day, and checks the alarms. One date cannot be pooled, so the screen
that it is compared with is only the reading and measuring of that date.
"""

import argparse
import itertools
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benches.shared import best_times, hardware, print_header, print_row
from copulars import SignalMonitor
from copulars._panel.screen.reading import read_screen
from copulars._panel.screen.settings import ScreenSettings
from copulars._panel.screen.summaries import summarise

FIRST_DAY = np.datetime64("2000-01-01")
# The file keeps no assets, so its size and the job's cost do not depend on those of the past.
PAST_ASSETS = 30


def market(rng, days, n_assets, n_signals, *, is_rough):
    """If it is rough, each signal lacks its own tenth of the assets, and every other has ties."""
    values = rng.standard_normal((n_signals + 1, len(days) * n_assets))
    if is_rough:
        values[1::2] = values[1::2].round(1)
        values[1:][rng.random(values[1:].shape) < 0.1] = np.nan
    names = ["ret", *(f"s{k}" for k in range(n_signals))]
    keys = {"date": days.repeat(n_assets), "id": np.tile(np.arange(n_assets), len(days))}
    return pl.DataFrame(keys | dict(zip(names, values / 100, strict=True)))


def daily_job(rng, path, n_dates, n_signals):
    for start in range(0, n_dates, 250):
        days = FIRST_DAY + np.arange(start, min(start + 250, n_dates))
        past = market(rng, days, PAST_ASSETS, n_signals, is_rough=False)
        SignalMonitor(path, id="id").update(past, workers=1)
    ahead = itertools.count(n_dates)

    def run(day):
        dated = day.with_columns(date=(FIRST_DAY + next(ahead)).item())
        with SignalMonitor(path) as monitor:
            assert monitor.update(dated, workers=1).changed
            monitor.alarms()

    return run


def screen_alone(day):
    summarise(*read_screen(day, None, "ret", ScreenSettings.checked(), id="id"), 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=5000)
    parser.add_argument("--signals", type=int, default=500)
    parser.add_argument("--history", type=int, nargs=2, default=[500, 2500], metavar="DATES")
    args = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    rng = np.random.default_rng(0)
    days = {
        name: market(rng, FIRST_DAY[np.newaxis], args.assets, args.signals, is_rough=is_rough)
        for name, is_rough in (("clean", False), ("ties and gaps", True))
    }
    print(f"{args.signals:,} signals, {args.assets:,} assets, one core, best wall time of 10")
    print(f"{hardware()}\n")
    histories = [f"job, {count:,} dates" for count in args.history]
    print_header("day", "screen alone", *histories, "job / screen", "long / short")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("short.db", "long.db")]
        jobs = [
            daily_job(rng, path, count, args.signals)
            for path, count in zip(paths, args.history, strict=True)
        ]
        for name, day in days.items():
            runs = {k: partial(run, day) for k, run in enumerate([screen_alone, *jobs])}
            alone, short, long = times = list(best_times(runs, rounds=10).values())
            ratios = f"{max(short, long) / alone:.1f}", f"{long / short:.2f}"
            print_row(name, *(f"{1e3 * time:.0f} ms" for time in times), *ratios)
        print_row("file", "", *(f"{path.stat().st_size / 1e6:.0f} MB" for path in paths), "", "")


if __name__ == "__main__":
    main()
