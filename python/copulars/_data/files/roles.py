"""Which column is the date, which the identifier, and which hold the data, when no flag says."""

import re
from collections.abc import Collection

import polars as pl

from copulars._base.text import listed, quoted
from copulars._data.files.cells import Kind
from copulars._data.files.data_file import DataFile
from copulars._data.files.names import name_key
from copulars._data.key_names import DATE_NAMES, DATE_PARTS, ID_NAMES, OTHER_KEYS

_INDEX_NAMES = ("index", "index level 0", "unnamed: 0", "#", "row", "obs")
_KEY_NAMES = {*DATE_NAMES, *DATE_PARTS, *ID_NAMES, *OTHER_KEYS, *_INDEX_NAMES}


def dated_columns(file: DataFile) -> list[str]:
    """Those whose contents are dates, whatever their names."""
    keys = (*ID_NAMES, *OTHER_KEYS)
    numbered = {n for n in file.numbered_dates if name_key(n) not in keys or _is_corner(file, n)}
    return [name for name, kind in file.kinds.items() if kind is Kind.DATE or name in numbered]


def has_date_name(file: DataFile, name: str) -> bool:
    """Date or the like, perhaps numbered because there are several: Date.1, date_2."""
    return re.sub(r"[ .]*\d+$", "", name_key(file.repeated.get(name, name))) in DATE_NAMES


def date_column(file: DataFile, wanted: str | None) -> str | None:
    if wanted is not None:
        return file.find(wanted)
    named = [name for key in DATE_NAMES if (name := file.lookup(key))]
    if named and file.kinds[named[0]] is Kind.DATE:
        return named[0]
    dated = dated_columns(file)
    for name in named:
        # A "period" may hold Q1 or D, and a ticker DATE heads prices.
        if name in dated or not dated or _holds_whole_numbers(file, name):
            return name
    dated = [name for name in dated if file.kinds[name] is Kind.DATE] or dated
    if len(dated) > 1:
        raise file.error(f"{listed(dated)} all hold dates; name one with --date")
    if dated:
        return dated[0]
    # A month beside a year is only part of a date.
    parts = [name for part in DATE_PARTS if (name := file.lookup(part))]
    return parts[0] if len(parts) == 1 else None


def id_column(file: DataFile, wanted: str | None) -> str | None:
    if wanted is not None:
        return file.find(wanted)
    # In a wide file ID, TIC and RIC are tickers that head columns of prices,
    # and Ticker may be the name of the header's row, above the dates.
    names = (name for key in ID_NAMES if (name := file.lookup(key)))
    able = (name for name in names if not _holds_fractions(file, name))
    return next((name for name in able if not _is_corner(file, name)), None)


def _is_corner(file: DataFile, name: str) -> bool:
    is_numbered = bool(file.levels) and name == file.names[0] and name in file.numbered_dates
    return is_numbered or file.kinds[name] is Kind.DATE


def is_key(file: DataFile, name: str) -> bool:
    """Whether a column of numbers merely identifies or counts the rows."""
    is_named_so = name in file.unnamed or name_key(name) in _KEY_NAMES
    return is_named_so and not _holds_fractions(file, name)


def _holds_whole_numbers(file: DataFile, name: str) -> bool:
    return file.kinds[name] is Kind.NUMBER and not _holds_fractions(file, name)


def _holds_fractions(file: DataFile, name: str) -> bool:
    if file.kinds[name] is not Kind.NUMBER:
        return False
    return file.sample(name).str.contains(r"^[^.,]*[.,]\d*[1-9]\d*\D*$").any()


def data_names(file: DataFile) -> list[str]:
    """The numeric columns that are not dates, keys or row numbers."""
    dated = dated_columns(file)
    numeric = (name for name, kind in file.kinds.items() if kind is Kind.NUMBER)
    return [name for name in numeric if name not in dated and not is_key(file, name)]


def data_columns(file: DataFile, taken: Collection[str | None] = ()) -> pl.DataFrame:
    """The columns of `data_names` that are not `taken`; a note lists those left out."""
    names = [name for name in data_names(file) if name not in taken]
    known = {*names, *taken}
    reasons = {Kind.MISSING: "empty", Kind.TEXT: "text", Kind.NUMBER: "a key"}
    left_out = {
        name: "dates" if name in file.numbered_dates else reasons[kind]
        for name, kind in file.kinds.items()
        if name not in known and kind is not Kind.DATE
    }
    note_left_out(file, left_out)
    return file.numbers(names)


def note_left_out(file: DataFile, reasons: dict[str, str]) -> None:
    parts = [f"{quoted(name)} ({reason})" for name, reason in reasons.items()]
    more = f" and {len(parts) - 8:,} more" if len(parts) > 8 else ""
    if parts:
        file.note(f"Left out {', '.join(parts[:8])}{more}.")
