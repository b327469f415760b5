"""How the numbers of dates that are sent join those that the file holds."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from copulars._base.text import listed, quoted
from copulars._base.types import Floats
from copulars._panel.monitor.keys import SECOND, Key, date_text, known_as, of_same_kind
from copulars._panel.screen.summaries import CellStatus
from copulars._panel.signal_monitor.history import Day, StoredHistory
from copulars._panel.signal_monitor.setup import SignalSetup
from copulars._panel.signal_monitor.watching import forget_from

Outcome = Literal["added", "replaced", "unchanged"]

# The same date in another zone, or without its time of day, is within this of its key.
_NEAR = 2 * 86_400 * SECOND
_LARGEST_KEY = 2**63 - 1 - _NEAR
# Rows in another order are summed in another order.
_ROUNDING = 1e-10


class Sent(NamedTuple):
    days: list[Day]
    signals: Sequence[str]
    cells: Floats
    """By date, signal, return and field."""


def merge(
    history: StoredHistory, sent: Sent, setup: SignalSetup, *, replace: bool
) -> dict[Key, Outcome]:
    """Write what is new. It reads the numbers of no other dates than those sent."""
    signals = list(dict.fromkeys([*history.signals, *sent.signals]))
    place_of = {name: place for place, name in enumerate(signals)}
    places, fields = [place_of[name] for name in sent.signals], setup.settings().fields
    keys, held = _match_dates(history, sent.days)
    outcomes: dict[Key, Outcome] = {}
    disputed: dict[Key, list[str]] = {}
    for key, day, new in zip(keys, sent.days, sent.cells, strict=True):
        day, cells = day._replace(key=key), np.full((len(signals), *new.shape[1:]), np.nan)
        outcomes[key] = "added"
        if key in held:
            cells[: len(history.signals)] = history.read([held[key]], fields)[0]
            old = cells[places]
            is_same = np.isclose(new, old, _ROUNDING, _ROUNDING, equal_nan=True).all(axis=-1)
            if (clashes := ~is_same & ~is_absent(old)).any():
                outcomes[key] = "replaced"
                disputed[key] = list(compress(sent.signals, clashes.any(axis=1)))
            elif (is_same | is_absent(new)).all():
                outcomes[key] = "unchanged"
                continue
            elif held[key].n_rows > day.n_rows:
                day = held[key]
        cells[places] = new
        history.write(day, cells, fields)
    if disputed and not replace:
        names = dict.fromkeys(name for names in disputed.values() for name in names)
        raise ValueError(
            f"the monitor already holds other data for {listed(map(date_text, disputed), 3)} "
            f"({listed(map(quoted, names), 3)}), so nothing was added; "
            "pass replace=True to overwrite"
        )
    if changed := [key for key, outcome in outcomes.items() if outcome != "unchanged"]:
        forget_from(history, min(changed))
    if changed or signals != history.signals:
        history.revise(setup, signals)
    return outcomes


def is_absent(cells: Floats) -> NDArray[np.bool_]:
    """Where a signal or its return was not sent, or was missing for every asset."""
    status = cells[..., 0]
    return np.asarray(
        np.isnan(status) | np.isin(status, (CellStatus.NO_RETURN, CellStatus.NO_SIGNAL))
    )


def fill_absent(cells: Floats) -> None:
    """Give absent cells the status and count that a screen of all dates gives them."""
    status = cells[..., 0]
    has_return = (~np.isnan(status) & (status != CellStatus.NO_RETURN)).any(axis=1, keepdims=True)
    absent = is_absent(cells)
    np.copyto(
        status, np.where(has_return, CellStatus.NO_SIGNAL, CellStatus.NO_RETURN), where=absent
    )
    cells[..., 1][absent] = 0


def _match_dates(history: StoredHistory, days: Sequence[Day]) -> tuple[list[Key], dict[Key, Day]]:
    """The key that each date has in the file or is to get, and the held dates near them."""
    keys = of_same_kind([day.key for day in history.last_days(1)], [day.key for day in days])
    if (outlier := next((key for key in keys if abs(key.value) > _LARGEST_KEY), None)) is not None:
        raise ValueError(
            f"a monitor takes dates of the years 1678 to 2261, not {date_text(outlier)}; "
            "drop those rows"
        )
    margin = _NEAR if keys[0].is_time else 0
    near = history.days_around(min(keys).value - margin, max(keys).value + margin)
    digests = {key: day.digest for key, day in zip(keys, days, strict=True)}
    return known_as({day.key: day.digest for day in near}, digests), {day.key: day for day in near}
