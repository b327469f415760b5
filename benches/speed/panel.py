"""`panel_test` with its defaults against polars' per-date Spearman correlation alone.

Both use every CPU.
"""

import numpy as np
import polars as pl

import copulars
from benches.shared import best_times, equicorrelated, hardware, print_header, print_row


def market(n_dates, n_assets):
    values = equicorrelated(np.random.default_rng(0), (n_dates * n_assets, 2), 0.05)
    days = np.datetime64("1990-01-01") + np.arange(n_dates)
    ids = np.tile(np.arange(n_assets), n_dates)
    columns = {
        "date": days.repeat(n_assets),
        "id": ids,
        "signal": values[:, 0],
        "ret": values[:, 1],
    }
    return pl.DataFrame(columns)


def layouts():
    frame = market(1000, 3000)
    shuffled = frame.sample(fraction=1, shuffle=True, seed=0)
    as_text = pl.col("date").cast(pl.String)
    yield "1,000 dates of 3,000 assets", frame
    yield "string dates", frame.with_columns(as_text)
    yield "shuffled rows", shuffled
    yield "shuffled rows, string dates", shuffled.with_columns(as_text)
    yield (
        "7% of rows absent, values to 3 decimals",
        frame.sample(fraction=0.93, seed=0)
        .sort("date")
        .with_columns(pl.col("signal", "ret").round(3)),
    )
    yield "10,000 dates of 3,000 assets", market(10_000, 3000)
    yield "1,000 dates of 30,000 assets", market(1000, 30_000)
    yield "10,000 dates of 30 assets", market(10_000, 30)


if __name__ == "__main__":
    print(f"{hardware()}; polars {pl.__version__} on {pl.thread_pool_size()} threads")
    print_header("panel", "polars, ms", "copulars, ms", "ratio")
    spearman = pl.corr("signal", "ret", method="spearman")
    for name, frame in layouts():
        times = best_times(
            {
                "polars": lambda frame=frame: frame.group_by("date").agg(spearman),
                "ours": lambda frame=frame: copulars.panel_test(frame, progress=False),
            },
            rounds=7 if len(frame) < 10**7 else 2,
        )
        milliseconds = (f"{1e3 * seconds:,.0f}" for seconds in times.values())
        print_row(name, *milliseconds, f"{times['polars'] / times['ours']:.1f}")
