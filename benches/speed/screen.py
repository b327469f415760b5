"""`screen` against NumPy's Spearman correlation alone and qweave; its threads, memory and scaling.

Everything runs on one thread unless a row says otherwise. The data are simulated.
"""

import argparse
import os
from functools import partial
from importlib.util import find_spec

os.environ.update(POLARS_MAX_THREADS="1", RAYON_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import polars as pl

import copulars
from benches.shared import best_times, hardware, print_header, print_row
from benches.speed.memory import report

SIGNALS, DATES, ASSETS = 100, 250, 3000
CONTROLS = ["size", "beta", "vol"]
CONTROLLED = {"within": "sector", "controls": CONTROLS}


def market(n_signals=SIGNALS, n_dates=DATES, dtype=np.float64):
    """The columns of a long frame, and the signals' names."""
    rng, rows = np.random.default_rng(0), n_dates * ASSETS
    names = [f"s{number}" for number in range(n_signals)]
    # Drawing takes longer than screening, so the signals are copies of windows on one stream.
    stream = rng.standard_normal(rows + 7919 * n_signals, dtype)
    columns = {
        "date": (np.datetime64("2000-01-03") + np.arange(n_dates)).repeat(ASSETS),
        "id": np.tile(np.arange(ASSETS), n_dates),
        "sector": np.tile(rng.integers(11, size=ASSETS), n_dates),
        **{name: rng.standard_normal(rows, dtype) / 50 for name in ("ret", *CONTROLS)},
        **{name: stream[7919 * j :][:rows].copy() for j, name in enumerate(names)},
    }
    return columns, names


def with_gaps(columns, names):
    """Each signal lacks its own tenth."""
    rows = len(columns["ret"])
    is_gap = np.random.default_rng(1).random(rows + len(names)) < 0.1
    gaps = {
        name: np.where(is_gap[j:][:rows], np.nan, columns[name]) for j, name in enumerate(names)
    }
    return columns | gaps


def with_ties(columns, names):
    """Returns to a basis point; signals in turn 30% zeros, in 100 levels, in five, and untied."""
    shapes = [
        lambda x: x * (np.abs(x) > 0.385),
        lambda x: (20 * x).round().clip(-50, 49),
        lambda x: x.round().clip(-2, 2),
        lambda x: x,
    ]
    tied = {name: shapes[j % 4](columns[name]) for j, name in enumerate(names)}
    return columns | tied | {"ret": columns["ret"].round(4)}


def numpy_spearman(columns, names):
    """It is right only without ties and gaps, so it is always timed on such data."""
    centred = np.arange(ASSETS) - (ASSETS - 1) / 2

    def ranks(name):
        values = columns[name].reshape(-1, ASSETS)
        ranked = np.empty(values.shape)
        np.put_along_axis(ranked, values.argsort(axis=1), centred, axis=1)
        return ranked

    ret = ranks("ret")
    return [np.einsum("ij,ij->i", ranks(name), ret).mean() / (centred @ centred) for name in names]


def ours(data, names, workers=1, **options):
    return partial(copulars.screen, data, names, workers=workers, progress=False, **options)


def compare(cases, peer, rounds):
    times = best_times({"NumPy": peer, **cases}, rounds=rounds)
    print_header("call", "ms", "times as fast as NumPy")
    for name, seconds in times.items():
        print_row(name, f"{1e3 * seconds:,.0f}", f"{times['NumPy'] / seconds:.2f}")
    return times


def against_numpy():
    columns, names = market()
    frame, gappy = pl.DataFrame(columns), pl.DataFrame(with_gaps(columns, names))
    peer = partial(numpy_spearman, columns, names)
    np.testing.assert_allclose(ours(frame, names)().measures["spearman"], peer(), atol=1e-14)
    cases = {
        "defaults": ours(frame, names),
        "gaps, sectors, controls": ours(gappy, names, **CONTROLLED),
        "defaults, two threads": ours(frame, names, workers=2),
        "gaps, sectors, controls, two threads": ours(gappy, names, workers=2, **CONTROLLED),
    }
    times = compare(cases, peer, rounds=4)
    for name in ("defaults", "gaps, sectors, controls"):
        print(
            f"{name}: two threads give {times[name] / times[f'{name}, two threads']:.2f} times one"
        )


def other_data():
    columns, names = market()
    frame, tied = pl.DataFrame(columns), with_ties(columns, names)
    cube = np.stack([columns[n].astype("f4").reshape(DATES, -1) for n in (*names, "ret")], axis=2)
    cases = {
        "float32": ours(frame.cast({pl.Float64: pl.Float32}), names),
        "ties": ours(tied, names),
        "ties, gaps, sectors, controls": ours(with_gaps(tied, names), names, **CONTROLLED),
        "horizons 1, 5 and 21": ours(frame, names, horizons=(1, 5, 21)),
        "rows sorted by asset": ours(frame.sort("id", "date"), names),
        "a (dates, assets, columns) array": ours(cube, names),
    }
    compare(cases, partial(numpy_spearman, columns, names), rounds=2)


def against_qweave():
    if find_spec("qweave") is None:
        return print("qweave is not installed")
    import qweave

    columns, names = market()
    frame = pl.DataFrame(columns).rename({"ret": "ret_1"})
    peer = partial(qweave.evaluate, frame, "id", "date", names, ["ret_1"], quantiles=5)
    theirs = best_times({"qweave": peer}, rounds=1)["qweave"]
    own = best_times({"ours": ours(frame, names, returns="ret_1")}, rounds=3)["ours"]
    print(f"qweave {theirs:.1f} s, screen {own:.2f} s: {theirs / own:.1f} times as fast")


def memory():
    columns, names = market(dtype=np.float32)
    frame = pl.DataFrame(columns)
    nulls = pl.DataFrame(with_gaps(columns, names), nan_to_null=True)
    ours(frame.head(10 * ASSETS), names)()
    print_header("float32 input", "input, MB", "extra, MB", "ratio")
    report("defaults", frame, lambda data: ours(data, names, 2)())
    report("nulls, sectors, controls", nulls, lambda data: ours(data, names, 2, **CONTROLLED)())
    shuffled = frame.sample(fraction=1, shuffle=True, seed=0)
    report("shuffled rows", shuffled, lambda data: ours(data, names, 2, horizons=(1, 5, 21))())


def scaling():
    print_header("signals", "dates", "seconds", "ns a value")
    for n_signals, n_dates in ((SIGNALS, DATES), (10 * SIGNALS, DATES), (SIGNALS, 10 * DATES)):
        call = ours(*market(n_signals, n_dates, np.float32))
        seconds = best_times(
            {"ours": call}, rounds=1 if n_signals * n_dates > SIGNALS * DATES else 3
        )["ours"]
        each = 1e9 * seconds / (n_signals * n_dates * ASSETS)
        print_row(f"{n_signals:,}", f"{n_dates:,}", f"{seconds:.2f}", f"{each:.1f}")
        del call


PARTS = {
    part.__name__: part for part in (against_numpy, other_data, against_qweave, memory, scaling)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    print(f"{hardware()}; {SIGNALS} signals on {DATES} dates of {ASSETS:,} assets")
    for name in parser.parse_args().parts:
        print()
        PARTS[name]()
