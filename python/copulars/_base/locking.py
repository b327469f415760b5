"""One writer at a time, across processes and accounts.

`filelock` cannot serve: it opens the lock for writing, so the lock that a killed writer of
release 0.1 leaves behind would shut out every other account. The lock's name and kind must stay as
they are, so that writers of all releases exclude each other.
"""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from copulars._base.text import printable
from copulars._base.writing import remove_drafts

LOCK_SECONDS = 60.0
_POLL_SECONDS = 0.01
_NO_LINKS = getattr(os, "O_NOFOLLOW", 0)


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """The system holds the lock, not the file's existence, so a killed writer blocks nobody."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot save {printable(path)}: its folder does not exist")
    lock = path.with_name(f".{path.name}.lock")
    deadline = time.monotonic() + LOCK_SECONDS
    while (descriptor := _try_lock(lock)) is None:
        if time.monotonic() > deadline:
            raise _still_locked(path, lock)
        time.sleep(_POLL_SECONDS)
    try:
        remove_drafts(path)
        yield
    finally:
        # Windows refuses to remove an open file; it is harmless there.
        with suppress(OSError):
            lock.unlink()
        os.close(descriptor)


def _try_lock(lock: Path) -> int | None:
    if (descriptor := _open(lock)) is None:
        return None
    is_held = False
    try:
        with suppress(BlockingIOError, PermissionError, FileNotFoundError):
            _lock_at_once(descriptor)
            # The last holder may have removed the file since it was opened.
            is_held = os.path.samestat(os.fstat(descriptor), lock.stat())
    finally:
        if not is_held:
            os.close(descriptor)
    return descriptor if is_held else None


def _open(lock: Path) -> int | None:
    """None if the lock is another's, and is being made or removed."""
    with suppress(FileExistsError):
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        # Whatever the umask: the file is empty, and the folder decides who may write.
        with suppress(OSError, AttributeError):
            os.fchmod(descriptor, 0o666)
        return descriptor
    # NFS locks only a file that is open for writing; a local disk locks any.
    for access in (os.O_RDWR, os.O_RDONLY):
        with suppress(PermissionError, FileNotFoundError):
            return os.open(lock, access | _NO_LINKS)
    return None


def _lock_at_once(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _still_locked(path: Path, lock: Path) -> TimeoutError:
    if lock.exists() and not os.access(lock, os.R_OK):
        return TimeoutError(
            f"another account's lock {printable(lock)} cannot be read; "
            "delete it if nothing is being saved"
        )
    return TimeoutError(
        f"another process has been saving {printable(path)} for {LOCK_SECONDS:g} seconds; "
        "try again when it has finished"
    )
