import errno
import os
import signal
import tempfile
import threading
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from copulars import PanelMonitor, score_test
from copulars._base import locking, writing
from copulars._base.table import Table
from copulars._base.writing import write_file
from copulars._data.files import write_table
from support.processes import DESK, in_child, needs_fork, needs_root

ANN, BOB = 61001, 61002


def section(day):
    return np.random.default_rng(day).normal(size=(30, 2))


def add(path, day):
    monitor = PanelMonitor.load(path) if path.exists() else PanelMonitor(["a", "b"])
    monitor.update(section(day), as_of=day)
    monitor.save(path)


WRITERS = {
    "report.html": lambda path, _: score_test(section(0), method="asymptotic").to_html(path),
    "table.csv": lambda path, day: write_table(Table({"x": section(day)[:, 0]}), str(path)),
    "table.parquet": lambda path, day: write_table(Table({"x": section(day)[:, 0]}), str(path)),
    "state.json": add,
}


@pytest.fixture
def desk():
    """A folder that a group may write in, holding the state of its first member."""
    with tempfile.TemporaryDirectory() as name:
        os.chown(name, 0, DESK)
        os.chmod(name, 0o775)
        for day in (0, 1):  # also loads every module, which other accounts may not read
            add(state := Path(name, "state.json"), day)
        os.chown(state, ANN, DESK)
        state.chmod(0o660)
        yield state


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(import_module("copulars._report.page"), "figures", lambda *_: "")


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch, name):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    WRITERS[name](path := tmp_path / name, 0)
    old = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=f"No space.*unchanged.*{name}"):
        WRITERS[name](path, 1)
    assert path.read_bytes() == old
    assert os.listdir(tmp_path) == [name]


@needs_root
@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("name", WRITERS)
def test_mode_owner_group_and_links_survive(tmp_path, name):
    WRITERS[name](path := tmp_path / name, 0)
    os.chown(path, ANN, DESK)
    path.chmod(0o640)
    (link := tmp_path / f"link.{name}").symlink_to(path)
    before = path.stat()
    WRITERS[name](link, 1)
    after = path.stat()
    assert link.is_symlink() and not os.path.samestat(before, after)
    assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, ANN, DESK)


@needs_root
def test_accounts_take_turns_on_a_file_of_their_group(desk):
    assert in_child(lambda: add(desk, 2), BOB) == in_child(lambda: add(desk, 3), ANN) == ""
    assert (desk.stat().st_gid, desk.stat().st_mode & 0o777) == (DESK, 0o660)


@needs_root
def test_a_group_that_cannot_be_kept_passes_no_rights_on(desk):
    os.chown(desk, ANN, DESK + 9)
    assert in_child(lambda: add(desk, 2), ANN) == ""
    assert desk.stat().st_mode & 0o777 == 0o600


@needs_root
@pytest.mark.parametrize("umask", [0o022, 0o077])
def test_a_killed_writer_blocks_no_other_account(desk, umask):
    def die_while_saving():
        os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)
        add(desk, 2)

    in_child(die_while_saving, ANN, umask)
    assert len(os.listdir(desk.parent)) == 3
    assert in_child(lambda: add(desk, 3), BOB) == ""
    assert PanelMonitor.load(desk).dates.tolist() == [0, 1, 3]
    assert os.listdir(desk.parent) == [desk.name]


@needs_root
def test_the_first_releases_lock_is_obeyed_while_held_and_no_longer(desk, monkeypatch):
    import fcntl

    monkeypatch.setattr(locking, "LOCK_SECONDS", 0.05)
    desk.with_name(".state.json.tmp").touch()
    with desk.with_name(".state.json.lock").open("w") as lock:
        os.chmod(lock.name, 0o644)
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another process has been saving" in in_child(lambda: add(desk, 2), BOB)
    os.chmod(lock.name, 0o600)
    assert "delete it" in in_child(lambda: add(desk, 2), BOB)
    os.chmod(lock.name, 0o644)
    assert in_child(lambda: add(desk, 2), BOB) == ""
    assert os.listdir(desk.parent) == [desk.name]


@needs_root
def test_a_read_only_file_is_not_replaced(desk):
    desk.chmod(0o440)
    assert "PermissionError" in in_child(lambda: write_file(desk, b"new"), ANN)
    assert len(PanelMonitor.load(desk).dates) == 2


@needs_root
def test_a_file_in_a_closed_folder_is_written_or_restored(desk):
    import resource

    def beyond_the_limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        write_file(desk, b"x" * 200)

    desk.parent.chmod(0o755)
    assert in_child(lambda: write_file(desk, b"new"), ANN) == ""
    assert "unchanged" in in_child(beyond_the_limit, ANN)
    assert desk.read_bytes() == b"new"


def test_the_rename_waits_for_a_reader_as_on_windows(tmp_path, monkeypatch):
    def replace(draft, target, replace=os.replace):
        if refusals:
            raise refusals.pop()
        replace(draft, target)

    refusals = [PermissionError(errno.EACCES, "Access is denied")] * 3
    monkeypatch.setattr(os, "replace", replace)
    write_file(path := tmp_path / "held", b"first")
    refusals += [PermissionError(errno.EACCES, "Access is denied")] * 99
    monkeypatch.setattr(writing, "RENAME_SECONDS", 0.03)
    with pytest.raises(PermissionError, match="another program has it open"):
        write_file(path, b"second")
    assert (os.listdir(tmp_path), path.read_bytes()) == (["held"], b"first")


def test_threads_that_write_one_file_leave_one_whole_version(tmp_path):
    versions, path = [bytes([byte]) * 100_000 for byte in range(6)], tmp_path / "out"
    threads = [threading.Thread(target=write_file, args=(path, text)) for text in versions]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert path.read_bytes() in versions and os.listdir(tmp_path) == ["out"]


@needs_fork
def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_file(pipe, b"page")
    assert os.read(reader, 9) == b"page" and pipe.is_fifo()
    os.close(reader)
