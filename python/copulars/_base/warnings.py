"""Our warnings, which point at the user's line."""

import os
import sys
import warnings
from pathlib import Path

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


class CopularsWarning(RuntimeWarning):
    """The class of every warning that copulars gives."""


def warn(message: str) -> None:
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CopularsWarning, stacklevel=level)
