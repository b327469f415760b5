"""What a monitor's daily steps cost after a short history and after a long one (simulated)."""

import argparse
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np

from benches.shared import best_times, equicorrelated, hardware, print_header, print_row
from copulars import PanelMonitor

FIRST_DAY = np.datetime64("2000-01-01")


def with_history(n_dates: int, n_assets: int, rng: np.random.Generator) -> PanelMonitor:
    monitor = PanelMonitor(["signal", "ret"])
    for start in range(0, n_dates, 250):
        days = FIRST_DAY + np.arange(start, min(start + 250, n_dates))
        signal, ret = equicorrelated(rng, (len(days) * n_assets, 2), 0.1).T
        monitor.update({"date": days.repeat(n_assets), "signal": signal, "ret": ret}, workers=1)
    return monitor


def steps(monitor: PanelMonitor, today: np.ndarray, path: Path) -> dict:
    last, ahead = monitor.dates[-1], itertools.count(1)

    def add() -> None:
        assert monitor.update(today, as_of=last + next(ahead), workers=1).changed

    def add_and_save() -> None:
        add()
        monitor.save(path)

    monitor.save(path)
    return {
        "add a date": add,
        "pooled test": monitor.result,
        "load": lambda: PanelMonitor.load(path),
        "add and save": add_and_save,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=5000)
    parser.add_argument("--history", type=int, nargs=2, default=[50, 5000], metavar="DATES")
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    today = equicorrelated(rng, (args.assets, 2), 0.1)
    print(f"{args.assets:,} assets, one thread, best CPU time; {hardware()}\n")
    print_header("step", *(f"{count:,} dates" for count in args.history), "ratio")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("short.json", "long.json")]
        short, long = (
            steps(with_history(count, args.assets, rng), today, path)
            for count, path in zip(args.history, paths, strict=True)
        )
        sizes = [f"{path.stat().st_size / 1e3:,.0f} kB" for path in paths]
        for name in short:
            pair = {"short": short[name], "long": long[name]}
            rounds = 20 if name == "add a date" else 3
            first, second = best_times(pair, rounds=rounds, clock=time.process_time).values()
            print_row(
                name, f"{first * 1e3:.2f} ms", f"{second * 1e3:.2f} ms", f"{second / first:.2f}"
            )
        print_row("state file", *sizes, "")


if __name__ == "__main__":
    main()
