"""Peak memory beyond the input, and growth over many calls. Linux only."""

import ctypes
import re
from pathlib import Path

import numpy as np
import polars as pl

import copulars
from benches.shared import print_header, print_row
from benches.speed.panel import market


def megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def resident():
    ctypes.CDLL("libc.so.6").malloc_trim(0)
    return megabytes("VmRSS")


def report(name, data, call):
    size = (data.estimated_size() if isinstance(data, pl.DataFrame) else data.nbytes) / 1e6
    before = resident()
    Path("/proc/self/clear_refs").write_text("5")
    call(data)
    extra = megabytes("VmHWM") - before
    print_row(name, f"{size:,.1f}", f"{extra:,.1f}", f"{extra / size:.2f}")


def peaks(rng):
    print_header("call", "input, MB", "extra, MB", "ratio")
    for n_dates in (1000, 10_000):
        frame = market(n_dates, 3000).drop("id")
        report(f"panel, {n_dates:,} dates of 3,000", frame, copulars.panel_test)
        shuffled = frame.sample(fraction=1, shuffle=True, seed=0)
        report("the same, rows shuffled", shuffled, copulars.panel_test)
    for shape in ((4_000_000, 2), (1_000_000, 10)):
        name = "score test, {:,} by {}".format(*shape)
        report(name, rng.standard_normal(shape), copulars.score_test)
    for count in (9_999, 999_999):
        report(
            f"bootstrap of 200 pairs, {count:,} resamples (40 bytes each)",
            rng.standard_normal((200, 2)),
            lambda x, count=count: copulars.score_test(x, n_resamples=count),
        )


def mixed_calls(x, count):
    calls = [
        lambda: copulars.score_test(x, n_resamples=9, workers=2),
        lambda: copulars.gaussian_ranks(x),
        lambda: copulars.fit(x, "clayton"),
        lambda: copulars.gof_test(x, n_resamples=9, workers=1),
        lambda: copulars.panel_test(x.reshape(4, 20, 2), debias=False),
    ]
    for number in range(count):
        calls[number % len(calls)]()


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    sample = generator.standard_normal((80, 2)) @ [[1, 0.6], [0, 0.8]]
    mixed_calls(sample, 2000)
    # First, because polars hands its memory back late, which would hide a leak.
    start = resident()
    mixed_calls(sample, 100_000)
    print(f"100,000 mixed calls: resident memory grew by {resident() - start:.2f} MB\n", flush=True)
    copulars.panel_test(market(20, 100))
    peaks(generator)
