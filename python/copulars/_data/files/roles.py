"""Which column is the date, which the identifier, and which hold the data, when no flag says."""

from collections.abc import Collection

import polars as pl

from copulars._base.text import listed, quoted
from copulars._data.files.cells import Kind
from copulars._data.files.data_file import DataFile, name_key

# In order of preference, as ``name_key`` spells them.
_DATE_NAMES = (
    *("date", "dates", "datetime", "timestamp", "datum", "fecha", "trade date", "tradedate"),
    *("datadate", "caldt", "dlycaldt", "mthcaldt", "yyyymmdd", "yyyymm", "period"),
)
_DATE_PARTS = ("year", "quarter", "month", "week", "day", "time")
_ID_NAMES = (
    *("id", "permno", "gvkey", "isin", "cusip", "sedol", "figi", "ric", "secid", "ticker", "tic"),
    *("symbol", "asset", "asset id", "security", "security id", "stock", "stock id", "instrument"),
)
_OTHER_KEYS = ("permco", "ncusip", "cik", "siccd", "sic", "naics", "gics", "exchcd", "shrcd")
_INDEX_NAMES = ("index", "index level 0", "unnamed: 0", "#", "row", "obs")


def date_column(file: DataFile, wanted: str | None) -> str | None:
    if wanted is not None:
        return file.find(wanted)
    if (name := _first_of(file, _DATE_NAMES)) is not None:
        return name
    dated = [name for name, kind in file.kinds.items() if kind is Kind.DATE]
    if len(dated) > 1:
        raise file.error(f"{listed(dated)} all hold dates; name one with --date")
    if dated:
        return dated[0]
    # A month beside a year is only part of a date.
    parts = [name for part in _DATE_PARTS if (name := file.lookup(part))]
    if len(parts) == 1:
        return parts[0]
    first = file.names[0]
    return first if first in file.unnamed and _holds_packed_dates(file, first) else None


def _holds_packed_dates(file: DataFile, name: str) -> bool:
    if file.kinds[name] is not Kind.NUMBER:
        return False
    packed = r"^(18|19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?$"
    return file.labels(name).cast(pl.String).str.contains(packed).all()


def id_column(file: DataFile, wanted: str | None) -> str | None:
    if wanted is not None:
        return file.find(wanted)
    # In a wide file ID, TIC and RIC are tickers that head columns of prices.
    names = (name for key in _ID_NAMES if (name := file.lookup(key)))
    return next((name for name in names if not _holds_fractions(file, name)), None)


def _holds_fractions(file: DataFile, name: str) -> bool:
    if file.kinds[name] is not Kind.NUMBER:
        return False
    return file.sample(name).str.contains(r"^[^.,]*[.,]\d*[1-9]\d*\D*$").any()


def _first_of(file: DataFile, keys: Collection[str]) -> str | None:
    return next((name for key in keys if (name := file.lookup(key))), None)


def data_columns(file: DataFile, taken: Collection[str | None] = ()) -> pl.DataFrame:
    """The numeric columns that are not keys or row numbers; a note lists those left out."""
    keys = {*_DATE_NAMES, *_DATE_PARTS, *_ID_NAMES, *_OTHER_KEYS, *_INDEX_NAMES}
    left_out: dict[str, str] = {}
    for name, kind in file.kinds.items():
        if name in taken or kind is Kind.DATE:
            continue
        if kind is not Kind.NUMBER:
            left_out[name] = "empty" if kind is Kind.MISSING else "text"
        elif (name in file.unnamed or name_key(name) in keys) and not _holds_fractions(file, name):
            left_out[name] = "a key"
    names = [
        name
        for name, kind in file.kinds.items()
        if kind is Kind.NUMBER and name not in taken and name not in left_out
    ]
    note_left_out(file, left_out)
    return file.numbers(names)


def note_left_out(file: DataFile, reasons: dict[str, str]) -> None:
    parts = [f"{quoted(name)} ({reason})" for name, reason in reasons.items()]
    more = f" and {len(parts) - 8:,} more" if len(parts) > 8 else ""
    if parts:
        file.note(f"Left out {', '.join(parts[:8])}{more}.")
