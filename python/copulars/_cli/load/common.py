"""What loading series and loading panels share."""

import argparse
import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import polars as pl

from copulars._base.text import quoted
from copulars._cli.output import tell
from copulars._cli.parser import UsageError
from copulars._data.files import DataFile, ReadOptions, read_file, roles
from copulars._data.files.calendars import with_one_calendar
from copulars._data.files.names import name_key
from copulars._data.files.source import expand

# The flags that name columns or assets.
_NAMING = ("columns", "date", "id", "by", "price", "returns", "benchmark", "market")


@dataclasses.dataclass(frozen=True)
class Request:
    """A panel's columns to load. With no `values`, they are all the numeric ones."""

    values: Sequence[str]
    labels: Sequence[str]
    also: Sequence[str] = ()
    needs_id: bool = False


@contextmanager
def open_files(
    args: argparse.Namespace, notes: list[str], expected: Sequence[str] = ()
) -> Iterator[list[DataFile]]:
    """On the way out the files' notes go before `notes`, and all are printed, even on an error."""
    options = _read_options(args)
    by_file: dict[str, list[str]] = {name: [] for given in args.files for name in expand(given)}
    expected = [*expected, *_names_in(args)]
    try:
        files = [read_file(n, options, expected=expected, notes=by_file[n]) for n in by_file]
        yield [with_one_calendar(file, args.date, args.duplicates) for file in files]
    finally:
        # Each note once, with the name of its first file if there are several.
        first = {note: name for name in reversed(by_file) for note in by_file[name]}
        own = dict.fromkeys(note for written in by_file.values() for note in written)
        notes[:0] = (note if len(by_file) == 1 else f"{first[note]}: {note}" for note in own)
        tell(args, notes)


def _read_options(args: argparse.Namespace) -> ReadOptions:
    has_prices = getattr(args, "price", None) is not None
    if args.percent and has_prices:
        raise UsageError("--percent is for returns, so it cannot go with --price")
    if getattr(args, "abs_price", None) and not has_prices:
        raise UsageError("--abs-price goes with --price")
    names = (field.name for field in dataclasses.fields(ReadOptions))
    given = {name: getattr(args, name) for name in names if name in args}
    return dataclasses.replace(ReadOptions(**given), missing=tuple(args.missing or ()))


def _names_in(args: argparse.Namespace) -> list[str]:
    names = [name for name, _ in getattr(args, "weights", None) or ()]
    for flag in _NAMING:
        value = getattr(args, flag, None)
        names += value if isinstance(value, list) else [value]
    return [name for name in names if name]


def source_column(args: argparse.Namespace) -> str | None:
    """What `--price` or `--returns` holds, if either was given."""
    column: str | None = args.returns if args.price is None else args.price
    return column


def chosen_values(
    file: DataFile,
    wanted: Sequence[str] | None,
    taken: Sequence[str | None],
    held: Sequence[str] = (),
) -> pl.DataFrame:
    """The columns named by `--columns`, or else the numeric ones that can be data.

    `held` has a name, or "", for each weight of a portfolio, which may be of cash.
    """
    if wanted:
        return file.numbers(distinct([file.find(name) for name in wanted]))
    values = roles.data_columns(file, taken)
    # A flag or a constant beside the data would stop or distort a test of ranks.
    flags = {column.name: "at most two values" for column in values if _is_flag(column)}
    flags = {name: why for name, why in flags.items() if name_key(name) not in map(name_key, held)}
    if values.width - len(flags) < 2 or len(held) == values.width:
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
