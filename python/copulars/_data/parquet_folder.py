"""What a Parquet folder holds: its files, and the columns that they and their folders' names give.

The command decodes the files with polars and Dask with Arrow. All that they could disagree on is
decided here, without either.
"""

import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from copulars._base.text import printable, quoted

_SUFFIXES = (".parquet", ".parq", ".pq")
_LEFTOVERS = (".bak", ".old", ".orig", ".tmp", ".temp", ".part", ".partial", ".inprogress", "~")
_NULL_LABEL = "__HIVE_DEFAULT_PARTITION__"
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


@dataclass(frozen=True)
class ParquetFolder:
    files: list[Path]
    """Those with rows, or just one if none has any."""
    names: list[str]
    labels: Mapping[str, Sequence[str | int | None]]
    """For each column that folders like `sector=tech` give, its value in each file."""
    refusals: Mapping[str, str]
    """For each column that some file lacks, why it cannot be used."""


def read_folder(
    source: Path, describe: Callable[[Path], tuple[Sequence[str], int]]
) -> ParquetFolder:
    """`source` may also be a file or a pattern. `describe` gives a file's columns and row count."""
    root, found = _find_files(source)
    described = {file: describe(file) for file in found}
    files = [file for file in found if described[file][1]] or found[:1]
    stored = [dict.fromkeys(described[file][0]) for file in files]
    written = [_labels_of(file, root) for file in files]
    names = list(dict.fromkeys(name for columns in (*stored, *written) for name in columns))
    labels, refusals = {}, {}
    for name in names:
        if all(name in columns for columns in stored):
            continue
        if all(name in own for own in written):
            labels[name] = _typed([own[name] for own in written])
            continue
        sources = stored if any(name in columns for columns in stored) else written
        shown = {name in own: file for file, own in zip(files, sources, strict=True)}
        having, lacking = (printable(shown[has].relative_to(root)) for has in (True, False))
        refusals[name] = (
            f"{having} and {lacking} have different columns: the second lacks {quoted(name)}; "
            "write them alike, or move one out of the folder"
        )
    return ParquetFolder(files, names, labels, refusals)


def mixed_zones(name: str) -> str:
    return f"column {quoted(name)} has a time zone in some files only; write them alike"


def _find_files(source: Path) -> tuple[Path, list[Path]]:
    if source.is_file():
        return source, [source]
    if source.is_dir():
        root, paths = source, list(_walk(source, frozenset()))
    else:
        root = Path(*takewhile(lambda name: not glob.has_magic(name), source.parts))
        if not (matches := list(map(Path, glob.glob(str(source), recursive=True)))):
            raise FileNotFoundError(f"there is no Parquet file or folder {printable(source)}")
        below = (_walk(match, frozenset()) if match.is_dir() else [match] for match in matches)
        paths = [path for some in below for path in some]
        paths = [path for path in paths if not any(map(_is_hidden, path.relative_to(root).parts))]
    _refuse_rewritten_table(root)
    if not (files := sorted(filter(_is_parquet, set(paths)))):
        raise ValueError(
            "this is a folder with no .parquet files, so it holds no rows; name a file"
        )
    return root, files


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    """Through links too. A folder that cannot be listed is an error, not an empty one."""
    if (real := folder.resolve()) in above:
        return
    for path in folder.iterdir():
        if not _is_hidden(path.name):
            yield from _walk(path, above | {real}) if path.is_dir() else [path]


def _is_hidden(name: str) -> bool:
    """Such as Spark's _temporary folders."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _is_parquet(path: Path) -> bool:
    """Hive and Athena write their files without a suffix."""
    name = path.name.lower()
    if name.endswith(_SUFFIXES):
        return True
    if name.endswith(_LEFTOVERS) or not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as stream:
        return stream.read(4) == b"PAR1"


def _refuse_rewritten_table(root: Path) -> None:
    if any(b'{"remove":' in log.read_bytes() for log in root.glob("_delta_log/*.json")):
        raise ValueError(
            "this is a Delta table whose folder still holds deleted rows; "
            "read it with a Delta reader, and pass the frame or save it as Parquet"
        )


def _labels_of(file: Path, root: Path) -> dict[str, str | None]:
    """`root` may be a partition itself. Folders above the data set are no part of it."""
    if file == root:
        return {}
    own = list(takewhile(lambda name: "=" in name, reversed(root.parts)))
    folders = (name.partition("=") for name in (*own[::-1], *file.relative_to(root).parent.parts))
    return {
        unquote(name): None if label == _NULL_LABEL else unquote(label)
        for name, mark, label in folders
        if name and mark
    }


def _typed(labels: list[str | None]) -> Sequence[str | int | None]:
    """Integers only if that loses nothing: 007 and 07 stay as they are written."""
    if all(label is None or _PLAIN_INTEGER.fullmatch(label) for label in labels):
        return [None if label is None else int(label) for label in labels]
    return labels
