"""From the file flags to a long frame with a cross-section on each date."""

import argparse
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

import copulars
from copulars._base.text import counted, listed, quoted
from copulars._cli.load.common import chosen_values, long_source, open_files, source_column
from copulars._cli.output import tell
from copulars._cli.parser import UsageError, flag_of
from copulars._data.files import DataFile, roles, shapes
from copulars._data.files.data_file import name_key

SIGNAL_OPTIONS = ("period", "signal_window", "signal_skip", "min_price", "min_history")
_SHORTEST_MONTH = 25


@dataclass(frozen=True)
class Panel:
    """`frame` has `date`, perhaps `id`, the `columns`, and the labels named by `by`."""

    frame: pl.DataFrame
    columns: list[str]
    by: str | None
    notes: list[str]

    @property
    def id(self) -> str | None:
        return "id" if "id" in self.frame.columns else None


def load_panel(args: argparse.Namespace, *, needs_id: bool = False) -> Panel:
    _check_signal_flags(args)
    files = open_files(args)
    notes: list[str] = []
    if args.signal:
        frame = _stack([_read_source(file, args) for file in files], files)
    elif not _given_date(args) and all(shapes.is_wide(f, args.date, args.id) for f in files):
        frame = _join_wide(files, args, notes)
    else:
        frame = _stack([_read_long(file, args, needs_id) for file in files], files)
    if "id" in frame.columns:
        frame = shapes.settle_repeats(frame, ["date", "id"], args.duplicates, notes)
    elif args.duplicates:
        raise UsageError("--duplicates needs the column of assets; name it with --id")
    by = frame.columns[-1] if getattr(args, "by", None) else None
    if args.signal:
        notes += _period_notes(frame["date"], args)
        frame = _with_signal(frame, args)
        columns = ["signal", "ret"]
    else:
        columns = [name for name in frame.columns if name not in ("date", "id", by)]
        if not args.columns:
            notes.append(f"Using {counted(len(columns), 'column')}: {listed(columns, 12)}.")
    frame = shapes.between(frame, args.start, args.end)
    notes = [*_file_notes(files), *notes]
    tell(args, notes)
    return Panel(frame, columns, by, notes)


def _check_signal_flags(args: argparse.Namespace) -> None:
    has_source = source_column(args) is not None
    if args.signal and not has_source:
        raise UsageError("--signal is made from prices or returns; add --price or --returns COLUMN")
    if has_source and not args.signal:
        raise UsageError(
            "--price and --returns need --signal reversal or --signal momentum; "
            "for a signal of your own pass --columns SIGNAL RETURN instead"
        )
    if args.signal and args.columns:
        raise UsageError("--signal makes the columns to test, so it cannot go with --columns")
    for option in SIGNAL_OPTIONS:
        if getattr(args, option) is not None and not args.signal:
            raise UsageError(f"{flag_of(option)} goes with --signal")
    if args.min_price is not None and args.price is None:
        raise UsageError("--min-price needs prices, and --returns has none")


def _source_name(args: argparse.Namespace) -> str:
    return "returns" if args.price is None else "price"


def _given_date(args: argparse.Namespace) -> object:
    return getattr(args, "as_of", None)


def _file_notes(files: list[DataFile]) -> list[str]:
    """Each note once, with the name of its first file if there are several."""
    sources: dict[str, str] = {}
    for file in files:
        for note in file.notes:
            sources.setdefault(note, file.source)
    return [note if len(files) == 1 else f"{source}: {note}" for note, source in sources.items()]


def _dates(file: DataFile, args: argparse.Namespace) -> pl.Series:
    if not (day := _given_date(args)):
        return shapes.read_dates(file, args.date)
    if (name := roles.date_column(file, args.date)) and (file.dates(name) != day).any():
        raise file.error(f"column {quoted(name)} has other dates than --as-of; leave the flag out")
    return pl.Series(name or "date", [day]).new_from_index(0, file.n_rows)


def _groups(file: DataFile, args: argparse.Namespace) -> list[pl.Series]:
    by = getattr(args, "by", None)
    return [file.labels(file.find(by))] if by else []


def _note_keys(file: DataFile, dates: pl.Series, ids: pl.Series | None) -> None:
    keys = {"date": dates} if ids is None else {"date": dates, "id": ids}
    guessed = [
        f"{quoted(k.name)} as the {role}" for role, k in keys.items() if k.name.lower() != role
    ]
    if guessed:
        file.note(f"Using column {' and '.join(guessed)}.")


def _read_source(file: DataFile, args: argparse.Namespace) -> pl.DataFrame:
    """Prices or returns, in a column named after their flag."""
    source = long_source(file, args)
    if source is None:
        if getattr(args, "by", None):
            raise file.error("--by needs a long file, with a column of groups")
        return shapes.from_wide(file, _source_name(args), args.date, args.id)
    groups = _groups(file, args)
    dates = _dates(file, args)
    ids = shapes.read_ids(file, args.id, dates)
    _note_keys(file, dates, ids)
    values = file.numbers([source]).to_series().alias(_source_name(args))
    return shapes.from_long(file, dates, ids, [values, *groups])


def _read_long(file: DataFile, args: argparse.Namespace, needs_id: bool) -> pl.DataFrame:
    groups, dates, ids = _groups(file, args), _dates(file, args), None
    taken = [dates.name, *(group.name for group in groups)]
    if needs_id or roles.id_column(file, args.id):
        ids = shapes.read_ids(file, args.id, dates)
        taken.append(ids.name)
    _note_keys(file, dates, ids)
    wanted = args.columns
    if not wanted and file.lookup("signal") and file.lookup("ret"):
        wanted = ["signal", "ret"]
    values = chosen_values(file, wanted, taken)
    if values.width < 2:
        name = quoted(values.columns[0]) if values.width else "COLUMN"
        raise file.error(
            f"a panel needs two columns of numbers, and there is {listed(values.columns) or 'none'}"
            f"{' only' * values.width}; to make a signal pass --price {name} or --returns {name}, "
            "with --signal reversal or momentum"
        )
    if groups and groups[0].name in values.columns:
        raise UsageError(f"{quoted(groups[0].name)} is in both --columns and --by")
    return shapes.from_long(file, dates, ids, [*values, *groups])


def _stack(frames: list[pl.DataFrame], files: list[DataFile]) -> pl.DataFrame:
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


def _join_wide(files: list[DataFile], args: argparse.Namespace, notes: list[str]) -> pl.DataFrame:
    if len(files) == 1:
        raise files[0].error(
            "the file has one row for each date; if its columns are assets pass --price or "
            "--returns with --signal, or add a second such file; to test its columns against "
            "each other use `copulars test`"
        )
    if args.columns or getattr(args, "by", None):
        raise UsageError("each wide file is one variable, so --columns and --by do not apply")
    names = [Path(file.source).name.partition(".")[0] for file in files]
    if len({*names, "date", "id"}) < len(names) + 2:
        names = [f"{name} ({i + 1})" for i, name in enumerate(names)]
    frames: list[pl.DataFrame] = []
    for file, name in zip(files, names, strict=True):
        frame = shapes.from_wide(file, name, args.date, args.id).cast({"id": pl.String})
        if frames and frame["date"].dtype != frames[0]["date"].dtype:
            raise file.error(f"its dates are of another kind than those of {files[0].source}")
        frames.append(shapes.settle_repeats(frame, ["date", "id"], args.duplicates, notes))
    joined = frames[0]
    for frame in frames[1:]:
        joined = joined.join(frame, on=["date", "id"], how="full", coalesce=True)
    return joined.sort("date", "id").cast({"id": pl.Categorical})


def _period_notes(dates: pl.Series, args: argparse.Namespace) -> list[str]:
    """Momentum's defaults suit months, which someone with daily prices may not expect."""
    if args.signal != "momentum" or args.period or args.signal_window:
        return []
    if not dates.dtype.is_temporal():
        return []
    days = dates.unique().sort().diff().dt.total_days().drop_nulls().to_numpy()
    if not len(days) or np.median(days) >= _SHORTEST_MONTH:
        return []
    return [
        "Momentum counts back in the file's own dates, which are closer than months; "
        "for the usual year of months pass --period month."
    ]


def _with_signal(frame: pl.DataFrame, args: argparse.Namespace) -> pl.DataFrame:
    given = {name.removeprefix("signal_"): getattr(args, name) for name in SIGNAL_OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    options[_source_name(args)] = _source_name(args)
    try:
        paired: pl.DataFrame = getattr(copulars.signals, args.signal)(frame, **options)
    except ValueError as error:
        raise ValueError(re.sub(r"\b(window|skip)(?==| must)", r"signal_\1", str(error))) from error
    return paired
