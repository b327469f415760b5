"""From a path or standard input to plain bytes, with the format told by content, not by name."""

import bz2
import difflib
import glob
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Literal

from copulars._base.text import listed, quoted
from copulars._data.files import options

Format = Literal[
    "text", "parquet", "arrow", "arrow_stream", "workbook", "Stata", "SAS", "SAS transport", "SPSS"
]

ENDINGS = re.compile(
    r"(?i)(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|arrow|feather|dta|sas7bdat|xpt|sav"
    r"|gz|bz2|xz|zip))+$"
)

_CHUNK = 1 << 22
# Small files may expand by any factor; the rate is judged once this much has come out.
_JUDGE_AFTER = 1 << 26
_FORMATS: dict[bytes, Format] = {
    b"PAR1": "parquet",
    b"ARROW1": "arrow",
    b"\xff\xff\xff\xff": "arrow_stream",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"<stata_dta>": "Stata",
    # Before Stata 13: the format's number, the byte order, and a 1.
    **{bytes([release, order, 1]): "Stata" for release in range(102, 116) for order in (1, 2)},
    bytes(12) + bytes.fromhex("c2ea8160b31411cfbd920800"): "SAS",
    b"HEADER RECORD*******LIB": "SAS transport",
    b"$FL2@(#)": "SPSS",
    b"$FL3@(#)": "SPSS",
}
_COMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_ZIP = b"PK\x03\x04"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_UNREAD = {
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first, or pipe it in with zstdcat",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"%PDF": "a PDF document; save the table as CSV",
    b"\x93NUMPY": "a NumPy array; save it as CSV, or pass it to copulars in Python",
    b"\x89HDF": "an HDF5 file; save the table as CSV or Parquet",
    b"SQLite format": "a database; export the table as CSV or Parquet",
}
DAMAGED_ARCHIVE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def expand(name: str) -> list[str]:
    """The files that a name stands for: a pattern that the shell left, or a folder of tables."""
    path = Path(os.path.expanduser(name))
    if name == "-" or (path.exists() and not path.is_dir()):
        return [name]
    if not path.exists():
        return sorted(glob.glob(str(path))) or [name]
    if any(path.rglob("*.parquet")):
        return [name]
    tables = (file for file in path.iterdir() if file.is_file() and ENDINGS.search(file.name))
    # Excel keeps a file named ~$... beside each open workbook.
    return sorted(str(file) for file in tables if not file.name.startswith((".", "~$"))) or [name]


def open_source(name: str) -> tuple[Format, Path | bytes]:
    """The format and content of a file. Parquet stays a path, to read only the columns in use."""
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("nothing is piped in; name a file, or pipe one to the command")
        return _unpack(_read_all(sys.stdin.buffer))
    path = Path(os.path.expanduser(name)).absolute()
    if path.is_dir():
        return "parquet", path
    if not path.exists():
        raise ValueError(f"no such file{_hint_for_absent(name, path)}")
    with path.open("rb") as stream:
        if not path.is_file():
            return _unpack(_read_all(stream))
        if stream.read(4) == b"PAR1":
            return "parquet", path
        _check_size(path.stat().st_size)
    return _unpack(path.read_bytes())


def _hint_for_absent(name: str, path: Path) -> str:
    if "://" in name:
        return "; copulars reads local files only, so download it first"
    siblings = os.listdir(path.parent) if path.parent.is_dir() else []
    near = difflib.get_close_matches(path.name, siblings, n=1, cutoff=0.75)
    return f"; did you mean {quoted(near[0])}?" if near else ""


def _check_size(size: float) -> None:
    if size > options.MAX_TEXT_BYTES:
        raise ValueError(
            f"the data take more than the limit of {options.MAX_TEXT_BYTES / 1e9:g} GB; "
            "save them as a Parquet file"
        )


def check_expansion(packed: int, unpacked: int) -> None:
    if unpacked > max(_JUDGE_AFTER, options.MAX_EXPANSION * packed):
        raise ValueError(
            f"the file expands more than the limit of {options.MAX_EXPANSION} times; "
            "if it really is a table, unpack it first"
        )


def _read_all(stream: IO[bytes], watch: Callable[[int], None] = _check_size) -> bytes:
    collected = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        collected.write(chunk)
        watch(collected.tell())
    return collected.getvalue()


def _unpack(data: bytes, *, inner: bool = False) -> tuple[Format, bytes]:
    for magic, found in _FORMATS.items():
        if data.startswith(magic):
            return found, data
    for magic, what in _UNREAD.items():
        if data.startswith(magic):
            raise ValueError(f"the file is {what}")
    if not data.startswith((_ZIP, *_COMPRESSORS)):
        return "text", data
    try:
        if data.startswith(_ZIP) and _WORKBOOK_PARTS & set(zip_of(data).namelist()):
            return "workbook", data
        if inner:
            raise ValueError("the file holds another archive; unpack it first")
        content = _only_member(data) if data.startswith(_ZIP) else _decompress(data)
    except DAMAGED_ARCHIVE as error:
        raise ValueError(
            f"the compressed file is damaged, cut short or encrypted ({error}); copy it again"
        ) from None
    return _unpack(content, inner=True)


def zip_of(data: bytes) -> zipfile.ZipFile:
    return zipfile.ZipFile(io.BytesIO(data))


def _only_member(data: bytes) -> bytes:
    archive = zip_of(data)
    members = [
        member
        for member in archive.infolist()
        if member.file_size and not member.filename.startswith(("__MACOSX/", "."))
    ]
    if len(members) != 1:
        names = listed([member.filename for member in members], 5) or "nothing"
        raise ValueError(f"the archive holds {names}; unpack it and name one file")
    _check_size(members[0].file_size)
    check_expansion(len(data), members[0].file_size)
    with archive.open(members[0]) as stream:
        return _read_all(stream)


def _decompress(data: bytes) -> bytes:
    packed = io.BytesIO(data)

    def watch(unpacked: int) -> None:
        _check_size(unpacked)
        check_expansion(packed.tell(), unpacked)
        if unpacked > _JUDGE_AFTER:
            # The rate so far foretells the size, so an oversized file need not be unpacked.
            _check_size(0.8 * unpacked * len(data) / packed.tell())

    opener = next(opener for magic, opener in _COMPRESSORS.items() if data.startswith(magic))
    return _read_all(opener(packed), watch)
