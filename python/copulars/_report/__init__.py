"""What `Result.plot` and `Result.to_html` do."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from copulars._base.options import check_choice
from copulars._base.writing import write_file
from copulars._panel.changes.alarms import AlarmResult
from copulars._report.page import page
from copulars._report.pictures import pictures_of
from copulars._results.base import Result
from copulars._results.summary import Summary


def plot_result(result: Result, *, ax: Any = None, kind: str | None = None, **options: Any) -> Any:
    pictures = pictures_of(result)
    if not pictures:
        raise TypeError(f"a {type(result).__name__} has nothing to draw; use its summary()")
    kind = next(iter(pictures)) if kind is None else kind
    check_choice("kind", kind, tuple(pictures))
    return pictures[kind].draw(result, ax=ax, **options)


def to_html(
    result: Result,
    summary: Summary,
    path: str | os.PathLike[str] | None,
    notes: Sequence[str],
    alarms: AlarmResult | None = None,
) -> str:
    target = None if path is None else Path(path)
    text = page(result, summary, [notes] if isinstance(notes, str) else notes, alarms)
    if target is not None:
        write_file(target, text.encode())
    return text
