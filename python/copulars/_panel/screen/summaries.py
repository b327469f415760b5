"""The map step: each date becomes a few plain numbers for each signal."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.text import counted, quoted
from copulars._base.types import Floats
from copulars._data.cautions import return_cautions
from copulars._data.labels import Coded, Codes
from copulars._data.panels.sections import Sections
from copulars._data.samples import order_preserving
from copulars._panel.screen.reading import ScreenPanel, period_numbers
from copulars._panel.screen.settings import PERSISTENCE, ScreenSettings

_LARGEST_BATCH = 128
_MOST_COPIED_SHARE = 0.25
_FEW_VALUES = 2**19
_MOST_RUINOUS_SHARE = 0.01


class CellStatus(IntEnum):
    """Why some or all of a cell's numbers are missing. The codes are the core's, and are stored."""

    MEASURED = 0
    PENDING = 1
    NO_RETURN = 2
    NO_SIGNAL = 3
    TOO_FEW_ROWS = 4
    CONSTANT_SIGNAL = 5
    CONSTANT_RETURN = 6
    TOO_MANY_CONTROLS = 7
    CONTROLS_SPAN_SIGNAL = 8
    CONTROLS_SPAN_RETURN = 9
    TWO_SIGNAL_VALUES = 10
    TWO_RETURN_VALUES = 11
    THREE_SIGNAL_VALUES = 12
    THREE_RETURN_VALUES = 13


@dataclass(frozen=True)
class ScreenSummaries:
    """Arrays with a row for each date. What could not be measured is NaN."""

    dates: NDArray[Any]
    n_rows: NDArray[np.int64]
    cells: Floats
    """By date, signal, outcome and `ScreenSettings.fields`."""
    persistence: Floats
    """By date, signal and `PERSISTENCE`, against the date before."""
    n_undated: int = 0
    notes: tuple[str, ...] = ()

    def take(self, rows: Any) -> Self:
        arrays = (self.dates, self.n_rows, self.cells, self.persistence)
        dates, n_rows, cells, persistence = (array[rows] for array in arrays)
        return type(self)(dates, n_rows, cells, persistence, self.n_undated, self.notes)

    @classmethod
    def merge(cls, parts: Sequence[Self]) -> Self:
        """The rows of all parts, which have distinct dates, in date order."""
        whole = cls(
            np.concatenate([part.dates for part in parts]),
            np.concatenate([part.n_rows for part in parts]),
            np.concatenate([part.cells for part in parts]),
            np.concatenate([part.persistence for part in parts]),
            sum(part.n_undated for part in parts),
            tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        )
        return whole.take(np.argsort(whole.dates, kind="stable"))


def summarise(
    panel: ScreenPanel,
    settings: ScreenSettings,
    workers: int = 1,
    report: Callable[[int, int], None] | None = None,
    *,
    checks_returns: bool = True,
) -> ScreenSummaries:
    """It never raises for a thin date or an empty signal. `report` is told (done, total) dates."""
    sections, signals = panel.sections, settings.signals
    n_dates, n_rows = len(sections.dates), np.diff(sections.spans).ravel()
    returns = [panel.numbers(name) for name in settings.returns]
    n_undated = len(returns[0]) - int(n_rows.sum())
    returns = [np.require(_by_date(column, sections), np.float64, ["C", "A"]) for column in returns]
    notes = (*panel.notes, *(return_notes(returns, settings) if checks_returns else ()))

    def ranked(name: str) -> NDArray[Any]:
        return _as_floats(_by_date(panel.numbers(name), sections))

    shared = (
        returns,
        [ranked(name) for name in settings.controls],
        [_codes(labels, sections) for labels in panel.within],
        None if panel.assets is None else _codes(panel.assets, sections),
        settings.horizons,
        settings.quantiles,
        settings.min_obs,
    )
    periods = panel.periods
    if periods is None:
        periods = period_numbers(sections.dates, _has_return(returns, sections))
    dates = np.flatnonzero(periods >= 0)
    places = periods[dates] - periods[dates[:1]]
    spans = np.zeros((places.max(initial=-1) + 1, 2), dtype=np.int64)
    spans[places] = sections.spans[dates]

    cells = np.full((n_dates, len(signals), len(settings.outcomes), len(settings.fields)), np.nan)
    cells[..., :2] = CellStatus.NO_RETURN, 0
    persistence = np.full((n_dates, len(signals), len(PERSISTENCE)), np.nan)
    start = 0
    for batch in _batches(ranked, signals):
        own = slice(start, start := start + len(batch))
        job = _core.Job(workers, report and _as_part(report, own, len(signals), n_dates))
        found = _core.screen.summarise(spans, batch, *shared, job)
        numbers, moves = np.split(found[places], [-len(PERSISTENCE)], axis=2)
        cells[dates, own] = numbers.reshape(len(dates), len(batch), *cells.shape[2:])
        persistence[dates, own] = moves
    return ScreenSummaries(sections.dates, n_rows, cells, persistence, n_undated, notes)


def _batches(
    read: Callable[[str], NDArray[Any]], signals: Sequence[str]
) -> Iterator[list[NDArray[Any]]]:
    """A few signals' columns at a time, so that those which have to be copied take little room."""
    batch, n_copies, are_views = [], 0, True
    for name in signals:
        batch.append(read(name))
        # Reading a view twice gives the same memory, and costs nothing.
        are_views = are_views and np.may_share_memory(batch[-1], read(name))
        n_copies += not are_views
        most_copies = max(_MOST_COPIED_SHARE * len(signals), _FEW_VALUES / max(len(batch[0]), 1))
        if n_copies >= most_copies or len(batch) == _LARGEST_BATCH or name == signals[-1]:
            yield batch
            batch.clear()
            n_copies = 0


def _has_return(returns: Sequence[Floats], sections: Sections) -> NDArray[np.bool_]:
    is_known = np.logical_or.reduce([~np.isnan(column) for column in returns])
    return np.array([is_known[start:end].any() for start, end in sections.spans.tolist()], bool)


def _by_date(column: NDArray[Any], sections: Sections) -> NDArray[Any]:
    """With each date's rows adjacent, where `sections.spans` says."""
    return column if sections.rows is None else column.take(sections.rows)


def _codes(labels: Coded, sections: Sections) -> tuple[Codes, int]:
    return np.ascontiguousarray(_by_date(labels.per_row(), sections)), len(labels.keys)


def _as_floats(column: NDArray[Any]) -> NDArray[Any]:
    column = order_preserving(column)
    fits_single = np.can_cast(column.dtype, np.float32)
    return np.require(column, np.float32 if fits_single else np.float64, "A")


def _as_part(
    report: Callable[[int, int], None], batch: slice, count: int, n_dates: int
) -> Callable[[int, int], None]:
    return lambda done, _: report(
        (batch.start * n_dates + (batch.stop - batch.start) * min(done, n_dates)) // count, n_dates
    )


def return_notes(
    returns: Sequence[Floats], settings: ScreenSettings, n_finite: Sequence[int] | None = None
) -> tuple[str, ...]:
    """Give `n_finite` where `returns` are only samples of their columns."""
    notes = []
    for place, (name, column) in enumerate(zip(settings.returns, returns, strict=True)):
        if count := int(np.count_nonzero(np.isinf(column))):
            notes.append(
                f"{quoted(name)} holds {counted(count, 'infinite value')}; they rank as extremes, "
                "and their dates have no quantile returns."
            )
        cautions, n_ruinous = return_cautions(column, quoted(name)), np.count_nonzero(column < -1)
        if settings.horizons == (1,):
            # Percentages do no harm unless they are compounded; prices do.
            notes += [] if n_ruinous else cautions
        elif cautions:
            n_known = np.isfinite(column).sum() if n_finite is None else n_finite[place]
            if not 0 < n_ruinous <= _MOST_RUINOUS_SHARE * n_known:
                raise ValueError(f"horizons compound simple returns, but {cautions[0][:-1]}")
            notes.append(f"{cautions[0]} They are gaps at horizons above 1.")
    return tuple(notes)
