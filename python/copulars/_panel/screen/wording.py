"""What each signal does, in plain words, and the order in which signals deserve attention."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copulars._base.table import Table
from copulars._panel.screen.settings import DIRECTION, MEASURES, RISK, SHAPE, ScreenSettings

Columns: TypeAlias = Mapping[str, NDArray[Any]]
Sizes: TypeAlias = Mapping[str, float]

KINDS = ("direction", "risk", "nothing", "untested")
"""What a signal predicts, in the order of the ranking."""

# Beside a larger measure of its kind, one below this share of it is not worth a word.
_WORTH_A_WORD = 0.1
_NEARLY_ALL = 0.95
_RISK_WORDS = {
    "risk_slope": ("less at high values", "more at high values"),
    "risk_curvature": ("most in the middle", "most at both ends"),
    "skew_slope": ("large losses at high values", "large gains at high values"),
}
_SHOWN = ("ic", "ic_stderr", "spread", "spread_stderr", "turnover")


class Reading(NamedTuple):
    kind: str
    size: float
    words: str


def ranking_table(
    measures: Table,
    uncontrolled: Columns | None,
    reasons: Mapping[int, str],
    settings: ScreenSettings,
) -> Table:
    """A row for each signal, at the first of its outcomes at which it predicts the most."""
    found = _findings(measures, settings.level)
    before = [{}] * len(found) if uncontrolled is None else _findings(uncontrolled, settings.level)
    readings = [
        Reading("untested", 0.0, f"not tested: {reasons[row]}")
        if row in reasons
        else _read(found[row], before[row], {name: measures[name][row] for name in MEASURES})
        for row in range(measures.n_rows)
    ]
    kinds = np.array([KINDS.index(reading.kind) for reading in readings])
    kinds = kinds.reshape(len(settings.signals), -1)
    best = kinds.argmin(axis=1) + kinds.shape[1] * np.arange(len(kinds))
    rows = best[np.lexsort(([-readings[row].size for row in best], kinds.min(axis=1)))]
    return Table(
        {
            "rank": np.arange(1, len(rows) + 1),
            **{name: measures[name][rows] for name in ("signal", "returns", "horizon")},
            "predicts": np.array([readings[row].kind for row in rows], object),
            **{name: measures[name][rows] for name in _SHOWN},
            "reading": np.array([readings[row].words for row in rows], object),
        }
    )


def _findings(tests: Columns, level: float) -> list[Sizes]:
    """Each row's significant measures.

    The five of shape are five chances of a false finding, so one counts only if their joint test
    agrees, or at a fifth of the level.
    """
    found: list[dict[str, float]] = [{} for _ in tests["ic"]]
    shape_level = np.where(tests["shape_pvalue_adjusted"] <= level, level, level / len(SHAPE))
    for name in MEASURES:
        is_found = tests[f"{name}_pvalue_adjusted"] <= (level if name == "ic" else shape_level)
        for row in np.flatnonzero(is_found):
            found[row][name] = float(tests[name][row])
    return list(found)


def _read(found: Sizes, before: Sizes, estimates: Sizes) -> Reading:
    """`before` holds what is found without the controls."""
    direction, risk = _of_kind(found, DIRECTION), _of_kind(found, RISK)
    had_direction, had_risk = _of_kind(before, DIRECTION), _of_kind(before, RISK)
    clauses = []
    if direction:
        clauses.append(_direction_words(direction) + _explained(direction, before))
    elif had_direction:
        clauses.append(_vanished("direction", had_direction, estimates))
    if risk and _leading(risk) == "skew_slope" and "ic" in direction:
        # Beside a slope, skew says where the slope acts. Heavy-tailed noise alone gives "less".
        amount = "more" if risk["skew_slope"] * direction["ic"] > 0 else "less"
        clauses.append(f"says {amount} about extreme returns than ordinary ones")
    elif risk:
        leading = _leading(risk)
        where = _RISK_WORDS[leading][risk[leading] > 0]
        only = "" if direction or had_direction else " only"
        clauses.append(f"predicts risk{only} ({where}){_explained(risk, before)}")
    elif had_risk:
        clauses.append(_vanished("risk", had_risk, estimates))
    kind = "direction" if direction else "risk" if risk else "nothing"
    sizes = direction or risk or {"ic": estimates["ic"]}
    return Reading(
        kind, float(np.hypot.reduce([0.0, *sizes.values()])), "; ".join(clauses) or "nothing found"
    )


def _of_kind(found: Sizes, names: tuple[str, ...]) -> Sizes:
    own = {name: found[name] for name in names if name in found}
    largest = max(map(abs, own.values()), default=0.0)
    return {name: size for name, size in own.items() if abs(size) >= _WORTH_A_WORD * largest}


def _leading(sizes: Sizes) -> str:
    return max(sizes, key=lambda name: abs(sizes[name]))


def _direction_words(found: Sizes) -> str:
    ic, curvature, extremes = (found.get(name, 0.0) for name in DIRECTION)
    bend = f"both ends {'beat' if curvature > 0 else 'lag'} the middle"
    if abs(curvature) > abs(ic):
        words = [f"{'U-shaped' if curvature > 0 else 'hump-shaped'} ({bend})"]
        words += [f"tilted to {'high' if ic > 0 else 'low'} values"] if ic else []
    elif ic:
        words = ["high values win" if ic > 0 else "reversal (high values lose)"]
        # For a rise, a positive bend makes the high end steeper; for a fall, the low end.
        words += (
            [f"mostly at the {'high' if curvature * ic > 0 else 'low'} end"] if curvature else []
        )
    else:
        return f"only the extremes matter (the {'highest' if extremes > 0 else 'lowest'} win)"
    if extremes and ic:
        words.append(f"{'stronger' if extremes * ic > 0 else 'weaker'} at the ends")
    elif extremes:
        words.append(f"with the {'highest' if extremes > 0 else 'lowest'} values best")
    elif not curvature:
        words.append("with no bend found")
    return ", ".join(words)


def _explained(found: Sizes, before: Sizes) -> str:
    name = _leading(found)
    share = 1 - found[name] / before[name] if name in before else 0.0
    if share > 1:
        return ", but the other way without the controls"
    return f", of which the controls explain {share:.0%}" if share >= _WORTH_A_WORD else ""


def _vanished(kind: str, before: Sizes, estimates: Sizes) -> str:
    name = _leading(before)
    share = 1 - estimates[name] / before[name]
    if share < _WORTH_A_WORD:
        return f"its link to {kind} is not clear after the controls"
    amount = f"{share:.0%} of" if share < _NEARLY_ALL else "all of"
    return f"the controls explain {amount} its link to {kind}"
