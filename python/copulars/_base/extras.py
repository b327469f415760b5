"""Optional dependencies."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str | None = None) -> Any:
    """Import `module`, or say how to install it: through `extra`, if one brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        command = (
            f'pip install "copulars[{extra}]" (in a checkout: pip install ".[{extra}]")'
            if extra
            else f"pip install {package}"
        )
        raise ImportError(f"this needs {package}; install it with: {command}") from error
