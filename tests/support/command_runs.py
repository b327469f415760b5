"""Running the command in this process, on small simulated files."""

import json
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from copulars._cli import main


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def runner(capsys):
    def run(*words):
        code = main([str(word) for word in words])
        return Run(code, *capsys.readouterr())

    return run


def days(count, step=7):
    return [date(2020, 1, 3) + timedelta(days=step * i) for i in range(count)]


def returns(n_rows=150, names=("a", "b", "c"), seed=0):
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((n_rows, len(names))) + rng.standard_normal((n_rows, 1))
    values = 0.01 * shocks / np.sqrt(rng.chisquare(4, (n_rows, 1)) / 4)
    return pl.DataFrame({"date": days(n_rows), **dict(zip(names, values.T, strict=True))})


def market(n_dates=30, n_assets=50, seed=0):
    """A long panel whose `alpha` and `next` have a t copula, and whose `close` is a random walk."""
    rng = np.random.default_rng(seed)
    shape = (n_dates, n_assets)
    alpha, ahead = rng.standard_normal((2, *shape)) / np.sqrt(rng.chisquare(2, shape))
    close = 50 * np.exp(0.05 * rng.standard_normal(shape).cumsum(axis=0))
    return pl.DataFrame(
        {
            "date": [day for day in days(n_dates) for _ in range(n_assets)],
            "id": [f"{i:03}" for i in range(n_assets)] * n_dates,
            "sector": ["Energy", "Tech"] * (n_dates * n_assets // 2),
            "close": close.ravel(),
            "alpha": alpha.ravel(),
            "next": ahead.ravel(),
        }
    )


def saved(frame, path):
    frame.write_parquet(path) if path.suffix == ".parquet" else frame.write_csv(path)
    return path
