"""Each asset's prices or returns, from files of any shape."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from copulars._base.text import listed, quoted
from copulars._cli.load.common import source_column
from copulars._cli.load.flags import WIDE
from copulars._data.files import DataFile, fields, roles, shapes
from copulars._data.files.across import dates_across
from copulars._data.files.dates import on_one_clock
from copulars._data.files.names import name_key
from copulars._data.files.source import ENDINGS

ONE_ROW_A_DATE = (
    "the file has one row for each date; name no column after --price or --returns if its "
    "columns are assets, and pick among them with --columns; or add a file for each other asset"
)


class Source(NamedTuple):
    """Where a file keeps the values: in `column`, or else in a column for each asset or date."""

    file: DataFile
    column: str | None = None
    asset: str | None = None
    """The only asset, if the file has one row for each date."""


def find_sources(files: Sequence[DataFile], args: argparse.Namespace) -> list[Source]:
    sources = [_find_source(file, args) for file in files]
    if len(files) > 1 and all(source.column is None for source in sources):
        sources = _by_common_column(sources, args)
    elif any(source.asset for source in sources):
        for file in (source.file for source in sources if source.column is None):
            file.find(source_column(args) or WIDE)
    return [
        source._replace(asset=name) if source.asset else source
        for source, name in zip(sources, asset_names(files, args), strict=True)
    ]


def _find_source(file: DataFile, args: argparse.Namespace) -> Source:
    if (wanted := source_column(args)) is None:
        return Source(file)
    flag = "--returns" if args.price is None else "--price"
    if wanted != WIDE:
        is_wide = shapes.is_wide(file, args.date, args.id)
        column = file.lookup(wanted)
        if column is None or (is_wide and file.levels and column == file.names[0]):
            if (picked := fields.pick_field(file, wanted, args.date)) is not None:
                return Source(picked, picked.find(wanted) if _is_long(picked, args) else None)
            if is_wide:
                fields.no_such_field(file, wanted)
                file.note(
                    f"There is no column {quoted(wanted)}; each column was read as one asset."
                )
                return Source(file)
        return Source(file, file.find(wanted), file.source if is_wide else None)
    if _is_long(file, args):
        raise file.error(f"the file has a row for each date and asset, so {flag} needs a column")
    if not (args.columns and all(map(file.lookup, args.columns))):
        file = fields.pick_usual_field(file, _usual_fields(args), flag)
    return Source(file)


def _is_long(file: DataFile, args: argparse.Namespace) -> bool:
    is_wide = shapes.is_wide(file, args.date, args.id)
    return not is_wide and roles.date_column(file, args.date) is not None


def _usual_fields(args: argparse.Namespace) -> Sequence[str]:
    return fields.RETURN_FIELDS if args.price is None else fields.PRICE_FIELDS


def _by_common_column(sources: list[Source], args: argparse.Namespace) -> list[Source]:
    """Files that all have a close, or all one and the same column, are one asset each."""
    files = [source.file for source in sources]
    if not all(shapes.is_wide(file, args.date, args.id) for file in files):
        return sources
    columns = [roles.data_names(file) for file in files]
    keys = {name_key(name) for names in columns for name in names}
    usual = _usual_fields(args) if source_column(args) == WIDE else []
    common = next((key for key in usual if all(file.lookup(key) for file in files)), None)
    if common is None and len(keys) == 1 and _share_dates(files, args):
        [common] = keys
    if common is None:
        return sources
    files[0].note(f"Each file is one asset, by its column {quoted(files[0].find(common))}.")
    return [Source(file, file.find(common), file.source) for file in files]


def _share_dates(files: Sequence[DataFile], args: argparse.Namespace) -> bool:
    """If not, the files are one history in parts."""
    first, *others = (set(shapes.read_dates(file, args.date)) for file in files)
    return any(2 * len(first & dates) > min(len(first), len(dates)) for dates in others)


def asset_names(files: Sequence[DataFile], args: argparse.Namespace) -> list[str]:
    """For files of one asset each: its symbol, or the file's name, or else its folder's."""
    paths = [Path(file.source).absolute() for file in files]
    stems = [ENDINGS.sub("", path.name) or path.name for path in paths]
    folders = [path.parent.name for path in paths]
    names = next((n for n in (stems, folders) if len(set(n)) == len(n)), [f.source for f in files])
    symbols = (shapes.only_asset(file, args.id) for file in files)
    return [symbol or name for symbol, name in zip(symbols, names, strict=True)]


def read_source(
    source: Source,
    value: str,
    args: argparse.Namespace,
    *,
    assets: Sequence[str] = (),
    labels: Sequence[pl.Series] = (),
    dates: pl.Series | None = None,
) -> pl.DataFrame:
    """`date`, `id`, the `value` and the `labels`. Of a wide file only the `assets` need be read."""
    file = source.file
    if source.column is None:
        if assets and not dates_across(file, args.date):
            assets = [name for asset in assets if (name := file.lookup(asset))]
        return shapes.from_wide(file, value, args.date, args.id, assets)
    dates = shapes.read_dates(file, args.date) if dates is None else dates
    if source.asset is None:
        ids = shapes.read_ids(file, args.id, dates, wanted_labels=assets)
        note_keys(file, dates, ids)
    else:
        ids = same_asset(source.asset, file)
    values = file.numbers([source.column]).to_series().alias(value)
    return shapes.from_long(file, dates, ids, [values, *labels])


def same_asset(name: str, file: DataFile) -> pl.Series:
    return pl.Series("id", [name], dtype=pl.Categorical).new_from_index(0, file.n_rows)


def note_keys(file: DataFile, dates: pl.Series, ids: pl.Series | None) -> None:
    keys = {"date": dates} if ids is None else {"date": dates, "id": ids}
    guessed = [
        f"{quoted(k.name)} as the {role}" for role, k in keys.items() if k.name.lower() != role
    ]
    if guessed:
        file.note(f"Using column {' and '.join(guessed)}.")


def stack(frames: Sequence[pl.DataFrame], files: Sequence[DataFile]) -> pl.DataFrame:
    # One history in parts keeps its times; different assets may close at different ones.
    assets = {
        frame["id"].cast(pl.String).min()
        for frame in frames
        if "id" in frame.columns and len(frames) > 1
    }
    if len(assets) == len(frames) or len({frame["date"].dtype for frame in frames}) > 1:
        frames = on_one_clock(frames, [file.source for file in files])
    first = frames[0]
    by_key = {name_key(name): name for name in first.columns}
    aligned = []
    for frame, file in zip(frames, files, strict=True):
        frame = frame.rename({name: by_key.get(name_key(name), name) for name in frame.columns})
        if dict(frame.schema) != dict(first.schema):
            raise file.error(
                f"its columns ({listed(frame.columns)}) differ in name or kind from those of "
                f"{files[0].source} ({listed(first.columns)}); choose them with --columns"
            )
        aligned.append(frame.select(first.columns))
    return pl.concat(aligned)


def settle_assets(
    frame: pl.DataFrame, sources: Sequence[Source], args: argparse.Namespace, notes: list[str]
) -> pl.DataFrame:
    """Apply `--duplicates`. Wide files with the same columns and dates may be one asset each."""
    try:
        return shapes.settle_repeats(frame, ["date", "id"], args.duplicates, notes)
    except ValueError as error:
        if len(sources) == 1 or any(source.column for source in sources):
            raise
        raise ValueError(
            f"{error}; or if each file is one asset, name its column after --price or --returns"
        ) from None
