"""A test's options, read from the signature of its public function."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args, get_origin

from copulars._base.options import check_choice, check_flag


@dataclass(frozen=True)
class Option:
    name: str
    annotation: Any
    default: Any
    """None if the option is required."""
    is_required: bool

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.annotation) if get_origin(self.annotation) is Literal else ()

    def checked(self, value: Any) -> Any:
        """Choices and flags are checked here. Any other value is left to the test."""
        if self.choices:
            check_choice(self.name, value, self.choices)
        return check_flag(self.name, value) if self.annotation is bool else value


@cache
def options_of(function: Callable[..., Any]) -> Mapping[str, Option]:
    options = {}
    for name, parameter in inspect.signature(function).parameters.items():
        is_required = parameter.default is parameter.empty
        default = None if is_required else parameter.default
        options[name] = Option(name, parameter.annotation, default, is_required)
    return options
