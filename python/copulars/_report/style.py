"""The report's matplotlib settings, for one thread alone.

`matplotlib.rc_context` would show them to every thread, and on leaving would undo whatever the
user had set meanwhile.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from copulars._base.extras import require

# Text stays text, so the browser's fonts cover any script. The salt makes the page repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "copulars", "font.size": 11.0}
_NOT_STYLE = ("backend", "backend_fallback", "interactive", "date.epoch")
# Matplotlib's fonts and caches are shared, so only one report is drawn at a time.
_DRAWING = threading.Lock()


@contextmanager
def report_style() -> Iterator[None]:
    """Only what this thread reads is changed; the stored settings are never written."""
    matplotlib = require("matplotlib", "plot")
    defaults, settings, drawer = (
        matplotlib.rcParamsDefault,
        matplotlib.rcParams,
        threading.get_ident(),
    )
    style = {name: defaults[name] for name in defaults if name not in _NOT_STYLE} | _STYLE
    with _DRAWING:
        plain = type(settings)

        def read(self: Any, name: str) -> Any:
            is_ours = threading.get_ident() == drawer and name in style
            return style[name] if is_ours else plain.__getitem__(self, name)

        settings.__class__ = type(plain.__name__, (plain,), {"__getitem__": read})
        try:
            yield
        finally:
            settings.__class__ = plain
