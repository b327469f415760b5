"""What loading series and loading panels share."""

import argparse
import dataclasses
from collections.abc import Sequence

import polars as pl

from copulars._base.text import quoted
from copulars._cli.load.flags import WIDE
from copulars._cli.parser import UsageError
from copulars._data.files import DataFile, ReadOptions, read_file, roles, shapes


def open_files(args: argparse.Namespace) -> list[DataFile]:
    given = {field.name: getattr(args, field.name) for field in dataclasses.fields(ReadOptions)}
    options = dataclasses.replace(ReadOptions(**given), missing=tuple(args.missing or ()))
    return [read_file(name, options) for name in args.files]


def source_column(args: argparse.Namespace) -> str | None:
    """What `--price` or `--returns` holds, if either was given."""
    column: str | None = args.returns if args.price is None else args.price
    return column


def long_source(file: DataFile, args: argparse.Namespace) -> str | None:
    """The column that holds every asset's prices or returns, or None if the file is wide."""
    wanted = source_column(args) or WIDE
    if not shapes.is_wide(file, args.date, args.id):
        if wanted != WIDE:
            return file.find(wanted)
        if roles.date_column(file, args.date) is None:
            return None
        flag = "--returns" if args.price is None else "--price"
        raise file.error(f"the file has a row for each date and asset, so {flag} needs a column")
    if wanted != WIDE:
        if file.lookup(wanted) is not None:
            raise file.error(
                "the file has one row for each date; name no column after --price or --returns "
                "if its columns are assets, and pick among them with --columns"
            )
        file.note(f"There is no column {quoted(wanted)}; each column was read as one asset.")
    return None


def chosen_values(
    file: DataFile, wanted: Sequence[str] | None, taken: Sequence[str | None]
) -> pl.DataFrame:
    """The columns named by `--columns`, or else the numeric ones that can be data."""
    if wanted:
        return file.numbers(distinct([file.find(name) for name in wanted]))
    values = roles.data_columns(file, taken)
    # A flag or a constant beside the data would stop or distort a test of ranks.
    flags = {column.name: "at most two values" for column in values if _is_flag(column)}
    if values.width - len(flags) < 2:
        return values
    roles.note_left_out(file, flags)
    return values.drop(list(flags))


def distinct(names: list[str]) -> list[str]:
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise UsageError(f"--columns names {quoted(twice)} twice")
    return names


def _is_flag(column: pl.Series) -> bool:
    return len(set(column.head(20).to_list()) - {None}) <= 2 and column.drop_nulls().n_unique() <= 2
