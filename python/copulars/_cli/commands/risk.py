"""Estimate a portfolio's value at risk, expected shortfall and CoVaR.

Each numeric column holds one asset's returns. The figures are next period's losses with
confidence intervals, beside Gaussian and historical ones. --backtest instead forecasts the
VaR of each past period from earlier ones, and tests the breaches.

examples:
  copulars risk returns.csv --weights 0.5 0.3 0.2
  copulars risk closes.csv --price --weights AAPL=60% MSFT=40% --market SPY
  copulars risk returns.csv --weights 1 -1 0 --level 1% --first-step garch
  copulars risk returns.csv --backtest --window 500 --report var.html
"""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import copulars
from copulars._base.text import counted, listed
from copulars._cli.load.flags import add_series_flags
from copulars._cli.output import add_output_flags, emit
from copulars._cli.parser import (
    CommaList,
    Parser,
    UsageError,
    match_name,
    number,
    options_for,
    probability,
    whole,
    word,
)

_OPTIONS = (
    "level",
    "family",
    "estimator",
    "first_step",
    "market_level",
    "confidence",
    "min_dates",
    "window",
    "refit_every",
    "nan_policy",
)


def add_flags(parser: Parser) -> None:
    add = parser.add_argument_group("the portfolio").add_argument
    add(
        "--weights",
        action=CommaList,
        item=_weight,
        metavar="W",
        help="one for each column, or NAME=W with the others zero (default: equal)",
    )
    add(
        "--level",
        action=CommaList,
        item=probability,
        metavar="P",
        help="the chance of a worse loss (default: 0.01 and 0.05)",
    )
    add("--market", metavar="COLUMN", help="the market, for CoVaR (default: the first column)")
    add("--market-level", type=probability, metavar="P", help="the chance of the market's tail")
    add("--confidence", type=probability, metavar="P", help="of the intervals (default: 0.95)")
    add = parser.add_argument_group("the model").add_argument
    add("--family", type=word, help="t (default), kotz, mixture or expansion")
    add("--estimator", type=word, help="ml (default), efficient or gmm")
    add(
        "--first-step",
        type=word,
        choices=["constant", "market", "garch"],
        help="constant mean and covariance (default), a market model with GARCH, or GARCH for each",
    )
    add = parser.add_argument_group("the backtest").add_argument
    add("--backtest", action="store_true", help="test whether the VaR would have held")
    add(
        "--min-dates",
        type=whole(1),
        metavar="N",
        help="rows before the first forecast (default: 250)",
    )
    add("--window", type=whole(1), metavar="N", help="rows in each fit (default: all earlier ones)")
    add(
        "--refit-every",
        type=whole(1),
        metavar="N",
        help="periods that each fit serves for (default: 20)",
    )
    add_series_flags(parser, filter_flag=False)
    add_output_flags(parser, ["figures", "history", "tests", "forecasts"])


def run(args: argparse.Namespace) -> None:
    from copulars._cli.load.series import load_series

    function: Callable[..., Any] = copulars.risk.portfolio_risk
    if args.backtest:
        function = copulars.risk.backtest
    options = options_for(
        function, args, _OPTIONS, f"a run with{'out' * (not args.backtest)} --backtest"
    )
    in_time_order = args.backtest or args.first_step not in (None, "constant")
    frame, notes = load_series(args, in_time_order=in_time_order, least=1, keep_dates=args.backtest)
    assets = frame.drop("date", strict=False).columns
    if args.market is not None:
        options["market"] = match_name(args.market, assets, "column")
    weights = _weights(args.weights, assets) if args.weights else None
    emit(function(frame, weights, **options), args, notes)


def _weight(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    return name, number(value)


def _weights(given: Sequence[tuple[str, float]], columns: Sequence[str]) -> dict[str, float]:
    if not any(name for name, _ in given):
        if len(given) != len(columns):
            raise UsageError(
                f"--weights has {counted(len(given), 'value')} for the columns {listed(columns)}; "
                "give one for each, or write NAME=WEIGHT"
            )
        return {column: weight for column, (_, weight) in zip(columns, given, strict=True)}
    if not all(name for name, _ in given):
        raise UsageError("--weights must name a column in every value or in none")
    weights = {match_name(name, columns, "column"): weight for name, weight in given}
    if len(weights) < len(given):
        raise UsageError("--weights names a column twice")
    return weights
