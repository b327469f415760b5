"""Work in a forked child: as another account, or under a limit that must not touch the tests."""

import os
import warnings

import pytest

DESK = 61000
"""A group that the made-up accounts share."""

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
needs_root = pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="needs root")


def in_child(work, uid=None, umask=0o022):
    """What `work` raised, as text; empty if it returned or was killed."""
    read, write = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # other tests leave threads behind
        pid = os.fork()
    if not pid:
        try:
            if uid:
                os.setgroups([DESK])
                os.setgid(uid)
                os.setuid(uid)
            os.umask(umask)
            work()
        except BaseException as error:
            os.write(write, f"{type(error).__name__}: {error}".encode())
        finally:
            os._exit(0)
    os.close(write)
    with os.fdopen(read) as stream:
        raised = stream.read()
    os.waitpid(pid, 0)
    return raised
