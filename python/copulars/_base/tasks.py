"""Runs pieces of work here, or on a Dask cluster. Their results do not depend on where."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulars import _core
from copulars._base.options import Progress, progress_reporter, resolve_workers

_PIECE_BYTES = 4_000_000
"""Dask warns of a task that carries much more."""


@dataclass(frozen=True)
class Task:
    """Stands for `function(job, common, *arguments)`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    size: int
    """Its share of the progress bar."""


class Executor:
    """`common` is what all tasks need; a cluster is sent it once."""

    def __init__(
        self, common: object, client: Any, workers: int, report: Callable[[int, int], None] | None
    ) -> None:
        self._client, self._workers, self._report = client, workers, report
        self._common = common if client is None or common is None else _shared(client, common)
        self._done = self._total = 0

    @property
    def is_remote(self) -> bool:
        return self._client is not None

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's index and result, in any order."""
        self._total += sum(task.size for task in tasks)
        for index, result in self._remotely(tasks) if self.is_remote else self._here(tasks):
            self._done += tasks[index].size
            if self._report is not None:
                self._report(self._done, self._total)
            yield index, result

    def _here(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        for index, task in enumerate(tasks):
            job = _core.Job(self._workers, self._within(task))
            yield index, task.function(job, self._common, *task.arguments)

    def _within(self, task: Task) -> Callable[[int, int], None] | None:
        if (report := self._report) is None:
            return None
        before = self._done
        return lambda done, total: report(before + task.size * done // max(total, 1), self._total)

    def _remotely(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        futures = [
            self._client.submit(_run_remotely, task, self._common, self._workers, pure=False)
            for task in tasks
        ]
        return as_finished(self._client, futures)


def as_finished(client: Any, futures: list[Any]) -> Iterator[tuple[int, Any]]:
    """Each future's index and result, in any order. On any error the rest are cancelled.

    It takes `futures` over, so that the cluster can drop each result once it is here.
    """
    from distributed import as_completed

    pending = {future: index for index, future in enumerate(futures)}
    futures.clear()
    try:
        # Not `with_results`, which hands over a cancelled future's exception as its result.
        for future in as_completed(list(pending), loop=client.loop):
            yield pending.pop(future), future.result()
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))


@contextmanager
def executing(
    common: object, client: Any, workers: int | None, progress: Progress, label: str
) -> Iterator[Executor]:
    """On a cluster `workers` counts the threads of one task, and is 1 by default."""
    if client is not None and not (hasattr(client, "submit") and hasattr(client, "loop")):
        raise TypeError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
    threads = 1 if client is not None and workers is None else resolve_workers(workers)
    with progress_reporter(progress, label) as report:
        yield Executor(common, client, threads, report)


def _shared(client: Any, value: object) -> Any:
    """A future that Dask can rebuild. Scattered data need a worker to start, and die with it."""
    content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    pieces = [
        client.submit(bytes, content[start : start + _PIECE_BYTES], pure=False)
        for start in range(0, len(content), _PIECE_BYTES)
    ]
    return client.submit(_joined, *pieces, pure=False)


def _joined(*pieces: bytes) -> Any:
    return pickle.loads(b"".join(pieces))


def _run_remotely(task: Task, common: object, workers: int) -> Any:
    return task.function(_core.Job(workers), *map(_aligned, (common, *task.arguments)))


def _aligned(value: object) -> object:
    """An array that arrives inside a message may start at any byte, which the core refuses."""
    return (
        value.copy(order="K")
        if isinstance(value, np.ndarray) and not value.flags.aligned
        else value
    )
