"""Test the copula of one sample.

Each row is an observation and each numeric column a variable. Rows are taken to be
independent: for daily returns add --filter garch.

examples:
  copulars test returns.csv
  copulars test closes.xlsx --price --columns FTSE DJI --filter garch
  copulars test claims.csv --columns loss alae --test gof --family gumbel
"""

import argparse
from typing import Any

import copulars
from copulars._cli.load.flags import add_series_flags
from copulars._cli.output import add_output_flags, add_verdict_flags, emit, verdict_code
from copulars._cli.parser import CommaList, Parser, UsageError, number, options_for, whole, word
from copulars._hypothesis.procedures import TESTS

_SHARED_OPTIONS = ("method", "n_resamples", "nan_policy")
_OWN_OPTIONS = (
    *("margins", "robust_skew", "order", "extended", "alternative", "loading", "bhep"),
    *("family", "df", "statistic", "estimator", "variance", "kind"),
)


def add_flags(parser: Parser) -> None:
    add_test_flags(parser, "auto, bootstrap or asymptotic; for gof, bootstrap or multiplier")
    add_series_flags(parser)
    add_verdict_flags(parser)
    add_output_flags(parser, ["components", "terms"])


def add_test_flags(parser: Parser, methods: str) -> None:
    """The choice of test and its options. The library checks their values."""
    add = parser.add_argument_group("the test").add_argument
    add(
        "--test",
        type=word,
        choices=tuple(TESTS),
        default="score",
        metavar="NAME",
        help=f"{', '.join(TESTS)} (default: score)",
    )
    add("--method", type=word, help=methods)
    add("--n-resamples", type=whole(1), metavar="N", help="the size of the bootstrap")

    add = parser.add_argument_group("options of particular tests").add_argument
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--margins", type=word, help="ranks; uniform (score); normal (the two normal-data tests)")
    add("--robust-skew", **switch, help="score: a skewness test that allows a symmetric t")
    add("--order", type=whole(0), metavar="N", help="hermite: the highest order")
    add("--extended", **switch, help="hermite: add the second-order terms")
    add("--alternative", type=str.lower, help="conditional_covariance: two-sided, heavier, lighter")
    add(
        "--loading",
        action=CommaList,
        item=number,
        metavar="X",
        help="conditional_covariance: the benchmark's weights",
    )
    add(
        "--no-bhep",
        dest="bhep",
        action="store_false",
        default=None,
        help="normality: leave out the BHEP statistic",
    )
    add("--family", type=word, help="gof, information_matrix: the copula of the null")
    add("--df", type=number, help="gof, information_matrix: hold a t family's df at this")
    add("--statistic", type=word, help="gof: cvm, ks, rosenblatt or kendall")
    add("--estimator", type=word, help="gof: mpl or itau")
    add("--variance", type=word, help="information_matrix: auto, model or sample")
    add("--kind", type=word, help="symmetry: radial or exchange")


def options_of_test(args: argparse.Namespace) -> dict[str, Any]:
    """Those that only the chosen test has."""
    if args.test == "symmetry" and args.kind is None:
        raise UsageError("the symmetry test needs --kind radial or --kind exchange")
    test = getattr(copulars, f"{args.test}_test")
    options = options_for(test, args, _OWN_OPTIONS, f"the {args.test} test")
    return {name: value for name, value in options.items() if name in _OWN_OPTIONS}


def run(args: argparse.Namespace) -> int:
    from copulars._cli.load.series import load_series

    test = getattr(copulars, f"{args.test}_test")
    options = options_for(test, args, _SHARED_OPTIONS, f"the {args.test} test")
    options |= options_of_test(args)
    frame, notes = load_series(args)
    result = test(frame, **options)
    emit(result, args, notes)
    return verdict_code(result.pvalue, args)
