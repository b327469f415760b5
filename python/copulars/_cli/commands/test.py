"""Test the copula of one sample.

Each row is an observation and each numeric column a variable. Rows are taken to be
independent: for daily returns add --filter garch, and for overlapping returns or
persistent signals --serial.

examples:
  copulars test returns.csv
  copulars test closes.xlsx --price --columns FTSE DJI --filter garch
  copulars test claims.csv --columns loss alae --test gof --family gumbel
"""

import argparse

import copulars
from copulars._cli.load.flags import add_series_flags
from copulars._cli.output import add_output_flags, add_verdict_flags, emit, verdict_code
from copulars._cli.parser import Parser, options_for
from copulars._cli.spec_flags import add_serial_flag, add_test_flags, options_of_test
from copulars._hypothesis.options import options_of
from copulars._hypothesis.registry import TESTS

_SHARED_OPTIONS = ("method", "serial", "n_resamples", "nan_policy")


def add_flags(parser: Parser) -> None:
    methods = (options_of(spec.function).get("method") for spec in TESTS.values())
    choices = dict.fromkeys(choice for method in methods if method for choice in method.choices)
    add_test_flags(parser, f"{', '.join(choices)}; each test has some of these")
    add_serial_flag(parser)
    add_series_flags(parser)
    add_verdict_flags(parser)
    tables = dict.fromkeys(table for spec in TESTS.values() for table in spec.tables)
    add_output_flags(parser, ["components", *tables])


def run(args: argparse.Namespace) -> int:
    from copulars._cli.load.series import load_series

    test = getattr(copulars, f"{args.test}_test")
    options = options_for(test, args, _SHARED_OPTIONS, f"the {args.test} test")
    options |= options_of_test(args)
    frame, notes = load_series(args)
    result = test(frame, **options)
    emit(result, args, notes)
    return verdict_code(result.pvalue, args)
