"""A monitor's dates, and how it knows one that is sent again in another zone, unit or type."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.text import format_cell, quoted
from copulars._data.dates import Times, as_calendar, code_dates, date_keys

SECOND = 10**9
_DAY = 86_400 * SECOND
_NANOSECONDS = {"D": _DAY, "us": 10**3, "ns": 1}
_WIDEST_OFFSET = 14 * 3600 * SECOND
_CENTURY = 36_525 * _DAY
"""From any day of 1901 to 1999."""


@dataclass(frozen=True, order=True)
class Key:
    """A date that hashes and sorts alike in any unit and zone: nanoseconds from 1970, in UTC."""

    is_time: bool
    value: int | float
    offset: int | None = field(default=None, compare=False)
    """How far the date's own clock is ahead of UTC; None if it came without a zone."""

    @property
    def shown(self) -> int | float:
        return self.value + (self.offset or 0)

    def is_after(self, other: "Key") -> bool:
        """By their own clocks if either has no zone or names a whole day."""
        if None in (self.offset, other.offset) or not (self.shown % _DAY or other.shown % _DAY):
            return self.shown > other.shown
        return self.value > other.value


def keys_of(dates: NDArray[Any], instants: Times | None = None) -> list[Key]:
    """From the keys and instants of `code_dates`."""
    if dates.dtype.kind != "M":
        if not np.isfinite(dates).all():
            raise ValueError("a date is infinite; use dates or period numbers")
        return [Key(False, value) for value in dates.tolist()]
    if instants is None:
        return [Key(True, ticks) for ticks in _nanoseconds(dates)]
    pairs = zip(_nanoseconds(dates), _nanoseconds(instants), strict=True)
    return [Key(True, utc, shown - utc) for shown, utc in pairs]


def date_key(as_of: object) -> Key:
    coded = code_dates(np.fromiter([as_of], object, 1), "as_of")
    if not len(coded.keys):
        raise ValueError(f"as_of must be a date, not {as_of!r}")
    return keys_of(coded.keys, coded.instants)[0]


def date_array(keys: Sequence[Key]) -> NDArray[Any]:
    """The inverse of `keys_of`: own clocks, or UTC where a clock change would mix the dates."""
    values = [key.shown for key in keys]
    if keys and not keys[0].is_time:
        return date_keys(np.array(values))
    if any(a < b and a.shown >= b.shown for a, b in pairwise(keys)):
        values = [key.value for key in keys]
    unit = next(u for u, size in _NANOSECONDS.items() if not any(v % size for v in values))
    return np.array([v // _NANOSECONDS[unit] for v in values], dtype=f"datetime64[{unit}]")


def date_text(key: Key) -> str:
    return format_cell(date_array([key])[0]) if key.is_time else str(key.value)


def of_same_kind(held: Iterable[Key], new: Sequence[Key]) -> list[Key]:
    """`new` as dates or as numbers, whichever are held, where 20200131 can stand for a date."""
    one = next(iter(held), None)
    if one is None or not new or one.is_time == new[0].is_time:
        return list(new)
    if one.is_time and (times := as_calendar(date_array(new))) is not None:
        return keys_of(times)
    if not one.is_time and not any(key.shown % _DAY for key in new):
        days = [int(date_text(key).replace("-", "")) for key in new]
        spelt = as_calendar(np.array([one.value]))
        digits = "" if spelt is None else format_cell(spelt[0]).replace("-", "")
        if digits == str(one.value):
            return [Key(False, day) for day in days]
        if digits == f"{one.value}01" and all(day % 100 == 1 for day in days):
            return [Key(False, day // 100) for day in days]
    raise ValueError(
        f"the monitor's dates look like {quoted(date_text(one))}, but these like "
        f"{quoted(date_text(new[0]))}; dates and period numbers cannot mix, so convert these"
    )


def keys_until(keys: Sequence[Key], as_of: object) -> list[Key]:
    """Of a monitor's sorted dates, those not after `as_of`. There is at least one."""
    if not keys:
        raise ValueError("the monitor holds no dates yet; add some with update")
    if as_of is None:
        return list(keys)
    [last] = of_same_kind(keys, [date_key(as_of)])
    if keys[0].is_after(last):
        raise ValueError(f"as_of is before the monitor's first date, {date_text(keys[0])}")
    return [key for key in keys if not key.is_after(last)]


def known_as(held: Mapping[Key, int], new: Mapping[Key, int]) -> list[Key]:
    """For each new date, the key that the monitor has for it, or is to give it.

    Both map a date to the digest of its data, or to 0. Files of the first release have no zones:
    a zoned time went in by its own clock or in UTC, depending on its route. The digests tell which.
    """
    keys = of_same_kind(held, list(new))
    if not (held and keys and keys[0].is_time):
        return keys
    index = _Index(held)
    twins = [index.twin(key, digest) for key, digest in zip(keys, new.values(), strict=True)]
    in_utc = any(
        twin is not None and twin.offset is None and key.offset and twin.value == key.value
        for key, twin in zip(keys, twins, strict=True)
    )
    found = [twin or index.place(key, in_utc) for key, twin in zip(keys, twins, strict=True)]
    if len(set(found)) < len(found):
        twice = next(key for key in found if found.count(key) > 1)
        raise ValueError(
            f"two of these dates fall on the monitor's {date_text(twice)}; give them the time zone "
            "that the monitor's own dates were sent in, or start a new monitor"
        )
    return found


class _Index:
    """The times that a monitor holds, by instant, by clock and by data."""

    def __init__(self, held: Mapping[Key, int]) -> None:
        self.zoned = {key.value: key for key in held if key.offset is not None}
        self.bare = {key.value: key for key in held if key.offset is None}
        self.by_clock = {key.shown: key for key in self.zoned.values()}
        self.by_digest: dict[int, list[Key]] = {}
        for key, digest in held.items():
            self.by_digest.setdefault(digest, []).append(key)
        self.first_zoned = min(self.zoned, default=np.inf)
        self.last_bare = max(self.bare, default=-np.inf)
        self.is_daily = all(b - a > _WIDEST_OFFSET for a, b in pairwise(sorted(self.bare)))

    def twin(self, key: Key, digest: int) -> Key | None:
        """The held date that is certainly `key`: the same instant, or the same data close by."""
        if key.offset is not None and key.value in self.zoned:
            return self.zoned[key.value]
        alike = self.by_digest.get(digest, []) if digest else []
        exact = (
            k for k in alike if k.shown in (key.shown, key.shown + _CENTURY) and _one_bare(k, key)
        )
        in_utc = (k for k in alike if k.value == key.value)
        return (
            next(exact, None)
            or next(in_utc, None)
            or next((k for k in alike if _is_near(k, key)), None)
        )

    def place(self, key: Key, in_utc: bool) -> Key:
        """The held date that `key` names, or a key for it that sorts among those."""
        if key.offset is None:
            if held := self.bare.get(key.value) or self.by_clock.get(key.value):
                return held
            if not self.zoned:
                return key
            offset = self.zoned[min(self.zoned, key=lambda value: abs(value - key.value))].offset
            return Key(True, key.value - (offset or 0), offset)
        if key.shown % _DAY == 0 and (held := self.by_clock.get(key.shown)):
            return held
        if in_utc or key.value > self.first_zoned > self.last_bare:
            return self.bare.get(key.value, key)
        if held := self.bare.get(key.shown) or (
            self.bare.get(key.value) if self.is_daily else None
        ):
            return held
        return key if key.value > self.last_bare else Key(True, key.shown)


def _one_bare(one: Key, other: Key) -> bool:
    return None in (one.offset, other.offset)


def _is_near(one: Key, other: Key) -> bool:
    """Whether a zone that was not recorded, or a dropped time of day, explains the difference."""
    is_same_day = one.shown // _DAY == other.shown // _DAY
    if is_same_day and not (one.shown % _DAY and other.shown % _DAY):
        return True
    has_one_zone = (one.offset is None) != (other.offset is None)
    return has_one_zone and abs(one.value - other.value) <= _WIDEST_OFFSET


def _nanoseconds(times: Times) -> list[int]:
    times = date_keys(times)
    unit = np.datetime_data(times.dtype)[0]
    if unit not in _NANOSECONDS:
        raise ValueError("a monitor's dates can be no finer than nanoseconds; round them")
    return [ticks * _NANOSECONDS[unit] for ticks in times.astype(np.int64).tolist()]
