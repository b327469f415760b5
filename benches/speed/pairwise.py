"""All pairs of daily S&P 500 returns: the scan against a loop over `score_test`, in CPU time."""

import resource
import time

import numpy as np
import polars as pl

import copulars
from benches.shared import SHARED_DATA, hardware, print_header, print_row, study_arguments


def main():
    parser = study_arguments(__doc__, samples=40)
    parser.add_argument("--adjust", default="fdr")
    arguments = parser.parse_args()
    closes = pl.read_parquet(SHARED_DATA / "sp500_daily.parquet")
    closes = (
        closes.pivot(on="id", index="date", values="close").sort("date").drop("date").to_numpy()
    )
    returns = closes[1:] / closes[:-1] - 1
    settings = {"rng": arguments.seed, "workers": arguments.workers}

    started = time.process_time()
    result = copulars.pairwise_test(returns, adjust=arguments.adjust, **settings)
    scan = time.process_time() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    rng = np.random.default_rng(arguments.seed)
    chosen = rng.choice(result.n_pairs, arguments.samples, replace=False)
    pairs = np.column_stack(np.triu_indices(returns.shape[1], 1))[chosen]
    started = time.process_time()
    own = [copulars.score_test(returns[:, p], n_resamples=9999, **settings).pvalue for p in pairs]
    loop = (time.process_time() - started) * result.n_pairs / len(pairs)

    print(f"{hardware()}\n\n{result}\n")
    print_header("pairs", "scan, s", "loop, s", "ratio", "peak MB", "largest gap in p")
    gap = np.abs(result.pairs["pvalue"][chosen] - own).max()
    figures = (
        f"{scan:.1f}",
        f"{loop:,.0f}",
        f"{loop / scan:.0f}",
        f"{megabytes:.0f}",
        f"{gap:.4f}",
    )
    print_row(f"{result.n_pairs:,}", *figures)


if __name__ == "__main__":
    main()
