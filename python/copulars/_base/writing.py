"""The one way in which files are written: whole or not at all."""

import errno
import os
import re
import shutil
import stat
import sys
import time
from contextlib import suppress
from pathlib import Path

from copulars._base.text import printable

RENAME_SECONDS = 10.0
"""How long a reader may hold up the rename, as it can on Windows and on its shares."""
_POLL_SECONDS = 0.02


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    """On failure the old file stays. On success so do its mode, its group and links to it."""
    target = real_path(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
            Path(path).write_bytes(content)
        elif target.exists() and not _is_replaceable(target):
            _overwrite(target, content)
        else:
            _replace(target, content)
    except OSError as error:
        unchanged = "; the file is unchanged" if os.path.isfile(target) else ""
        reason = f"{error.strerror or printable(error)}{unchanged}"
        raise OSError(error.errno, reason, os.fspath(path)) from error


def real_path(path: str | os.PathLike[str]) -> Path:
    """Through any link, so that the link survives and all writers mean one file."""
    return Path(os.path.realpath(path))


def remove_drafts(path: Path) -> None:
    """Clear what killed writers left. Safe only while no other can be writing `path`."""
    draft_name = re.compile(rf"\.{re.escape(path.name)}(\.[0-9a-f]{{8}})?\.tmp")
    with suppress(OSError):
        for name in filter(draft_name.fullmatch, os.listdir(path.parent)):
            with suppress(OSError):
                path.with_name(name).unlink()


def _is_replaceable(target: Path) -> bool:
    """A rename needs the folder's consent, and must not get round a read-only file."""
    return bool(target.stat().st_mode & 0o222) and os.access(target.parent, os.W_OK)


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
    is_new = not target.exists()
    mode = 0o666 if is_new else 0o600
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if not is_new:
                _copy_access(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _rename(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
    _sync_folder(target.parent)


def _copy_access(old: Path, draft: Path) -> None:
    """The owner too, where that is allowed, and any access control list."""
    status = old.stat()
    if sys.platform != "win32":
        for owner in (-1, status.st_uid):
            with suppress(OSError):
                os.chown(draft, owner, status.st_gid)
    for copy in (shutil.copystat, shutil.copymode):
        with suppress(OSError):
            copy(old, draft)
    if draft.stat().st_gid != status.st_gid:
        # The old group's rights must not pass to another group.
        mode = stat.S_IMODE(status.st_mode)
        with suppress(OSError):
            draft.chmod(mode & ~0o070 | (mode & 0o007) << 3)


def _rename(draft: Path, target: Path) -> None:
    deadline = time.monotonic() + RENAME_SECONDS
    while True:
        try:
            return os.replace(draft, target)
        except PermissionError as error:
            if error.errno == errno.EPERM:
                raise
            if time.monotonic() > deadline:
                reason = "another program has it open; close it and try again"
                raise PermissionError(error.errno, reason) from error
        time.sleep(_POLL_SECONDS)


def _overwrite(target: Path, content: bytes) -> None:
    """Where no draft can be made. The old blocks stay allocated, so they can be restored."""
    old = target.read_bytes()

    def put(text: bytes) -> None:
        with target.open("r+b") as file:
            file.write(text)
            file.truncate()

    try:
        put(content)
    except BaseException:
        with suppress(OSError):
            put(old)
        raise


def _sync_folder(folder: Path) -> None:
    """Make the rename survive a power cut, where the system allows."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
