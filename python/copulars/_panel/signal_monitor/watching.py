"""Alarms at a cost that does not grow with history: the file keeps the spells that are past."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.types import Floats
from copulars._panel.changes.alarms import AlarmResult, alarm_result
from copulars._panel.changes.series import Series
from copulars._panel.changes.spells import SPELL, Rule, Spells, last_spells
from copulars._panel.monitor.keys import Key, date_array
from copulars._panel.screen.series import screen_series
from copulars._panel.signal_monitor.database import Damage
from copulars._panel.signal_monitor.history import Day, StoredHistory, checksum

_MOST_RULES = 8


class Checkpoint(NamedTuple):
    n_dates: int
    """The spells that end within so many first dates still hold."""
    thresholds: Floats
    spells: Spells


class Resumed(NamedTuple):
    """All that a watch needs from the file, so that it can run without holding a lock."""

    rule: Rule
    checkpoint: Checkpoint
    dates: NDArray[Any]
    recent: Series
    starts: NDArray[np.int64]
    """The row from which each series is to be watched again."""

    def watch(self) -> tuple[AlarmResult, Checkpoint]:
        rule, hidden = self.rule, len(self.dates) - len(self.recent.dates)
        _, thresholds, old = self.checkpoint
        thresholds = thresholds if len(thresholds) else rule.thresholds(self.recent)
        new = rule.watch(self.recent, thresholds, self.starts - hidden)
        for name in ("first", "reference_end", "since", "last"):
            new[name] += hidden
        spells = np.concatenate([old[old["first"] < self.starts[old["series"]]], new])
        spells = spells[np.argsort(spells["series"], kind="stable")]
        checkpoint = Checkpoint(len(self.dates), thresholds, spells)
        return alarm_result(rule, self.recent, self.dates, spells), checkpoint


def resume(history: StoredHistory, days: Sequence[Day], rule: Rule) -> Resumed:
    checkpoint, settings = _load(history, rule), history.setup.settings(history.signals)
    n_valid, spells = checkpoint.n_dates, checkpoint.spells
    first = max(min(n_valid, len(days) - rule.reference - rule.horizon), 0)
    values = history.read(days[first:], rule.measures)

    # A series starts again from its last spell that still holds, unless it has nothing new.
    starts = np.full(values[0].size, n_valid)
    is_valid = spells["last"] < n_valid
    np.minimum.at(starts, spells["series"][~is_valid], spells["first"][~is_valid])
    latest = last_spells(spells[is_valid])
    starts[latest["series"]] = latest["first"]
    is_still = np.isnan(values[n_valid - first :]).all(axis=0).ravel()
    is_still[spells["series"][~is_valid]] = False
    starts[is_still] = len(days)

    if (earliest := int(starts.min())) < first:
        values = np.concatenate([history.read(days[earliest:first], rule.measures), values])
    dates = date_array([day.key for day in days])
    recent = screen_series(dates[-len(values) :], values, rule.measures, settings)
    return Resumed(rule, checkpoint, dates, recent, starts)


def save(history: StoredHistory, rule: Rule, checkpoint: Checkpoint) -> None:
    name = _name(rule)
    blobs = checkpoint.thresholds.astype("<f8").tobytes(), checkpoint.spells.tobytes()
    row = name, checkpoint.n_dates, checksum(name, *blobs), *blobs
    history.database.run("INSERT OR REPLACE INTO watches VALUES (?, ?, ?, ?, ?)", *row)
    history.database.run(
        "DELETE FROM watches WHERE rowid NOT IN "
        f"(SELECT rowid FROM watches ORDER BY rowid DESC LIMIT {_MOST_RULES})"
    )


def forget_from(history: StoredHistory, key: Key) -> None:
    """The numbers of this date have changed, so no spell that reaches it still holds."""
    count = history.count_before(key)
    history.database.run("UPDATE watches SET n_dates = ? WHERE n_dates > ?", count, count)


def _load(history: StoredHistory, rule: Rule) -> Checkpoint:
    name = _name(rule)
    query = "SELECT n_dates, crc, thresholds, spells FROM watches WHERE rule = ?"
    for n_dates, crc, thresholds, data in history.database.run(query, name):
        if crc == checksum(name, thresholds, data):
            spells = np.frombuffer(data, SPELL)
            if n_dates in range(history.database.value("SELECT count(*) FROM dates") + 1):
                return Checkpoint(n_dates, np.frombuffer(thresholds, "<f8").reshape(-1, 2), spells)
        raise Damage("its record of alarms has been altered (DELETE FROM watches mends that)")
    return Checkpoint(0, np.empty((0, 2)), np.empty(0, SPELL))


def _name(rule: Rule) -> str:
    """Another release may judge differently, and must agree with its own screen."""
    return json.dumps({**asdict(rule), "version": _core.__version__})
