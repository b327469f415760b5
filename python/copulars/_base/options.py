"""The options that mean the same everywhere."""

import numbers
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, TypeAlias

import numpy as np

from copulars import _core
from copulars._base.progress import ProgressLine
from copulars._base.text import nearest_hint

Rng: TypeAlias = (
    int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator
) | None
NanPolicy: TypeAlias = Literal["omit", "raise"]
Progress: TypeAlias = bool | Callable[[int, int], None] | None

MAX_RESAMPLES = 10_000_000
MAX_WORKERS = 1024


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        allowed = ", ".join(map(repr, choices))
        hint = nearest_hint(value, choices)
        guess = f" {hint}" if hint.endswith("?") else ""
        raise ValueError(f"{name} must be one of {allowed}, not {value!r}.{guess}")


def check_integer(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be from {least:,} to {most:,}, not {value}")
    return int(value)


def check_number(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def check_share(name: str, value: object, *, allow_zero: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number between 0 and 1, not {value!r}")
    if not (0 < float(value) < 1 or (allow_zero and value == 0)):
        raise ValueError(f"{name} must lie between 0 and 1, not {value}")
    return float(value)


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_resamples(n_resamples: object) -> int:
    return check_integer("n_resamples", n_resamples, 1, MAX_RESAMPLES)


def resolve_seed(rng: Rng) -> int:
    """The integer that keys every stream. Passing it back as `rng` repeats the run."""
    if isinstance(rng, numbers.Integral) and 0 <= int(rng) < 2**64:
        return int(rng)
    try:
        if isinstance(rng, np.random.RandomState):
            return int(rng.randint(2**53, dtype=np.int64))
        # 53 bits survive a trip through any JSON reader.
        return int(np.random.default_rng(rng).integers(2**53))
    except (TypeError, ValueError) as error:
        message = f"rng must be None, a non-negative integer or a NumPy generator, not {rng!r}"
        raise type(error)(message) from None


def resolve_workers(workers: int | None) -> int:
    """None, or -1 as in SciPy, means every CPU that this process may use."""
    if workers is not None and workers != -1:
        return check_integer("workers", workers, 1, MAX_WORKERS)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def progress_reporter(
    progress: Progress, label: str
) -> Iterator[Callable[[int, int], None] | None]:
    """None shows progress on a terminal, True anywhere; a function is told (done, total)."""
    if callable(progress):
        yield progress
        return
    if progress is None:
        progress = sys.stderr is not None and not sys.stderr.closed and sys.stderr.isatty()
    if not check_flag("progress", progress):
        yield None
        return
    line = ProgressLine(label)
    try:
        yield line
    finally:
        line.close()


@contextmanager
def running(workers: int | None, progress: Progress, label: str) -> Iterator[_core.Job]:
    """The job that a long call to the core takes."""
    with progress_reporter(progress, label) as on_progress:
        yield _core.Job(resolve_workers(workers), on_progress)
