"""Files that hold several fields of each asset, such as its close and its volume.

The field is named in one level of the header, in part of each column's name, or in a column.
Picking one leaves a plain file.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product

import polars as pl

from copulars._base.text import counted, listed, nearest_hint, quoted
from copulars._data.files import roles
from copulars._data.files.across import dates_across
from copulars._data.files.cells import Kind
from copulars._data.files.data_file import DataFile
from copulars._data.files.headers import joined, telling_levels
from copulars._data.files.names import name_key

# In order of preference, as `name_key` spells them.
PRICE_FIELDS = (
    *("adj close", "adjclose", "adjusted", "close", "trade close", "close/last", "px last"),
    *("last price", "last", "price", "收盘价"),
)
RETURN_FIELDS = ("ret", "return", "returns")
VOLUME_FIELDS = ("volume", "vol", "vol.", "px volume", "成交量")
_KNOWN = {*PRICE_FIELDS, *RETURN_FIELDS, *VOLUME_FIELDS, "open", "high", "low"}
_JOINER = r"[\s_.:|/()\[\]-]"
# "AAPL Adj Close" ends in Close, but is another field.
_QUALIFIED = re.compile(rf"(?i)(^|{_JOINER})(adj|adjusted|unadjusted|prev|previous)$")


def pick_field(file: DataFile, wanted: str, date: str | None) -> DataFile | None:
    """The file with that field alone, its columns named by asset; None if it has no such field."""
    columns = roles.data_names(file)
    # An asset whose download failed has empty columns, and must be noted as left out.
    empty = [name for name, kind in file.kinds.items() if kind is Kind.MISSING]
    assets = _by_level(file, [*columns, *empty], wanted) or _by_name(file, columns, wanted)
    if not assets:
        return _by_row(file, columns, wanted, date)
    others = {*columns, *empty} - set(assets)
    if not others.isdisjoint(columns):
        file.note(f"Took the {counted(len(assets), 'column')} of field {quoted(wanted)}.")
    return file.view({name: assets.get(name, name) for name in file.names if name not in others})


def pick_usual_field(file: DataFile, usual: Sequence[str], flag: str) -> DataFile:
    """For a flag that names no field: the usual one, lest volumes be taken for prices."""
    columns = roles.data_names(file)
    for find in (_by_level, _by_name):
        for field in usual:
            assets = find(file, columns, field)
            if assets and _are_fields_of(set(columns) - set(assets), assets.values()):
                return pick_field(file, field, None) or file
    if fields := field_names(file):
        advice = f"({listed(fields)}); name one of these after {flag}"
        # Portfolios are sorted into Low and High, and each of them is an asset.
        if _n_known(field for field in fields if name_key(field) not in ("low", "high")):
            raise file.error(f"each asset has several columns {advice}")
        file.note(f"Each column was read as one asset. They form groups {advice} for one alone.")
    return file


def no_such_field(file: DataFile, wanted: str) -> None:
    """Refuse a field that is absent from a file which has several."""
    columns = roles.data_names(file)
    fields = field_names(file) or [
        field for field in sorted(_KNOWN) if _by_name(file, columns, field)
    ]
    if len(fields) > 1:
        raise file.error(f"there is no field {quoted(wanted)}. {nearest_hint(wanted, fields)}")


def field_names(file: DataFile) -> list[str]:
    """The fields of a header that needs two levels to tell its columns apart."""
    if not file.levels:
        return []
    positions = _positions(file, roles.data_names(file))
    levels = [Counter(level[i] for i in positions) for level in file.levels]
    varied = [counts for counts in levels if len(counts) > 1]
    if len(varied) < 2 or any(len(counts) == len(positions) for counts in varied):
        return []
    return list(max(varied, key=lambda counts: (_n_known(counts), -len(counts))))


def names_by_levels(
    file: DataFile, levels: list[list[str]], columns: Sequence[str]
) -> dict[str, str]:
    """The shortest names from those levels that tell the columns apart."""
    positions = _positions(file, columns)

    def merit(level: int) -> tuple[int, int]:
        cells = {levels[level][i] for i in positions} - {""}
        return len(cells), -_n_known(cells)

    chosen = telling_levels(levels, positions, max(range(len(levels)), key=merit))
    return {c: joined(levels, chosen, i) or c for c, i in zip(columns, positions, strict=True)}


def _positions(file: DataFile, columns: Sequence[str]) -> list[int]:
    positions = {name: position for position, name in enumerate(file.names)}
    return [positions[name] for name in columns]


def _n_known(names: Iterable[str]) -> int:
    return len(_KNOWN.intersection(map(name_key, names)))


def _by_level(file: DataFile, columns: Sequence[str], wanted: str) -> dict[str, str]:
    positions = dict(zip(columns, _positions(file, columns), strict=True))
    key = name_key(wanted)
    found = []
    for level in file.levels:
        if under := [name for name, i in positions.items() if name_key(level[i]) == key]:
            # LOW and OPEN are tickers too.
            found.append((_n_known(level[i] for i in positions.values()), under, level))
    if not found:
        return {}
    n_known, under, level = max(found, key=lambda one: one[0])
    assets = names_by_levels(file, [other for other in file.levels if other is not level], under)
    if _n_known(assets.values()) > max(n_known, 1) and 2 * _n_known(assets.values()) > len(assets):
        raise file.error(
            f"{quoted(wanted)} is an asset, not a field; name one of {listed(assets.values())}, "
            "and pick assets with --columns"
        )
    return assets


def _by_name(file: DataFile, columns: Sequence[str], wanted: str) -> dict[str, str]:
    """From names such as Close_AAPL and AAPL.Close, if other columns are those assets' too."""
    field = f"{_JOINER}+".join(map(re.escape, name_key(wanted).split()))
    forms = (rf"{field}{_JOINER}+(.+?)[)\]]?", rf"(.+?){_JOINER}+{field}[)\]]?")
    positions = _positions(file, columns)
    for row, form in product([file.names, *file.levels], forms):
        pattern = re.compile(form, re.IGNORECASE)
        written = {name: row[i] for name, i in zip(columns, positions, strict=True)}
        matches = {name: pattern.fullmatch(text) for name, text in written.items()}
        assets = {n: m[1] for n, m in matches.items() if m and not _QUALIFIED.search(m[1])}
        others = [text for name, text in written.items() if name not in assets]
        if len(assets) > 1 and _are_fields_of(others, assets.values()):
            return assets
    return {}


def _are_fields_of(others: Iterable[str], assets: Iterable[str]) -> bool:
    """Whether most of the other columns start or end with the name of one of the assets."""
    known, others = set(assets), list(others)

    def is_field(name: str) -> bool:
        cuts = [len(name), *(found.start() for found in re.finditer(_JOINER, name))]
        return any(name[:cut] in known or name[cut + 1 :].rstrip(")]") in known for cut in cuts)

    return 2 * sum(map(is_field, others)) > len(others)


def _by_row(
    file: DataFile, columns: Sequence[str], wanted: str, date: str | None
) -> DataFile | None:
    """Where a column names the field of each row, as the World Bank's indicator does."""
    is_across = bool(dates_across(file, date))
    if not is_across and len(columns) != 1:
        return None
    for name in (name for name, kind in file.kinds.items() if kind is Kind.TEXT):
        labels = file.labels(name).cast(pl.String)
        alike = [
            label for label in labels.unique() if label and name_key(label) == name_key(wanted)
        ]
        if len(rows := labels.is_in(alike).arg_true()) > 1 and name != roles.id_column(file, None):
            file.note(f"Took the rows whose {quoted(name)} is {quoted(alike[0])}.")
            names = {other: other for other in file.names if other != name}
            return file.view(names if is_across else names | {columns[0]: wanted}, rows=rows)
    return None
