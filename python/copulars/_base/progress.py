"""A progress line on standard error."""

import sys
import time

_QUIET_SECONDS = 0.5
_BAR_WIDTH = 24


class ProgressLine:
    """Appears only once the work has lasted a while, and is wiped at the end."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._started = time.monotonic()
        self._shown = 0

    def __call__(self, done: int, total: int) -> None:
        if not total or time.monotonic() - self._started < _QUIET_SECONDS:
            return
        bar = "#" * (_BAR_WIDTH * done // total)
        line = f"{self._label} [{bar:.<{_BAR_WIDTH}}] {done:,}/{total:,}"
        self._write(f"\r{line:<{self._shown}}")
        self._shown = max(self._shown, len(line))

    def close(self) -> None:
        if self._shown:
            self._write(f"\r{'':{self._shown}}\r")

    @staticmethod
    def _write(text: str) -> None:
        if sys.stderr is not None:
            sys.stderr.write(text)
            sys.stderr.flush()
