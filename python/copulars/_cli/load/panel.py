"""From the file flags to a long frame with a cross-section on each date."""

import argparse
import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

import copulars
from copulars._base.text import counted, listed, quoted
from copulars._cli.load import assets
from copulars._cli.load.common import Request, chosen_values, open_files, source_column
from copulars._cli.load.wide import join_wide
from copulars._cli.parser import UsageError, flag_of
from copulars._data.files import DataFile, ReadOptions, roles, shapes
from copulars._data.files.across import dates_across
from copulars._data.files.names import name_key

SIGNAL_OPTIONS = ("period", "signal_window", "signal_skip", "min_price", "min_history")
_SHORTEST_MONTH = 25


@dataclass(frozen=True)
class LoadedPanel:
    """`frame` has `date`, perhaps `id`, the numeric `columns` and then the `labels`."""

    frame: pl.DataFrame
    columns: list[str]
    labels: list[str]
    notes: list[str]
    by: str | None = None

    @property
    def id(self) -> str | None:
        return "id" if "id" in self.frame.columns else None

    def spelling(self, name: str) -> str:
        """The frame's name for a column that was asked for."""
        alike = (column for column in self.frame.columns if name_key(column) == name_key(name))
        return name if name in self.frame.columns else next(alike, name)


def load_panel(
    args: argparse.Namespace, *, needs_id: bool = False, also: Sequence[str] = ()
) -> LoadedPanel:
    """By the flags of `add_panel_flags`: columns of the files, or a signal made from them."""
    check_signal_flags(args)
    labels = _once([getattr(args, "by", None), *(getattr(args, "within", None) or ())])
    notes: list[str] = []
    with open_files(args, notes, labels) as files:
        if args.signal:
            frame = _with_signal(_read_assets(files, also, labels, args, notes), args, notes)
            return _finished(frame, len(labels), args, notes)
        wanted = args.columns or []
        if not wanted and all(file.lookup("signal") and file.lookup("ret") for file in files):
            wanted = ["signal", "ret"]
        frame = _read_columns(files, Request(wanted, labels, also, needs_id), args, notes)
        panel = _finished(frame, len(labels), args, notes)
        if len(panel.columns) < 2:
            raise files[0].error(_too_few_columns(panel.columns))
        if not args.columns:
            notes.append(_note_on_columns(panel.columns))
        return panel


def load_columns(
    args: argparse.Namespace,
    values: Sequence[str] | None = None,
    labels: Sequence[str] = (),
    also: Sequence[str] = (),
    *,
    needs_id: bool = False,
) -> LoadedPanel:
    """By the flags of `add_long_flags`: numeric `values` (by default all) and `also`; `labels`."""
    labels = _once(labels)
    notes: list[str] = []
    with open_files(args, notes, [*(values or ()), *labels, *also]) as files:
        frame = _read_columns(files, Request(values or (), labels, also, needs_id), args, notes)
        panel = _finished(frame, len(labels), args, notes)
        if not values:
            notes.append(_note_on_columns(panel.columns))
        return panel


def _finished(
    frame: pl.DataFrame, n_labels: int, args: argparse.Namespace, notes: list[str]
) -> LoadedPanel:
    names = [name for name in frame.columns if name not in ("date", "id")]
    cut = len(names) - n_labels
    by = names[cut] if n_labels and getattr(args, "by", None) else None
    return LoadedPanel(
        shapes.between(frame, args.start, args.end), names[:cut], names[cut:], notes, by
    )


def _once(names: Sequence[str | None]) -> list[str]:
    return list({name_key(name): name for name in names if name}.values())


def _note_on_columns(columns: Sequence[str]) -> str:
    return f"Using {counted(len(columns), 'column')}: {listed(columns, 12)}."


def _too_few_columns(columns: Sequence[str]) -> str:
    name = quoted(columns[0]) if columns else "COLUMN"
    return (
        f"a panel needs two columns of numbers, and there is {listed(columns) or 'none'}"
        f"{' only' * len(columns)}; to make a signal pass --price {name} or --returns {name}, "
        "with --signal reversal or momentum"
    )


def check_signal_flags(args: argparse.Namespace) -> None:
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


def check_dask_flags(args: argparse.Namespace, allowed: Sequence[str] = ()) -> None:
    shaping = ("price", "returns", "signal", "start", "end", "duplicates", *SIGNAL_OPTIONS)
    for name in (*shaping, *(field.name for field in dataclasses.fields(ReadOptions))):
        if name not in allowed and getattr(args, name) is not None:
            raise UsageError(
                f"--dask takes the data as they are stored, so {flag_of(name)} is no use"
            )
    if len(args.files) > 1 or not Path(args.files[0]).exists():
        raise UsageError("--dask takes one local Parquet file or folder")


def _source_name(args: argparse.Namespace) -> str:
    return "returns" if args.price is None else "price"


def _given_date(args: argparse.Namespace) -> object:
    return getattr(args, "as_of", None)


def _dates(file: DataFile, args: argparse.Namespace) -> pl.Series:
    if not (day := _given_date(args)):
        return shapes.read_dates(file, args.date)
    if (name := roles.date_column(file, args.date)) and (file.dates(name) != day).any():
        raise file.error(f"column {quoted(name)} has other dates than --as-of; leave the flag out")
    return pl.Series(name or "date", [day]).new_from_index(0, file.n_rows)


def _labels(file: DataFile, names: Sequence[str]) -> list[pl.Series]:
    return [file.labels(file.find(name)) for name in names]


def _read_assets(
    files: list[DataFile],
    also: Sequence[str],
    labels: Sequence[str],
    args: argparse.Namespace,
    notes: list[str],
) -> pl.DataFrame:
    """Prices or returns, in a column named after their flag; then `also` and the `labels`."""
    sources = assets.find_sources(files, args)
    if len(sources) == 1 and sources[0].asset is not None:
        raise files[0].error(assets.ONE_ROW_A_DATE)
    frames = []
    for source in sources:
        if source.column is None and (labels or also):
            raise source.file.error("groups and controls need a long file, with a column for each")
        dates = _dates(source.file, args) if source.column else None
        numbers = source.file.numbers([source.file.find(name) for name in also]) if also else ()
        beside = [*numbers, *_labels(source.file, labels)]
        frames.append(
            assets.read_source(source, _source_name(args), args, labels=beside, dates=dates)
        )
    return assets.settle_assets(assets.stack(frames, files), sources, args, notes)


def _read_columns(
    files: list[DataFile], request: Request, args: argparse.Namespace, notes: list[str]
) -> pl.DataFrame:
    names: Sequence[str | None] = [None] * len(files)
    if not _given_date(args) and all(shapes.is_wide(f, args.date, args.id) for f in files):
        wanted = [*request.values, *request.also]
        if len(files) == 1 or not _are_one_asset_each(files, wanted, args):
            return join_wide(files, request, args, notes)
        names = assets.asset_names(files, args)
    frames = [_read_long(f, request, name, args) for f, name in zip(files, names, strict=True)]
    frame = assets.stack(frames, files)
    if "id" in frame.columns:
        return shapes.settle_repeats(frame, ["date", "id"], args.duplicates, notes)
    if args.duplicates:
        raise UsageError("--duplicates needs the column of assets; name it with --id")
    return frame


def _are_one_asset_each(
    files: list[DataFile], wanted: Sequence[str], args: argparse.Namespace
) -> bool:
    if any(dates_across(file, args.date) for file in files):
        return False
    has_symbols = all(shapes.only_asset(file, args.id) for file in files)
    return has_symbols or (bool(wanted) and all(map(files[0].lookup, wanted)))


def _read_long(
    file: DataFile, request: Request, asset: str | None, args: argparse.Namespace
) -> pl.DataFrame:
    groups, dates, ids = _labels(file, request.labels), _dates(file, args), None
    if asset is not None:
        ids = assets.same_asset(asset, file)
    elif request.needs_id or roles.id_column(file, args.id):
        ids = shapes.read_ids(file, args.id, dates)
    assets.note_keys(file, dates, ids)
    also = [file.find(name) for name in request.also]
    keys = [dates.name, roles.id_column(file, args.id), *(group.name for group in groups)]
    values = chosen_values(file, request.values, keys)
    if absent := [name for name in dict.fromkeys(also) if name not in values.columns]:
        values = pl.DataFrame([*values, *file.numbers(absent)])
    for name in (group.name for group in groups):
        if name in values.columns:
            raise UsageError(f"{quoted(name)} cannot be both data and the labels of groups")
    return shapes.from_long(file, dates, ids, [*values, *groups])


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


def _with_signal(frame: pl.DataFrame, args: argparse.Namespace, notes: list[str]) -> pl.DataFrame:
    notes += _period_notes(frame["date"], args)
    given = {name.removeprefix("signal_"): getattr(args, name) for name in SIGNAL_OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    options[_source_name(args)] = _source_name(args)
    # Whether a return will turn out to be missing is not known when a position is taken.
    options["keep_missing"] = args.command == "backtest"
    try:
        paired: pl.DataFrame = getattr(copulars.signals, args.signal)(frame, **options)
    except ValueError as error:
        raise ValueError(re.sub(r"\b(window|skip)(?==| must)", r"signal_\1", str(error))) from error
    return paired
