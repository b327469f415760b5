"""The rows of the file as options, signals, dates and arrays. Each is checked as it is read."""

import json
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from copulars._base.types import Floats
from copulars._panel.monitor.keys import Key, date_text
from copulars._panel.signal_monitor.database import Damage, Database
from copulars._panel.signal_monitor.setup import SignalSetup

_DOUBLE = np.dtype("<f8")
_DATES_A_READ = 256


class Day(NamedTuple):
    key: Key
    n_rows: int
    digest: int
    """Of the returns, by which a date is known if it comes again with another time of day."""


def checksum(text: str, *blobs: object) -> int:
    crc = zlib.crc32(text.encode())
    for blob in blobs:
        if not isinstance(blob, bytes):
            raise Damage("it holds text or a number in place of an array")
        crc = zlib.crc32(blob, crc)
    return crc


class StoredHistory:
    """A view of the file that lasts for one transaction."""

    def __init__(self, database: Database) -> None:
        self.database = database
        rows = database.run("SELECT options, revision, crc FROM monitor")
        self.signals: list[str] = [
            name for (name,) in database.run("SELECT name FROM signals ORDER BY place")
        ]
        if len(rows) != 1 or rows[0][2] != _checksum_of_names(rows[0][0], self.signals):
            raise Damage("its options or the names of its signals have been altered")
        self.setup, self.revision = SignalSetup.checked(json.loads(rows[0][0])), int(rows[0][1])

    @staticmethod
    def start(database: Database, setup: SignalSetup) -> None:
        database.create()
        options = json.dumps(setup.options())
        database.run(
            "INSERT INTO monitor VALUES (?, 0, ?)", options, _checksum_of_names(options, [])
        )

    def revise(self, setup: SignalSetup, signals: Sequence[str]) -> None:
        """Every change to the numbers calls this. `signals` start with those that are held."""
        new = list(enumerate(signals))[len(self.signals) :]
        self.database.run_each("INSERT INTO signals VALUES (?, ?)", new)
        options = json.dumps(setup.options())
        self.database.run(
            "UPDATE monitor SET options = ?, revision = revision + 1, crc = ?",
            options,
            _checksum_of_names(options, signals),
        )

    def days(self) -> list[Day]:
        return self._days("ORDER BY key")

    def last_days(self, count: int) -> list[Day]:
        return self._days("ORDER BY key DESC LIMIT ?", count)[::-1]

    def days_around(self, low: float, high: float) -> list[Day]:
        """Those with keys in this range, and the nearest on either side."""
        return [
            *self._days("WHERE key < ? ORDER BY key DESC LIMIT 1", low),
            *self._days("WHERE key BETWEEN ? AND ? ORDER BY key", low, high),
            *self._days("WHERE key > ? ORDER BY key LIMIT 1", high),
        ]

    def count_before(self, key: Key) -> int:
        return int(self.database.value("SELECT count(*) FROM dates WHERE key < ?", key.value))

    def read(self, days: Sequence[Day], fields: Sequence[str]) -> Floats:
        """By date, signal, return and field, with NaN for a signal that a date was not sent.

        `days` are in order, and skip none that is held.
        """
        shape = len(self.signals), len(self.setup.returns)
        cells = np.empty((len(days), shape[0] * shape[1], len(fields)))
        for start in range(0, len(days), _DATES_A_READ):
            keys = [day.key.value for day in days[start : start + _DATES_A_READ]]
            for place, field in enumerate(fields):
                cells[start : start + len(keys), :, place] = self._field(
                    field, keys, cells.shape[1]
                )
        return cells.reshape(len(days), *shape, len(fields))

    def write(self, day: Day, cells: Floats, fields: Sequence[str]) -> None:
        """`cells` are by signal, return and field."""
        key = _as_stored(day.key.value)
        row = (key, int(day.key.is_time), day.key.offset, day.n_rows, day.digest)
        self.database.run(
            "INSERT OR REPLACE INTO dates (key, is_time, utc_offset, n_rows, digest, crc, date) "
            "VALUES (?, ?, ?, ?, ?, ?, ?)",
            *row,
            _checksum_of_day(*row),
            date_text(day.key),
        )
        blobs = [cells[..., place].astype(_DOUBLE).tobytes() for place in range(len(fields))]
        self.database.run_each(
            "INSERT OR REPLACE INTO numbers VALUES (?, ?, ?, ?)",
            [
                (field, key, checksum(f"{field} {key}", blob), blob)
                for field, blob in zip(fields, blobs, strict=True)
            ],
        )

    def _days(self, clause: str, *values: object) -> list[Day]:
        rows = self.database.run(
            f"SELECT key, is_time, utc_offset, n_rows, digest, crc FROM dates {clause}", *values
        )
        if any(row[5] != _checksum_of_day(*row[:5]) for row in rows):
            raise Damage("its list of dates has been altered")
        return [
            Day(Key(bool(is_time), key, offset), n_rows, digest)
            for key, is_time, offset, n_rows, digest, _ in rows
        ]

    def _field(self, field: str, keys: Sequence[Any], width: int) -> Floats:
        rows = self.database.run(
            "SELECT key, crc, data FROM numbers "
            "WHERE field = ? AND key BETWEEN ? AND ? ORDER BY key",
            field,
            keys[0],
            keys[-1],
        )
        size = width * _DOUBLE.itemsize
        if [row[0] for row in rows] != keys or any(
            crc != checksum(f"{field} {key}", data) or len(data) > size for key, crc, data in rows
        ):
            raise Damage(f"its numbers for {field} are incomplete or have been altered")
        # A signal that came later is absent from older rows, and all bits set is a NaN.
        padded = b"".join(data.ljust(size, b"\xff") for _, _, data in rows)
        return np.frombuffer(padded, _DOUBLE).reshape(len(keys), width)


def _checksum_of_names(options: object, signals: Sequence[object]) -> int:
    return checksum("\n".join(map(str, [options, *signals])))


def _checksum_of_day(key: float, is_time: int, offset: int | None, n_rows: int, digest: int) -> int:
    return checksum(f"{key} {is_time} {offset} {n_rows} {digest}")


def _as_stored(key: float) -> float:
    """SQLite gives a whole float back as an integer."""
    return int(key) if key == int(key) else key
