"""One writer at a time, and writes that happen whole or not at all."""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from copulars._base.text import printable

LOCK_SECONDS = 60.0
_POLL_SECONDS = 0.01


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """The system holds the lock, not the file's existence, so a killed writer blocks nobody."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot save {printable(path)}: its folder does not exist")
    lock = _beside(path, "lock")
    deadline = time.monotonic() + LOCK_SECONDS
    while (descriptor := _try_lock(lock)) is None:
        if time.monotonic() > deadline:
            raise TimeoutError(
                f"another process has been saving {printable(path)} for {LOCK_SECONDS:g} seconds; "
                "try again when it has finished"
            )
        time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        # Windows refuses to remove an open file; it is harmless there.
        with suppress(OSError):
            lock.unlink()
        os.close(descriptor)


def write_atomically(path: Path, content: bytes) -> None:
    """Call it inside `exclusive`: the draft has a fixed name, so that kills leave at most one."""
    draft = _beside(path, "tmp")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        message = f"could not save {printable(path)}, which is unchanged: {error.strerror}"
        raise OSError(error.errno, message) from error
    finally:
        with suppress(OSError):
            draft.unlink()
    _sync_folder(path.parent)


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{suffix}")


def _try_lock(lock: Path) -> int | None:
    descriptor, is_held = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666), False
    try:
        with suppress(BlockingIOError, PermissionError, FileNotFoundError):
            _lock_at_once(descriptor)
            # The last holder may have removed the file since it was opened.
            is_held = os.path.samestat(os.fstat(descriptor), lock.stat())
    finally:
        if not is_held:
            os.close(descriptor)
    return descriptor if is_held else None


def _lock_at_once(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _sync_folder(folder: Path) -> None:
    """Make the rename survive a power cut, where the system allows."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
