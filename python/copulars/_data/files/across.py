"""Files with a row for each asset, and dates across the top."""

from copulars._data.files import roles
from copulars._data.files.cells import Kind, kind_of
from copulars._data.files.data_file import DataFile
from copulars._data.files.periods import dated_run, period_number


def dates_across(file: DataFile, date: str | None) -> list[str]:
    """The columns that are headed by a date, if most are and the rows are not dated instead."""
    names = [name for name in file.names if kind_of(name) is Kind.DATE]
    if len(names) < 2 and dated_run(file.names):
        # Tickers may be numbers too, but then no column is left to name the rows.
        is_named = Kind.TEXT in file.kinds.values() or roles.id_column(file, None)
        names = [name for name in file.names if is_named and period_number(name)]
    if len(names) < 2:
        return []
    n_others = len(set(roles.data_names(file)) - set(names))
    if len(names) <= n_others or _has_dated_rows(file, date):
        return []
    return names


def _has_dated_rows(file: DataFile, date: str | None) -> bool:
    """As futures have, under their months of expiry. A date of listing comes after the asset."""
    if date is not None:
        return file.lookup(date) is not None
    dated = roles.dated_columns(file)
    first = file.names[0]
    if first in file.unnamed and first not in dated and file.kinds[first] is Kind.NUMBER:
        first = file.names[1]
    has_assets = Kind.TEXT in file.kinds.values() or roles.id_column(file, None)
    return first in dated or (bool(dated) and not has_assets)
