"""From the file flags to one row for each observation and one column for each variable or asset."""

import argparse
from contextlib import suppress

import numpy as np
import polars as pl

import copulars
from copulars._base.text import counted, listed, quoted
from copulars._cli.load.assets import (
    ONE_ROW_A_DATE,
    Source,
    find_sources,
    read_source,
    settle_assets,
    stack,
)
from copulars._cli.load.common import chosen_values, distinct, open_files, source_column
from copulars._cli.output import tell
from copulars._cli.parser import match_name, options_for
from copulars._data.cautions import price_columns
from copulars._data.dates import code_row_dates
from copulars._data.files import DataFile, fields, roles, shapes
from copulars._data.files.across import dates_across
from copulars._data.files.cells import Kind, kind_of
from copulars._data.files.names import name_key, tidy_name
from copulars._data.files.options import check_shape
from copulars._data.labels import as_vector
from copulars._data.prices import side_by_side_returns

_MANY_ROWS_A_DATE = (
    "each date has many rows; to make a column of each asset pass --price COLUMN "
    "or --returns COLUMN"
)


def load_series(
    args: argparse.Namespace,
    *,
    in_time_order: bool = False,
    by_pair: bool = False,
    least: int = 2,
    keep_dates: bool = False,
) -> tuple[pl.DataFrame, list[str]]:
    """The frame, and the notes on how it was read. `by_pair` keeps a gap to its own column."""
    garch = getattr(args, "filter", None) is not None
    notes: list[str] = []
    with open_files(args, notes) as files:
        sources = find_sources(files, args)
        file = sources[0].file
        if len(sources) > 1 or sources[0].column is not None or _rows_are_assets(file, args):
            frame = _spread(sources, args, notes)
        else:
            is_serial = getattr(args, "serial", None)
            ordered = bool(in_time_order or garch or is_serial or args.price is not None)
            frame = _side_by_side(file, args, ordered=ordered)
        if args.price is not None:
            _note_volumes(frame, args, notes)
        if source_column(args) is not None:
            frame = _returns_of(frame, file, are_prices=args.price is not None)
        dated = shapes.between(frame, args.start, args.end)
        frame = dated.drop("date", strict=False)
        if frame.width < least:
            raise file.error(_too_few_columns(sources[0], frame, args))
        if not args.columns:
            notes.append(f"Using {counted(frame.width, 'column')}: {listed(frame.columns, 12)}.")
    if garch:
        frame = _garch_residuals(frame, args, notes, by_pair=by_pair)
    elif keep_dates and dated.schema.get("date", pl.Int64).is_temporal():
        frame = dated
    return frame, notes


def _rows_are_assets(file: DataFile, args: argparse.Namespace) -> bool:
    if not (across := dates_across(file, args.date)):
        return False
    if source_column(args) is not None or kind_of(across[0]) is Kind.DATE:
        return True
    # Years may also be the variables, of a sample of firms.
    return bool(args.columns) and not all(map(file.lookup, args.columns))


def _note_volumes(prices: pl.DataFrame, args: argparse.Namespace, notes: list[str]) -> None:
    volumes = [name for name in prices.columns if name_key(name) in fields.VOLUME_FIELDS]
    if volumes and not args.columns:
        notes.append(
            f"Column {quoted(volumes[0])} was taken for a price; pick columns with --columns, "
            "or name the column of prices after --price and add a file for each asset."
        )


def _too_few_columns(source: Source, frame: pl.DataFrame, args: argparse.Namespace) -> str:
    file = source.file
    if source.asset is not None and not args.columns:
        return ONE_ROW_A_DATE
    if args.columns:
        return "--columns must name at least two columns"
    if frame.width == 1 and roles.id_column(file, args.id) is not None:
        name = quoted(frame.columns[0])
        return (
            f"{name} is the only column of numbers; to make a column of each asset pass "
            f"--price {name} or --returns {name}, or see `copulars panel --help`"
        )
    return f"found {counted(frame.width, 'column')} of numbers among {listed(file.names)}, too few"


def _side_by_side(file: DataFile, args: argparse.Namespace, *, ordered: bool) -> pl.DataFrame:
    """The file's own columns. Dates must be sound only where they matter."""
    keys = [file.find(name) for name in (args.date, args.id) if name is not None]
    values = chosen_values(
        file, args.columns, keys, [n for n, _ in getattr(args, "weights", None) or ()]
    )
    asked = args.date or args.start or args.end or args.duplicates
    if not asked and not (ordered and roles.date_column(file, None)):
        if ordered:
            file.note("There are no dates, so the rows are taken to run from oldest to newest.")
        else:
            values = _sorted_if_dated(file, values)
        _note_misuse(file, values, args)
        return values
    frame = shapes.from_long(file, shapes.read_dates(file, args.date), None, values.get_columns())
    if ordered or args.duplicates:
        if 2 * frame["date"].n_unique() <= frame.height:
            raise file.error(_MANY_ROWS_A_DATE)
        frame = shapes.settle_repeats(frame, ["date"], args.duplicates, file.notes)
    frame = frame.sort("date", maintain_order=True)
    _note_misuse(file, frame.drop("date"), args)
    return frame


def _sorted_if_dated(file: DataFile, values: pl.DataFrame) -> pl.DataFrame:
    """As Python sorts a frame: if each row has a date of its own."""
    with suppress(ValueError):
        if (name := roles.date_column(file, None)) is not None:
            dates = file.dates(name)
            if dates.drop_nulls().n_unique() == len(dates):
                return values[dates.arg_sort()]
    return values


def _note_misuse(file: DataFile, values: pl.DataFrame, args: argparse.Namespace) -> None:
    """Two ways to get a confident answer to the wrong question."""
    if Kind.DATE not in file.kinds.values() and "date" not in map(str.lower, file.names):
        return
    if (name := roles.id_column(file, args.id)) is not None:
        if 1 < file.labels(name).n_unique() <= file.n_rows / 2:
            file.note(
                "The file looks like a panel, whose rows are not independent; "
                "`copulars panel` ranks within each date and allows for that."
            )
    elif args.price is None and (levels := price_columns(values.tail(1000).to_numpy())):
        file.note(
            f"Column {quoted(values.columns[levels[0]])} looks like a price, and tests on levels "
            "mislead; pass --price to use returns."
        )


def _spread(sources: list[Source], args: argparse.Namespace, notes: list[str]) -> pl.DataFrame:
    """A column for each asset, from several files, a long one, or one with dates across the top."""
    files, wanted = [source.file for source in sources], args.columns or []
    if len(sources) == 1 and sources[0].asset and any(map(files[0].lookup, wanted)):
        raise files[0].error(ONE_ROW_A_DATE)
    for file, column, _ in sources:
        if column is None and not shapes.is_wide(file, args.date, args.id):
            shapes.read_dates(file, args.date)
            raise file.error(_MANY_ROWS_A_DATE)
    long = stack([read_source(source, "value", args, assets=wanted) for source in sources], files)
    calendar = long.select(pl.col("date").unique().sort())
    assets = long["id"].unique(maintain_order=True).cast(pl.String).to_list()
    # Files and columns keep their order, which --weights may follow; rows have none.
    if any((s.column and not s.asset) or dates_across(s.file, args.date) for s in sources):
        assets.sort()
    if wanted:
        if len(sources) > 1 and all(map(files[0].lookup, wanted)) and sources[0].asset:
            raise files[0].error(
                "each file is one asset; name its column after --price or --returns, and assets "
                f"({listed(assets)}) after --columns"
            )
        assets = distinct([match_name(name, assets, "asset") for name in wanted])
        long = long.filter(pl.col("id").cast(pl.String).is_in(assets))
    long = settle_assets(long, sources, args, notes)
    check_shape(calendar.height, len(assets))
    matrix = np.full((calendar.height, len(assets)), np.nan, order="F")
    rows = calendar["date"].search_sorted(long["date"]).to_numpy()
    columns = long["id"].cast(pl.String).cast(pl.Enum(assets)).to_physical().to_numpy()
    matrix[rows, columns] = long["value"].to_numpy()
    names = [f"[{name}]" if name == "date" else tidy_name(name) for name in assets]
    return calendar.hstack(pl.DataFrame(matrix, schema=names, orient="row").fill_nan(None))


def _returns_of(frame: pl.DataFrame, file: DataFile, *, are_prices: bool) -> pl.DataFrame:
    values, calendar = frame.drop("date", strict=False), np.arange(frame.height)
    if not values.width:
        return frame
    if "date" in frame.columns:
        dates = code_row_dates(as_vector(frame["date"]), "date")
        calendar = dates.keys[dates.per_row()]
    try:
        rows, returns = side_by_side_returns(
            values.to_numpy(),
            calendar,
            values.columns,
            lambda note: file.note(f"{note[0].upper()}{note[1:]}."),
            are_prices=are_prices,
        )
    except ValueError as error:
        raise file.error(str(error)) from None
    columns = pl.DataFrame(returns, schema=values.columns, orient="row").fill_nan(None)
    return frame[rows].with_columns(columns)


def _garch_residuals(
    frame: pl.DataFrame, args: argparse.Namespace, notes: list[str], *, by_pair: bool
) -> pl.DataFrame:
    from copulars._estimation.garch import MIN_GARCH_ROWS

    options = options_for(copulars.garch_filter, args, ["nan_policy"])
    added = ["Each series was replaced by its AR(1)-GARCH(1,1) residuals."]
    if args.filter == "dcc":
        # One model holds all columns, so it needs the rows on which all are known.
        options["correlation"], by_pair = "dcc", False
        added.append("Their moving correlation was taken out with a DCC model.")
    # Columns with the same gaps are filtered together, which keeps the notes few.
    blocks: dict[bytes, list[str]] = {}
    for column in frame:
        gaps = column.is_null().to_numpy().tobytes() if by_pair else b""
        blocks.setdefault(gaps, []).append(column.name)
    residuals = {name: np.full(frame.height, np.nan) for name in frame.columns}
    for names in blocks.values():
        if by_pair and frame[names[0]].count() < MIN_GARCH_ROWS and len(blocks) > 1:
            added.append(f"Too few rows to filter {listed(names)}.")
            continue
        filtered = copulars.garch_filter(frame[names], **options)
        added += (note[0].upper() + note[1:] for note in filtered.notes)
        for name in names:
            residuals[name][filtered.rows] = filtered.residuals[name]
    added = list(dict.fromkeys(added))
    tell(args, added)
    notes += added
    return pl.DataFrame(residuals).fill_nan(None).filter(pl.any_horizontal(pl.all().is_not_null()))
