"""Numbers and users' labels as text that is safe to print."""

import math
import numbers
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np


def printable(text: object) -> str:
    """Spell out control characters, so that a label cannot move the cursor or reorder a line."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode()
        for character in str(text)
    )


def quoted(label: object, limit: int = 60) -> str:
    text = printable(label)
    return f"'{text if len(text) <= limit else text[: limit - 3] + '...'}'"


def listed(labels: Iterable[object], limit: int = 8) -> str:
    names = [printable(label) for label in labels]
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest_hint(wanted: object, names: Sequence[object]) -> str:
    """A sentence that offers the closest of `names`, or lists them."""
    by_folded = {str(name).strip().casefold(): name for name in names}
    close = get_close_matches(str(wanted).strip().casefold(), by_folded, n=1)
    if close:
        return f"Did you mean {quoted(by_folded[close[0]])}?"
    return f"Choose from: {listed(names, limit=20)}."


def format_pvalue(pvalue: float) -> str:
    """Never 0, however small."""
    if math.isnan(pvalue):
        return "-"
    if pvalue < 1e-300:
        return "<1e-300"
    return f"{pvalue:.4f}" if pvalue >= 1e-4 else f"{pvalue:.1e}"


def p_equals(pvalue: float) -> str:
    shown = format_pvalue(pvalue)
    return f"p < {shown[1:]}" if shown.startswith("<") else f"p = {shown}"


def format_cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    if isinstance(value, numbers.Integral):
        return f"{value:,}" if abs(int(value)) < 10_000_000 else str(value)
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return "-"
        return f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e9 else f"{value:.4g}"
    return printable(value)
