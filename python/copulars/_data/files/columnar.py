"""Parquet and Arrow, whose columns already have types."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import polars as pl

from copulars._base.text import printable
from copulars._data.dtypes import ordinary_polars
from copulars._data.files.layout import Grid
from copulars._data.files.options import check_shape
from copulars._data.files.source import Format
from copulars._data.parquet_folder import mixed_zones, read_folder

_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"


@contextmanager
def reporting_damage(what: str = "the file") -> Iterator[None]:
    try:
        with _muted_panics(), _allowing_offsets():
            yield
    except (PermissionError, MemoryError):
        raise
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(f"{what} is damaged or cut short ({cause}); copy it again") from None


@contextmanager
def _muted_panics() -> Iterator[None]:
    """Some damage makes polars panic, and Rust then prints to standard error by itself."""
    with open(os.devnull, "wb") as nowhere:
        kept = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(kept, 2)
            os.close(kept)


@contextmanager
def _allowing_offsets() -> Iterator[None]:
    """Without this switch, polars panics on any file with a zone such as +05:30."""
    is_ours = _ANY_ZONE not in os.environ
    os.environ.setdefault(_ANY_ZONE, "1")
    try:
        yield
    finally:
        if is_ours:
            os.environ.pop(_ANY_ZONE, None)


def read_columnar(kind: Format, content: Path | bytes) -> Grid:
    refusals: dict[str, str] = {}
    with reporting_damage():
        if isinstance(content, Path) and content.is_dir():
            frame, refusals = _scan_folder(content)
        else:
            frame = _in_ordinary_types(_scan(kind, content))
        names, n_rows = _describe(frame)
    # Columns are loaded only when used, and every command uses at least two.
    check_shape(0, len(names))
    check_shape(n_rows, 2)
    return Grid(frame, names, n_rows, refusals=refusals)


def _scan(kind: Format, content: Path | bytes) -> pl.LazyFrame:
    if isinstance(content, Path):
        return pl.scan_parquet(content, glob=False, hive_partitioning=False)
    if kind == "parquet":
        return pl.scan_parquet(io.BytesIO(content))
    if kind == "arrow":
        return pl.scan_ipc(io.BytesIO(content))
    return pl.read_ipc_stream(io.BytesIO(content)).lazy()


def _describe(frame: pl.LazyFrame) -> tuple[list[str], int]:
    return frame.collect_schema().names(), frame.select(pl.len()).collect().item()


def _in_ordinary_types(frame: pl.LazyFrame) -> pl.LazyFrame:
    changed = []
    for position, dtype in enumerate(frame.collect_schema().dtypes()):
        column, zone = pl.nth(position), getattr(dtype, "time_zone", None) or ""
        if zone.startswith(("+", "-")):
            changed.append(_with_offset(column, zone))
        elif dtype == pl.Binary or hasattr(dtype, "ext_name"):
            plain = _ordinary(pl.Series(dtype=dtype)).dtype
            changed.append(column.map_batches(_ordinary, return_dtype=plain))
    return frame.with_columns(changed) if changed else frame


def _with_offset(times: pl.Expr, offset: str) -> pl.Expr:
    """As the text that a CSV file would hold, since polars cannot compute in such a zone."""
    shift = datetime.strptime(offset, "%z").utcoffset()
    local = times.dt.convert_time_zone("UTC") + shift
    return local.dt.to_string(f"%Y-%m-%dT%H:%M:%S%.f{offset}")


def _ordinary(column: pl.Series) -> pl.Series:
    plain: pl.Series = ordinary_polars(column)
    if plain.dtype != pl.Binary:
        return plain
    try:
        return plain.cast(pl.String)
    except pl.exceptions.PolarsError:
        return plain.bin.encode("hex")


def _scan_folder(path: Path) -> tuple[pl.LazyFrame, dict[str, str]]:
    scans = {}

    def describe(file: Path) -> tuple[list[str], int]:
        with reporting_damage(printable(file.relative_to(path))):
            scans[file] = _in_ordinary_types(_scan("parquet", file))
            return _describe(scans[file])

    folder = read_folder(path, describe)
    frames = [scans[file] for file in folder.files]
    for name, labels in folder.labels.items():
        column = _label_column(labels)
        frames = [
            frame.with_columns(pl.lit(label, pl.String).cast(column.dtype).alias(name))
            for frame, label in zip(frames, column, strict=True)
        ]
    refusals = dict(folder.refusals)
    frames = _in_one_zone(frames, refusals)
    # Relaxed, so that a column takes a type that holds its values in every file.
    frame = pl.concat(frames, how="diagonal_relaxed")
    unread = sorted({*refusals} - {*frame.collect_schema()})
    return frame.with_columns(pl.lit(None).alias(name) for name in unread), refusals


def _label_column(labels: Sequence[str | int | None]) -> pl.Series:
    """Categories where they look like numbers, so that they are not tested by default."""
    texts = [None if label is None else str(label) for label in labels]
    is_numeric = all(re.fullmatch(r"-?[\d.]*", text or "") for text in texts)
    return pl.Series(texts, dtype=pl.Categorical if is_numeric else pl.String)


def _in_one_zone(frames: list[pl.LazyFrame], refusals: dict[str, str]) -> list[pl.LazyFrame]:
    zones: dict[str, dict[int, str | None]] = {}
    for place, frame in enumerate(frames):
        for name, dtype in frame.collect_schema().items():
            if dtype in (pl.Date, pl.Datetime):
                zones.setdefault(name, {})[place] = getattr(dtype, "time_zone", None)
    for name, own in zones.items():
        first, *others = distinct = list(dict.fromkeys(own.values()))
        if not others:
            continue
        times = pl.col(name).dt.convert_time_zone(first or "UTC")
        if None in distinct:
            refusals[name] = mixed_zones(name)
            times = pl.lit(None, pl.Date).alias(name)
        frames = [f.with_columns(times) if place in own else f for place, f in enumerate(frames)]
    return frames
