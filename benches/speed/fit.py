"""Time of one fit beside pyvinecopulib's, on one thread and simulated data.

copulars starts from raw data and includes ranking and standard errors. The peer is handed the
pseudo-observations. Both are judged by the log-likelihood that copulars gives their estimates.
"""

import argparse
import time

import pyvinecopulib as pv
from scipy.stats import rankdata

import copulars
from benches.shared import best_times, hardware, print_header, print_row
from copulars import copulas

TRUTHS = {
    "gaussian": copulas.Gaussian.from_tau(0.5),
    "t": copulas.StudentT.from_tau(0.5, 4),
    "clayton": copulas.Clayton.from_tau(0.5),
    "gumbel": copulas.Gumbel.from_tau(0.5),
    "frank": copulas.Frank.from_tau(0.5),
    "joe": copulas.Joe.from_tau(0.5),
}


def measure(family: str, rows: int, rounds: int) -> list[str]:
    x = TRUTHS[family].sample(rows, rng=0)
    u = rankdata(x, axis=0) / (rows + 1)
    peer = pv.Bicop(family=getattr(pv.BicopFamily, "student" if family == "t" else family))
    controls = pv.FitControlsBicop(parametric_method="mle", num_threads=1)
    contenders = {"ours": lambda: copulars.fit(x, family), "peer": lambda: peer.fit(u, controls)}
    times = best_times(contenders, rounds=rounds, clock=time.process_time)
    ours = copulars.fit(x, family)
    gain = ours.loglik - type(ours.copula)(*peer.parameters.ravel()).logpdf(u).sum()
    milliseconds = [f"{1e3 * seconds:.2f}" for seconds in times.values()]
    return [*milliseconds, f"{times['peer'] / times['ours']:.1f}", f"{gain:+.1e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=3200)
    parser.add_argument("--rounds", type=int, default=15)
    arguments = parser.parse_args()
    print(f"{arguments.rows:,} rows; pyvinecopulib {pv.__version__}; {hardware()}\n")
    print_header("Family", "copulars, ms", "pyvinecopulib, ms", "Ratio", "Log-likelihood gain")
    for family in TRUTHS:
        print_row(family, *measure(family, arguments.rows, arguments.rounds))


if __name__ == "__main__":
    main()
