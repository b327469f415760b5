"""The flags that choose a test and set its options, made from the tests' specs."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from copulars._cli.parser import (
    CommaList,
    Group,
    Parser,
    UsageError,
    flag_of,
    number,
    options_for,
    whole,
    word,
)
from copulars._hypothesis.options import Option, options_of
from copulars._hypothesis.registry import TESTS

_OWN_OPTIONS = tuple(dict.fromkeys(name for spec in TESTS.values() for name in spec.own_options))


def add_test_flags(parser: Parser, methods: str) -> None:
    """The library checks the values."""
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
    group = parser.add_argument_group("options of particular tests")
    for name in _OWN_OPTIONS:
        _add_option(group, name)


def add_serial_flag(parser: Parser) -> None:
    parser.add_argument_group("rows in time order").add_argument(
        "--serial",
        action="store_true",
        default=None,
        help="allow for rows that depend on their past, such as overlapping returns",
    )


def options_of_test(args: argparse.Namespace) -> dict[str, Any]:
    """Those that only the chosen test has."""
    spec, user = TESTS[args.test], f"the {args.test} test"
    for name in spec.own_options:
        option = options_of(spec.function)[name]
        if option.is_required and getattr(args, name) is None:
            ways = [f"{flag_of(name)} {choice}" for choice in option.choices] or [flag_of(name)]
            raise UsageError(f"{user} needs {' or '.join(ways)}")
    options = options_for(spec.function, args, _OWN_OPTIONS, user)
    return {name: value for name, value in options.items() if name in _OWN_OPTIONS}


def _add_option(group: Group, name: str) -> None:
    """One flag serves every test that has an option of this name."""
    options, users = [], defaultdict(list)
    for spec in TESTS.values():
        if name in spec.own_options:
            options.append(option := options_of(spec.function)[name])
            choices = f" ({', '.join(option.choices)})" if option.choices else ""
            users[spec.own_options[name] + choices].append(spec.name)
    text = "; ".join(f"{', '.join(tests)}: {meaning}" for meaning, tests in users.items())
    flag = flag_of(f"no_{name}" if options[0].default is True else name)
    group.add_argument(flag, dest=name, default=None, help=text, **_parsing(options))


def _parsing(options: Sequence[Option]) -> dict[str, Any]:
    annotation = options[0].annotation
    if annotation is bool:
        return {"action": "store_false" if options[0].default else "store_true"}
    if annotation is int:
        return {"type": whole(0), "metavar": "N"}
    if annotation in (float, float | None):
        return {"type": number}
    if annotation is str or options[0].choices:
        spellings = {word(choice): choice for option in options for choice in option.choices}
        return {"type": lambda text: spellings.get(word(text), word(text))}
    return {"action": CommaList, "item": number, "metavar": "X"}
