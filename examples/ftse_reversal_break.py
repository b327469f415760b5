"""When did daily momentum in FTSE 100 stocks turn into reversal, and when would a desk have known?

    python examples/ftse_reversal_break.py ftse100_const_daily.parquet

The file is a long table of `date`, `id` and `price`, such as FTSE_const of R's qrmdata package
(Hofert et al.). Reading it needs polars.
"""

import argparse

import numpy as np
import polars as pl

import copulars


def without_holidays(prices):
    """The vendor fills a holiday with the last price, so that most returns are zero."""
    prices = prices.sort("date").with_columns(is_flat=pl.col("price").diff().over("id") == 0)
    return prices.filter(pl.col("is_flat").mean().over("date").fill_null(0) < 0.5).drop("is_flat")


def main(path):
    pairs = copulars.signals.reversal(without_holidays(pl.read_parquet(path)), price="price")
    result = copulars.screen(pairs)
    print(f"The mean ic of yesterday's return is {result.measures['ic'][0]:+.3f} over all dates.\n")

    change = copulars.change_test(result)
    print(change, end="\n\n")

    alarms = result.alarms(measures="ic").alarms
    print(f"The alarms that a daily job would have raised:\n{alarms}\n")
    first = alarms["date"][alarms["date"] >= change.date][0]
    days = (first - change.date) // np.timedelta64(1, "D")
    print(f"The first after the break came on {first}, {days} days later.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prices", help="a Parquet file")
    main(parser.parse_args().prices)
