"""Each worker's peak memory while panel_test reads a large simulated Parquet data set.

The files, about 2 GB for 100 million rows, go to a temporary folder and are deleted.
The workers have no memory limit, so nothing is spilled to disk to flatter the figure.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client, LocalCluster

from benches.shared import equicorrelated, hardware, print_header, print_row
from copulars import panel_test

ASSETS = 5000
FILE_ROWS = 1_000_000
CHECKED_DATES = 20
FIRST_DAY = np.datetime64("1970-01-01")


def write_files(folder: Path, n_dates: int, layout: str) -> pa.Table:
    """Returns the rows of the first dates, to check the result against."""
    rng, first_dates = np.random.default_rng(0), []
    tickers = pa.array([f"S{number:05}" for number in range(ASSETS)])
    for start in range(0, n_dates * ASSETS, FILE_ROWS):
        rows = np.arange(start, min(start + FILE_ROWS, n_dates * ASSETS))
        day, asset = np.divmod(rows, ASSETS) if layout == "date" else np.divmod(rows, n_dates)[::-1]
        signal, ret = equicorrelated(rng, (len(rows), 2), 0.1).T
        table = pa.table(
            {"date": FIRST_DAY + day, "id": tickers.take(asset), "signal": signal, "ret": ret}
        )
        path = folder / f"{start // FILE_ROWS:05}.parquet"
        pq.write_table(table, path, use_dictionary=["date", "id"])
        first_dates.append(table.filter(day < CHECKED_DATES))
    return pa.concat_tables(first_dates)


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def measure(n_dates: int, layout: str, workers: int) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=Path(folder, "_scratch"),
        ) as cluster,
        Client(cluster) as client,
    ):
        first_dates = write_files(Path(folder), n_dates, layout)
        started, addresses = time.perf_counter(), set(client.nthreads())
        result = panel_test(folder, id="id")
        seconds, peaks = time.perf_counter() - started, client.run(peak_gigabytes)
        assert set(peaks) == addresses, "a worker was restarted"
        cpu_seconds = sum(client.run(time.process_time).values())
    expected = panel_test(first_dates).dates["kurtosis"]
    np.testing.assert_allclose(result.dates["kurtosis"][:CHECKED_DATES], expected, rtol=1e-10)
    print_row(
        layout,
        f"{result.nobs:,}",
        f"{seconds:.0f} s",
        f"{cpu_seconds:.0f} s",
        f"{max(peaks.values()):.2f} GB",
        f"{peak_gigabytes():.2f} GB",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument(
        "--layouts", nargs="+", choices=["date", "asset"], default=["date", "asset"]
    )
    args = parser.parse_args()
    print(f"{ASSETS:,} assets, {args.workers} workers of one thread; {hardware()}\n")
    print_header("files cut by", "rows", "time", "workers' CPU", "largest worker", "caller")
    for layout in args.layouts:
        measure(args.rows // ASSETS, layout, args.workers)


if __name__ == "__main__":
    main()
