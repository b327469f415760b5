"""Parquet and Arrow, whose columns already have types."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from copulars._data.files.layout import Grid
from copulars._data.files.options import check_shape
from copulars._data.files.source import Format


@contextmanager
def reporting_damage() -> Iterator[None]:
    try:
        with _muted_panics():
            yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(f"the file is damaged or cut short ({cause}); copy it again") from None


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


def read_columnar(kind: Format, content: Path | bytes) -> Grid:
    with reporting_damage():
        frame = _scan(kind, content)
        names = frame.collect_schema().names()
        n_rows = frame.select(pl.len()).collect().item()
    # Columns are loaded only when used, and every command uses at least two.
    check_shape(0, len(names))
    check_shape(n_rows, 2)
    return Grid(frame, names, n_rows)


def _scan(kind: Format, content: Path | bytes) -> pl.LazyFrame:
    if isinstance(content, Path):
        return _scan_folder(content) if content.is_dir() else pl.scan_parquet(content, glob=False)
    if kind == "parquet":
        return pl.scan_parquet(io.BytesIO(content))
    if kind == "arrow":
        return pl.scan_ipc(io.BytesIO(content))
    return pl.read_ipc_stream(io.BytesIO(content)).lazy()


def _scan_folder(folder: Path) -> pl.LazyFrame:
    parts = [part.relative_to(folder) for part in sorted(folder.rglob("*.parquet"))]
    parts = [part for part in parts if (folder / part).is_file() and not _is_hidden(part)]
    if not parts:
        raise ValueError("this is a folder with no .parquet files; name a file")
    scans = [
        pl.scan_parquet(folder / part, glob=False, hive_partitioning="=" in str(part.parent))
        for part in parts
    ]
    names = scans[0].collect_schema().names()
    for part, scan in zip(parts, scans, strict=True):
        if set(scan.collect_schema().names()) != set(names):
            raise ValueError(f"{parts[0]} and {part} have different columns; name one file")
    # Relaxed, so that a column takes a type that holds its values in every file.
    return pl.concat(scans, how="diagonal_relaxed")


def _is_hidden(part: Path) -> bool:
    """Such as Spark's _temporary folders."""
    return any(name.startswith((".", "_")) and "=" not in name for name in part.parts)
