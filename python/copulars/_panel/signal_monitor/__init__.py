"""The screen as a daily job: each date is measured once, and only its numbers are kept."""

import os
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Literal, Self

import numpy as np

from copulars._base.options import (
    Progress,
    check_flag,
    check_integer,
    progress_reporter,
    resolve_workers,
)
from copulars._base.table import FrozenMapping
from copulars._base.text import listed, printable, quoted
from copulars._base.warnings import warn
from copulars._base.writing import real_path
from copulars._panel.changes.alarms import AlarmResult
from copulars._panel.changes.spells import Rule
from copulars._panel.monitor.keys import date_array, keys_until
from copulars._panel.monitor.results import MonitorUpdate
from copulars._panel.screen.pooling import pool
from copulars._panel.screen.result import ScreenResult
from copulars._panel.screen.series import WATCHED, watchable
from copulars._panel.screen.settings import PERSISTENCE
from copulars._panel.screen.summaries import ScreenSummaries
from copulars._panel.signal_monitor import watching
from copulars._panel.signal_monitor.database import transaction
from copulars._panel.signal_monitor.history import Day, StoredHistory
from copulars._panel.signal_monitor.intake import read_sent
from copulars._panel.signal_monitor.merging import fill_absent, merge
from copulars._panel.signal_monitor.setup import SignalSetup

_DATES_CHECKED_ON_OPENING = 32


class SignalMonitor:
    """`screen` one date at a time, with its state in a SQLite file.

    Adding a date neither reads nor rewrites the others, and `result` pools them as `screen` would.
    The file keeps no assets, so there is no turnover and no `horizons`: for longer horizons send
    forward returns once they are known, and give `lags`.

    Parameters
    ----------
    path
        The file, which is made if it does not exist. When it does, an option left at its default
        takes the saved value. A foreign, damaged or newer file is refused untouched.
    signals
        The columns to screen; by default every numeric one that has no other part to play. Signals
        may begin and stop at any date.
    returns, within, controls, quantiles, lags, min_obs
        As in `screen`, by column name. They cannot change afterwards.
    date, id, adjust, level
        As in `screen`.

    Examples
    --------
    >>> import numpy as np, tempfile
    >>> folder, rng = tempfile.TemporaryDirectory(), np.random.default_rng(1)
    >>> with SignalMonitor(f"{folder.name}/desk.db") as monitor:
    ...     for day in range(30):
    ...         value, noise, shock = rng.standard_normal((3, 200))
    ...         today = {"value": value, "noise": noise, "ret": (0.1 * value + shock) / 100}
    ...         update = monitor.update(today, as_of=day)
    ...     monitor.result().ranking["predicts"].tolist(), monitor.alarms().alarms.n_rows
    (['direction', 'nothing'], 0)
    >>> folder.cleanup()
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        signals: Hashable | Sequence[Hashable] | None = None,
        returns: Hashable | Sequence[Hashable] = "ret",
        *,
        date: Hashable = "date",
        id: Hashable | None = None,
        within: Hashable | Sequence[Hashable] | None = None,
        controls: Hashable | Sequence[Hashable] | None = None,
        quantiles: int = 5,
        adjust: str = "fdr",
        level: float = 0.05,
        lags: int | None = None,
        min_obs: int = 20,
    ) -> None:
        names = {"signals": signals, "returns": returns, "within": within, "controls": controls}
        tests = {"adjust": adjust, "level": level, "lags": lags, "min_obs": min_obs}
        setup = SignalSetup.checked(
            {**names, **tests, "date": date, "id": id, "quantiles": quantiles}
        )
        self._path, self._is_closed = real_path(path), False
        if not self._exists():
            with transaction(self._path, "create") as database:
                if database.is_blank():
                    StoredHistory.start(database, setup)
        with transaction(self._path, "read") as database:
            database.check_tables()
            history = StoredHistory(database)
            self._setup = setup.completed_by(history.setup)
            self._check_options(history)
            # A bad copy is likeliest to have spoilt the newest dates. Others are checked when read.
            newest = history.last_days(_DATES_CHECKED_ON_OPENING)
            history.read(newest, history.setup.settings().fields)

    @property
    def options(self) -> FrozenMapping[str, Any]:
        """The keyword arguments that make a monitor like this one."""
        return FrozenMapping(self._setup.options())

    @property
    def signals(self) -> tuple[str, ...]:
        """Every signal held, stopped ones too, in the order in which they came."""
        with self._history("read") as history:
            return tuple(history.signals)

    @property
    def dates(self) -> Any:
        """Every date held, skipped ones too, as a sorted array."""
        with self._history("read") as history:
            return date_array([day.key for day in history.days()])

    def update(
        self,
        data: object,
        *,
        as_of: object = None,
        replace: bool = False,
        workers: int | None = None,
        progress: Progress = None,
    ) -> MonitorUpdate:
        """Add and save whole cross-sections, of one date or many, in any order. An error adds none.

        Parameters
        ----------
        data
            A panel in memory, as for `screen`. A date that is held may be sent with new signals.
        as_of
            The date of a cross-section that has no date column.
        replace
            A date sent again with the same data changes nothing. With other data for a signal that
            it holds it is a `ValueError`, unless this is True.
        workers, progress
            As in `screen`.

        Returns
        -------
        MonitorUpdate
            The dates `added` (or added to), `replaced` and `unchanged`.
        """
        replace, threads = check_flag("replace", replace), resolve_workers(workers)
        self._check_open()
        with progress_reporter(progress, "dates") as report:
            sent, cautions = read_sent(data, as_of, self._setup, threads, report)
        with self._history("write") as history:
            known = {*history.signals, *sent.signals}
            if unseen := [name for name in self._setup.signals or () if str(name) not in known]:
                cautions.append(f"the data have no column {listed(map(quoted, unseen), 4)} so far")
            for caution in cautions:
                warn(caution)
            outcomes = merge(history, sent, self._setup, replace=replace)
        update = MonitorUpdate(
            *(
                date_array(sorted(key for key in outcomes if outcomes[key] == outcome))
                for outcome in ("added", "replaced", "unchanged")
            )
        )
        if len(update.added) + len(update.replaced) > 1:
            # After a backfill, so that the first daily check is as quick as the others.
            with suppress(OSError, ValueError):
                self.alarms()
        return update

    def result(self, *, window: int | None = None, as_of: object = None) -> ScreenResult:
        """The screen of the dates held. It reads them all.

        Parameters
        ----------
        window
            Pool only the last so many dates.
        as_of
            Leave out the dates after this one.
        """
        with self._history("read") as history:
            days = _days_until(history, as_of)
            if window is not None:
                days = days[-check_integer("window", window, 1, 2**31) :]
            settings = self._setup.settings(history.signals)
            cells = history.read(days, settings.fields)
        fill_absent(cells)
        summaries = ScreenSummaries(
            date_array([day.key for day in days]),
            np.array([day.n_rows for day in days]),
            cells,
            np.full((*cells.shape[:2], len(PERSISTENCE)), np.nan),
        )
        return pool(summaries, settings)

    def alarms(
        self,
        *,
        reference: int = 250,
        horizon: int = 250,
        level: float = 0.05,
        measures: str | Sequence[str] | None = None,
    ) -> AlarmResult:
        """What `result().alarms()` gives, from the latest dates and a record kept in the file.

        Its plots show those dates only. The first call with new options reads the whole history.

        Parameters
        ----------
        reference, horizon, level, measures
            As in a result's `alarms`.
        """
        choices = watchable(self._setup.settings())
        rule = Rule.checked(reference, horizon, level, measures, default=WATCHED, choices=choices)
        with self._history("read") as history:
            resumed = watching.resume(history, _days_until(history, None), rule)
        result, checkpoint = resumed.watch()
        if checkpoint.n_dates > resumed.checkpoint.n_dates:
            # The record only saves time, so a file that is read-only, busy or full goes without.
            with suppress(OSError), self._history("write", wait=False) as latest:
                if latest.revision == history.revision:
                    watching.save(latest, rule, checkpoint)
        return result

    def close(self) -> None:
        """Refuse further use. Each update was saved as it was made, so nothing is left to write."""
        self._is_closed = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"SignalMonitor({str(self._path)!r})"

    def _exists(self) -> bool:
        """A writer that was killed while making the file leaves a blank one."""
        if not self._path.exists():
            return False
        with transaction(self._path, "read") as database:
            return not database.is_blank()

    @contextmanager
    def _history(
        self, mode: Literal["read", "write"], *, wait: bool = True
    ) -> Iterator[StoredHistory]:
        self._check_open()
        with transaction(self._path, mode, wait=wait) as database:
            self._check_options(history := StoredHistory(database))
            yield history

    def _check_open(self) -> None:
        if self._is_closed:
            raise ValueError("this monitor is closed; open its file again with SignalMonitor")

    def _check_options(self, history: StoredHistory) -> None:
        if conflict := self._setup.conflict(history.setup):
            raise ValueError(
                f"{printable(self._path)} belongs to a monitor with {conflict}, which cannot "
                "change; leave that out, or start another file"
            )


def _days_until(history: StoredHistory, as_of: object) -> list[Day]:
    days = history.days()
    return days[: len(keys_until([day.key for day in days], as_of))]
