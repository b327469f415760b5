"""The panel test as a daily job: each date is summarised once, and only the summaries are kept."""

import os
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, Self

from copulars._base.locking import exclusive
from copulars._base.options import NanPolicy, Progress, Rng, check_flag, check_integer, running
from copulars._base.table import FrozenMapping
from copulars._base.text import counted, listed, printable
from copulars._base.warnings import warn
from copulars._base.writing import real_path, write_file
from copulars._estimation.long_run import Hac
from copulars._panel.changes.alarms import AlarmResult
from copulars._panel.monitor import statefile
from copulars._panel.monitor.intake import read_days
from copulars._panel.monitor.keys import (
    Key,
    date_array,
    date_text,
    keys_until,
)
from copulars._panel.monitor.records import (
    Day,
    Setup,
    is_tested,
    same_data,
    stack,
    under_known_keys,
)
from copulars._panel.monitor.results import DateResult, MonitorUpdate, date_result
from copulars._panel.pooling import least_dates, pool_panel
from copulars._panel.result import PanelResult
from copulars._panel.summaries import Correlation, Settings


class PanelMonitor:
    """`panel_test` one date at a time, without reading history again.

    Each date becomes a few numbers, and `result` pools them as `panel_test` would on the same
    dates. Adding a date costs the same however long the history is.

    Parameters
    ----------
    columns
        The columns to test, such as ["signal", "ret"].
    date, id, by, within
        Names of columns, as in `panel_test`.
    correlation
        Only "per_date": a pooled correlation would change every past date's scores.
    debias, hac, lags, min_obs, rng
        As in `panel_test`. They are saved with the state and cannot change afterwards.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(1)
    >>> monitor = PanelMonitor(["signal", "ret"])
    >>> for day in range(30):
    ...     pairs = rng.standard_normal((200, 2)) / np.sqrt(rng.chisquare(6, (200, 1)))
    ...     update = monitor.update(pairs, as_of=day)
    >>> monitor.latest().nobs, monitor.result().n_dates, monitor.result(window=20).n_dates
    (200, 30, 20)
    """

    def __init__(
        self,
        columns: Sequence[Hashable],
        *,
        date: Hashable = "date",
        id: Hashable | None = None,
        by: Hashable | None = None,
        within: Hashable | Sequence[Hashable] | None = None,
        correlation: Correlation = "per_date",
        debias: bool = True,
        hac: Hac = "cosine",
        lags: int | None = None,
        min_obs: int = 20,
        rng: Rng = 0,
    ) -> None:
        settings = Settings.checked(
            correlation=correlation, debias=debias, hac=hac, lags=lags, min_obs=min_obs, rng=rng
        )
        self._start(Setup.checked(columns, date, id, by, within, settings), {})

    def _start(self, setup: Setup, days: dict[Key, Day]) -> None:
        self._setup, self._days = setup, days
        self._replacing: set[Key] = set()
        # What each file held when it was last read or written, to tell our changes from others'.
        self._seen: dict[Path, dict[Key, Day]] = {}

    @property
    def columns(self) -> tuple[Hashable, ...]:
        return self._setup.columns

    @property
    def options(self) -> FrozenMapping[str, Any]:
        """The keyword arguments that make an empty monitor like this one."""
        return FrozenMapping(self._setup.options())

    @property
    def dates(self) -> Any:
        """Every date held, skipped ones too, as a sorted array."""
        return date_array(sorted(self._days))

    def update(
        self,
        data: object,
        *,
        as_of: object = None,
        replace: bool = False,
        workers: int | None = None,
        nan_policy: NanPolicy = "omit",
        progress: Progress = None,
    ) -> MonitorUpdate:
        """Add whole cross-sections, for one date or many, in any order. An error adds none.

        Parameters
        ----------
        data
            A panel in memory, as for `panel_test`.
        as_of
            The date of a cross-section that has no date column: a frame, or assets by columns.
        replace
            A date sent again with the same data changes nothing. With other data it is a
            `ValueError`, unless this is True.

        Returns
        -------
        MonitorUpdate
            The dates `added`, `replaced` and `unchanged`.
        """
        replace = check_flag("replace", replace)
        with running(workers, progress, "dates") as job:
            days, n_undated = read_days(data, as_of, self._setup, nan_policy, job)
        days = under_known_keys(self._days, days)
        added = [key for key in days if key not in self._days]
        unchanged = [key for key in days if same_data(self._days.get(key), days[key])]
        replaced = sorted(days.keys() - {*added, *unchanged})
        if replaced and not replace:
            raise ValueError(
                f"the monitor already holds other data for {_named(replaced)}, so nothing was "
                "added; pass replace=True to overwrite"
            )
        if n_undated:
            warn(f"{counted(n_undated, 'row')} without a date left out")
        if replace:
            self._replacing.update(days)
        self._days.update({key: days[key] for key in (*added, *replaced)})
        return MonitorUpdate(date_array(added), date_array(replaced), date_array(unchanged))

    def latest(self, *, as_of: object = None) -> DateResult:
        """The last date's own test; with `as_of`, that of the last date not after it.

        A `ValueError` gives the reason if that date was skipped.
        """
        key = self._keys(as_of)[-1]
        return date_result(stack(self._setup, self._days, [key]), self._setup.settings)

    def result(self, *, window: int | None = None, as_of: object = None) -> PanelResult:
        """The pooled test, as `panel_test` gives it.

        Parameters
        ----------
        window
            Pool only the last so many dates; skipped ones do not count.
        as_of
            Leave out the dates after this one.
        """
        keys = self._keys(as_of)
        if window is not None:
            window = check_integer("window", window, least_dates(len(self.columns)), 2**31)
            tested = [place for place, key in enumerate(keys) if is_tested(self._days[key])]
            keys = keys[tested[-window] :] if len(tested) >= window else keys
        return pool_panel(stack(self._setup, self._days, keys), self._setup.settings)

    def alarms(
        self,
        *,
        reference: int = 250,
        horizon: int = 250,
        level: float = 0.05,
        measures: str | Sequence[str] | None = None,
    ) -> AlarmResult:
        """The dates on which the correlation or the kurtosis left the level of its own past.

        Parameters
        ----------
        reference, horizon, level, measures
            As in `result().alarms`, which this calls.
        """
        result = self.result()
        return result.alarms(reference=reference, horizon=horizon, level=level, measures=measures)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state as JSON, atomically: any failure leaves the file as it was.

        Nothing saved is ever lost. Dates that another writer has put in the file are kept, and
        join this monitor. A file that is damaged, has other settings, or holds other data for a
        date not sent with `replace=True` is left alone, with a `ValueError`.
        """
        target = real_path(path)
        with exclusive(target):
            is_new = not target.exists() or (target.is_file() and not target.stat().st_size)
            saved = {} if is_new else self._read_matching(target)
            theirs = self._changes_in(saved, target)
            days = self._days | theirs
            if is_new or not all(same_data(saved.get(key), day) for key, day in days.items()):
                write_file(target, statefile.encode(self._setup, days))
        self._days.update(theirs)
        self._seen[target] = days

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a state file. One that is damaged, or of a newer format, is a `ValueError`."""
        monitor = cls.__new__(cls)
        monitor._start(*statefile.read(Path(path)))
        monitor._seen[real_path(path)] = dict(monitor._days)
        return monitor

    def __repr__(self) -> str:
        span = (
            f", {date_text(min(self._days))} to {date_text(max(self._days))}" if self._days else ""
        )
        return f"PanelMonitor({listed(self.columns)}; {counted(len(self._days), 'date')}{span})"

    def _keys(self, as_of: object) -> list[Key]:
        return keys_until(sorted(self._days), as_of)

    def _read_matching(self, path: Path) -> dict[Key, Day]:
        setup, saved = statefile.read(path)
        if difference := self._setup.difference(setup):
            raise ValueError(
                f"{printable(path)} belongs to a monitor with {difference}; save to another file"
            )
        return under_known_keys(self._days, saved)

    def _changes_in(self, saved: dict[Key, Day], path: Path) -> dict[Key, Day]:
        """The dates that others have added to the file, or replaced in it."""
        seen, theirs, disputed = self._seen.get(path, {}), {}, []
        for key, day in saved.items():
            ours = self._days.get(key)
            if same_data(ours, day):
                continue
            if ours is None or same_data(seen.get(key), ours):
                theirs[key] = day
            elif key not in self._replacing:
                disputed.append(key)
        if disputed:
            raise ValueError(
                f"{printable(path)} already holds other data for {_named(disputed)}, so nothing "
                "was saved; to overwrite, update with replace=True and save again"
            )
        return theirs


def _named(keys: Sequence[Key]) -> str:
    return listed(map(date_text, keys), limit=3)
