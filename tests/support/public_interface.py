"""The public interface as lines of text: one for each name, argument, member, JSON key and flag.

`python -m support.public_interface`, run in `tests`, adds today's lines to the frozen list.
"""

import inspect
import re
from functools import cached_property
from unittest import mock

import copulars
from copulars._cli import main
from copulars._cli.parser import Parser
from support.every_result import MAKERS, NAMES, PANEL
from support.paths import REFERENCE

FROZEN = REFERENCE / "public_interface.txt"


def public_members(module=copulars, prefix=""):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from public_members(member, f"{prefix}{name}.")
        else:
            yield prefix + name, member


def argument_lines(name, function):
    """A required argument that is added changes the first line, and so shows as a break."""
    parameters = inspect.signature(function).parameters.values()
    starred = [p for p in parameters if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    named = [p for p in parameters if p not in starred and p.name != "self"]
    yield f"{name}({', '.join(p.name for p in named if p.default is p.empty)})"
    for position, p in enumerate(named):
        place = "by keyword" if p.kind is p.KEYWORD_ONLY else f"at {position}"
        yield f"{name}: {p.replace(annotation=p.empty)} {place}"
    yield from (f"{name}: {p.replace(annotation=p.empty)}" for p in starred)


def member_lines(name, owner):
    for member in dir(owner):
        if not member.startswith("_"):
            found = inspect.getattr_static(owner, member)
            is_method = inspect.isroutine(found) and not isinstance(found, cached_property)
            label = f"{name}.{member}"
            yield from argument_lines(label, getattr(owner, member)) if is_method else [label]


def key_lines(name, content):
    if isinstance(content, dict):
        for key, value in content.items():
            # The user's labels are keys too.
            path = f"{name}/{'*' if any(label in key for label in NAMES) else key}"
            yield path
            yield from key_lines(path, value)
    elif isinstance(content, list):
        for item in content[:1]:
            yield from key_lines(name, item)


def call_lines():
    for name, member in public_members():
        yield name
        # Users receive results and warnings, and never make them.
        if callable(member) and not name.startswith(("results.", "CopularsWarning")):
            yield from argument_lines(name, member)
            if inspect.isclass(member):
                yield from member_lines(name, member)


def result_lines():
    makers = {**MAKERS, "MonitorUpdate": lambda: copulars.PanelMonitor(NAMES).update(PANEL)}
    for name, make in makers.items():
        result = make()
        yield from member_lines(name, result)
        yield from key_lines(f"{name} JSON", result.to_dict())


def parser_of(*words):
    with mock.patch.object(Parser, "print_help", autospec=True) as print_help:
        main([*words, "--help"])
    return print_help.call_args.args[0]


def flag_lines():
    commands = re.findall(r"^    (\w+) ", parser_of().format_help(), re.MULTILINE)
    for command in commands:
        for action in parser_of(command)._actions:
            for flag in action.option_strings or [action.dest.upper()]:
                yield f"copulars {command} {flag}"
                yield from (f"copulars {command} {flag} {c}" for c in action.choices or ())


def interface():
    return {*call_lines(), *result_lines(), *flag_lines()}


def frozen():
    return set(FROZEN.read_text("utf-8").splitlines())


if __name__ == "__main__":
    FROZEN.write_text("".join(f"{line}\n" for line in sorted(frozen() | interface())), "utf-8")
