"""Time for each replicate of the Gaussian Cramér-von Mises bootstrap, beside rcopula.

Both use one thread and invert Kendall's tau. Each time is a whole call's over its replicates.
"""

import argparse
import time
from functools import partial

import numpy as np
import rcopula

import copulars
from benches.shared import best_times, equicorrelated, hardware, print_header, print_row

RESAMPLES = 999
# Rows, and as many of the peer's replicates as take it a second or a few.
CASES = [(200, 100), (3200, 10)]
LARGE = 500_000
LARGE_RESAMPLES = 49


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--large", action="store_true", help=f"also time {LARGE:,} rows")
    arguments = parser.parse_args()
    timed = partial(best_times, rounds=arguments.rounds, clock=time.process_time)
    ours = partial(copulars.gof_test, estimator="itau", rng=0, workers=1, progress=False)
    rng = np.random.default_rng(0)
    print(hardware(), end="\n\n")
    print_header("rows", "copulars, µs", "rcopula, µs", "times as fast")
    for rows, peer_resamples in CASES:
        x = equicorrelated(rng, (rows, 2), 0.5)
        peer = partial(rcopula.gof_test, estim_method="itau", n_rep=peer_resamples, random_state=0)
        times = timed(
            {
                "ours": partial(ours, x, n_resamples=RESAMPLES),
                "peer": partial(peer, rcopula.GaussianCopula(), x),
            }
        )
        # The peer runs few replicates, so its pass over the data counts as one of them.
        own, other = times["ours"] / RESAMPLES, times["peer"] / (peer_resamples + 1)
        print_row(f"{rows:,}", f"{1e6 * own:,.1f}", f"{1e6 * other:,.0f}", f"{other / own:,.0f}")
    if arguments.large:
        x = equicorrelated(rng, (LARGE, 2), 0.5)
        run = partial(ours, x, n_resamples=LARGE_RESAMPLES)
        times = timed({name: partial(run, method=name) for name in ("bootstrap", "multiplier")})
        print()
        print_header(f"method at {LARGE:,} rows", "ms a replicate")
        for name, seconds in times.items():
            print_row(name, f"{1e3 * seconds / LARGE_RESAMPLES:,.1f}")


if __name__ == "__main__":
    main()
