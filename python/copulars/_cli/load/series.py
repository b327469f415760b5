"""From the file flags to one row for each observation and one column for each variable or asset."""

import argparse

import numpy as np
import polars as pl

import copulars
from copulars._base.text import counted, listed, quoted
from copulars._cli.load.common import (
    chosen_values,
    distinct,
    long_source,
    open_files,
    source_column,
)
from copulars._cli.output import tell
from copulars._cli.parser import match_name, options_for
from copulars._data.files import DataFile, roles, shapes
from copulars._data.files.cells import Kind
from copulars._data.files.data_file import tidy_name
from copulars._data.files.options import check_shape

# The variance of a price's changes is a small part of the price's own; for returns it is double.
_LEVEL_VARIANCE_RATIO = 0.1


def load_series(
    args: argparse.Namespace, *, in_time_order: bool = False, by_pair: bool = False, least: int = 2
) -> tuple[pl.DataFrame, list[str]]:
    """The frame, and the notes on how it was read. `by_pair` keeps a gap to its own column."""
    [file] = open_files(args)
    garch = getattr(args, "filter", None) == "garch"
    source = long_source(file, args) if source_column(args) is not None else None
    if source is not None or shapes.dates_across(file):
        frame = _spread(file, source, args)
    else:
        frame = _side_by_side(file, args, ordered=in_time_order or garch or args.price is not None)
    if args.price is not None:
        frame = _returns_of(frame, file)
    frame = shapes.between(frame, args.start, args.end).drop("date", strict=False)
    if frame.width < least:
        raise file.error(_too_few_columns(file, frame, args))
    if not args.columns:
        file.note(f"Using {counted(frame.width, 'column')}: {listed(frame.columns, 12)}.")
    tell(args, file.notes)
    if garch:
        frame = _garch_residuals(frame, args, file.notes, by_pair=by_pair)
    return frame, file.notes


def _too_few_columns(file: DataFile, frame: pl.DataFrame, args: argparse.Namespace) -> str:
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
    """The file's own columns. Dates are read only where they matter, and then come sorted."""
    keys = [file.find(name) for name in (args.date, args.id) if name is not None]
    values = chosen_values(file, args.columns, keys)
    asked = args.date or args.start or args.end or args.duplicates
    if not asked and not (ordered and roles.date_column(file, None)):
        if ordered:
            file.note("There are no dates, so the rows are taken to run from oldest to newest.")
        _note_misuse(file, values, args)
        return values
    frame = shapes.from_long(file, shapes.read_dates(file, args.date), None, values.get_columns())
    if ordered or args.duplicates:
        if 2 * frame["date"].n_unique() <= frame.height:
            raise file.error(
                "each date has many rows; to make a column of each asset pass --price COLUMN "
                "or --returns COLUMN"
            )
        frame = shapes.settle_repeats(frame, ["date"], args.duplicates, file.notes)
    frame = frame.sort("date", maintain_order=True)
    _note_misuse(file, frame.drop("date"), args)
    return frame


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
    elif args.price is None:
        for column in values.get_columns()[:20]:
            x = column.filter(column.is_finite()).to_numpy()
            if len(x) > 30 and 0 < x.min() < x.max():
                x = x / x.max()
                if np.var(np.diff(x)) < _LEVEL_VARIANCE_RATIO * np.var(x):
                    file.note(
                        f"Column {quoted(column.name)} looks like a price, and tests on levels "
                        "mislead; pass --price to use returns."
                    )
                    return


def _spread(file: DataFile, source: str | None, args: argparse.Namespace) -> pl.DataFrame:
    """A column for each asset, from a long file or from one with dates across the top."""
    if source is None:
        long = shapes.from_wide(file, "value", args.date, args.id)
    else:
        values = file.numbers([source]).to_series().alias("value")
        dates = shapes.read_dates(file, args.date)
        long = shapes.from_long(file, dates, shapes.read_ids(file, args.id, dates), [values])
    calendar = long.select(pl.col("date").unique().sort())
    assets = long["id"].unique().cast(pl.String).sort().to_list()
    if args.columns:
        assets = distinct([match_name(name, assets, "asset") for name in args.columns])
        long = long.filter(pl.col("id").cast(pl.String).is_in(assets))
    long = shapes.settle_repeats(long, ["date", "id"], args.duplicates, file.notes)
    check_shape(calendar.height, len(assets))
    matrix = np.full((calendar.height, len(assets)), np.nan, order="F")
    rows = calendar["date"].search_sorted(long["date"]).to_numpy()
    columns = long["id"].cast(pl.String).cast(pl.Enum(assets)).to_physical().to_numpy()
    matrix[rows, columns] = long["value"].to_numpy()
    names = [f"[{name}]" if name == "date" else tidy_name(name) for name in assets]
    return calendar.hstack(pl.DataFrame(matrix, schema=names, orient="row").fill_nan(None))


def _returns_of(frame: pl.DataFrame, file: DataFile) -> pl.DataFrame:
    """Simple returns. A missing price gives missing returns, never a bridged one."""
    prices = pl.exclude("date")
    if unusable := sum(frame.select((prices <= 0).sum()).row(0)):
        if 4 * unusable > sum(frame.select(prices.count()).row(0)):
            raise file.error("many values are zero or negative; if they are returns, drop --price")
        file.note(f"Took {counted(unusable, 'price')} of zero or less as missing.")
    positive = frame.with_columns(pl.when(prices > 0).then(prices))
    return positive.with_columns(prices / prices.shift() - 1).slice(1)


def _garch_residuals(
    frame: pl.DataFrame, args: argparse.Namespace, notes: list[str], *, by_pair: bool
) -> pl.DataFrame:
    from copulars._estimation.garch import MIN_GARCH_ROWS

    options = options_for(copulars.garch_filter, args, ["nan_policy"])
    added = ["Each series was replaced by its AR(1)-GARCH(1,1) residuals."]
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
