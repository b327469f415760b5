"""Our warnings, which point at the user's line, and other libraries' that would mislead."""

import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


class CopularsWarning(RuntimeWarning):
    """The class of every warning that copulars gives."""


def warn(message: str) -> None:
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CopularsWarning, stacklevel=level)


@contextmanager
def ignoring(pattern: str = "") -> Iterator[None]:
    """Ignore, on this thread alone, NumPy's warnings and those whose text starts with `pattern`.

    `warnings.catch_warnings` swaps the filters of all threads, and may never swap them back.
    """
    texts = _OwnTexts(pattern)
    entry = ("ignore", texts, Warning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        texts.thread = None  # another thread may have copied the filters
        current: Any = warnings.filters
        for held in (filters, current):
            with suppress(ValueError):
                held.remove(entry)


class _OwnTexts:
    """Stands in a filter for the regular expression."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern
        self.thread: int | None = threading.get_ident()

    def match(self, text: str) -> bool:
        return threading.get_ident() == self.thread and bool(re.match(self.pattern, text))
