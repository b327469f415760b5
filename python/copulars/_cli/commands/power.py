"""Find a test's power, its critical values, or the rows it needs.

Name the true copula and its parameters as in Python: rho, df, skew, theta, dim. Kendall's
tau may stand in for rho or theta. No file is read: the samples are simulated.

examples:
  copulars power t rho=0.4 df=20 --n 800
  copulars power asymmetric_t rho=0.4 df=20 skew=-0.5,-0.5 --n 800 --method local
  copulars power clayton tau=0.3 --power 0.8 --test hermite
  copulars power gaussian rho=0.5 --n 200 --critical-values
"""

import argparse
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import copulars
from copulars._base.text import listed, nearest_hint, quoted
from copulars._cli.output import add_output_flags, emit
from copulars._cli.parser import (
    CommaList,
    Parser,
    UsageError,
    number,
    options_for,
    probability,
    whole,
    word,
)
from copulars._cli.spec_flags import add_test_flags, options_of_test
from copulars.power import _local

_OPTIONS = ("n_samples", "ties", "component", "n_resamples", "max_n", "power")


def add_flags(parser: Parser) -> None:
    parser.add_argument("copula", type=word, metavar="COPULA", help="such as t or gumbel_180")
    parser.add_argument("parameters", nargs="*", metavar="NAME=VALUE", help="its parameters")
    group = parser.add_argument_group("the question")
    question = group.add_mutually_exclusive_group(required=True)
    question.add_argument("--n", type=whole(1), metavar="N", help="the power with this many rows")
    question.add_argument("--power", type=probability, metavar="P", help="the rows for this power")
    add = group.add_argument
    add("--critical-values", action="store_true", help="with --n: quantiles under this copula")
    add(
        "--level",
        action=CommaList,
        item=probability,
        metavar="P",
        help="the test's level (default: 0.05); several for --critical-values",
    )
    add("--n-samples", type=whole(1), metavar="N", help="how many samples to simulate")
    add("--ties", type=number, metavar="SHARE", help="make this share of each column one value")
    add(
        "--component",
        type=word,
        metavar="NAME",
        help="with --power: the statistic that must reach it",
    )
    add("--max-n", type=whole(1), metavar="N", help="with --power: where the search gives up")
    add_test_flags(
        parser,
        "auto, local (a formula), bootstrap, warp, asymptotic or size_adjusted; "
        "with --power auto, local or simulate",
    )
    add_output_flags(parser, ["rates", "curve", "critical_values", "tried"])


def run(args: argparse.Namespace) -> None:
    copula = _copula(args.copula, args.parameters)
    is_local = args.method == "local" and args.n is not None and not args.critical_values
    if args.critical_values and args.n is None:
        raise UsageError("--critical-values needs --n, the number of rows")
    if is_local and args.test != _local.TEST:
        raise UsageError(f"--method local is for the {_local.TEST} test only")
    study: Callable[..., Any]
    if args.critical_values:
        study, user = copulars.power.critical_values, "--critical-values"
    elif args.n is None:
        study, user = copulars.power.sample_size, "a run with --power"
    elif is_local:
        study, user = copulars.power.local, "--method local"
    else:
        study, user = copulars.power.simulate, "a run with --n"

    own = options_of_test(args)
    if is_local:
        options = options_for(study, args, (*_OPTIONS, *own), user)
    else:
        options = options_for(study, args, (*_OPTIONS, "method"), user) | own | {"test": args.test}
    if args.level:
        if len(args.level) > 1 and not args.critical_values:
            raise UsageError("--level takes one value, unless with --critical-values")
        options["level"] = args.level if args.critical_values else args.level[0]
    result: Any = study(copula, **options, **({} if args.n is None else {"n": args.n}))
    tables = {"critical_values": result.table} if args.critical_values else {}
    if hasattr(result, "curve"):
        tables["curve"] = result.curve()
    emit(result, args, tables=tables)


def _copula(name: str, settings: Sequence[str]) -> Any:
    from copulars.copulas._names import resolve_family

    family = resolve_family(name)
    classes = (getattr(copulars.copulas, public) for public in copulars.copulas.__all__)
    kind = next(found for found in classes if getattr(found, "family", None) == family.name)
    given = dict(map(_setting, settings))
    if family.rotation:
        given["rotation"] = family.rotation
    make = getattr(kind, "from_tau", kind) if "tau" in given else kind
    parameters = inspect.signature(make).parameters
    for key in given:
        if key not in parameters:
            hint = nearest_hint(key, list(parameters))
            raise UsageError(f"the {family.name} copula has no parameter {quoted(key)}. {hint}")
    absent = [key for key, p in parameters.items() if p.default is p.empty and key not in given]
    if absent:
        raise UsageError(f"the {name} copula needs {listed(f'{key}=VALUE' for key in absent)}")
    try:
        return make(**given)
    except TypeError as error:
        raise UsageError(str(error)) from None


def _setting(text: str) -> tuple[str, Any]:
    key, _, written = text.partition("=")
    try:
        values = [number(part) for part in written.split(",")]
    except argparse.ArgumentTypeError:
        raise UsageError(f"expected a parameter like rho=0.5, not {quoted(text)}") from None
    if len(values) > 1:
        return word(key), values
    return word(key), int(values[0]) if values[0].is_integer() else values[0]
