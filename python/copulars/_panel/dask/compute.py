"""Runs delayed work on the current Dask client, or else on this machine's threads."""

from collections.abc import Hashable
from typing import Any

from copulars._base.options import Progress, progress_reporter
from copulars._base.tasks import as_finished


def compute(work: list[Any], label: str, *, workers: int, progress: Progress) -> list[Any]:
    import dask
    from dask.callbacks import Callback

    client: Any = getattr(dask.base.get_scheduler(collections=work), "__self__", None)
    with progress_reporter(progress, label) as reporter:
        report = reporter or (lambda done, total: None)
        if hasattr(client, "gather"):
            results = {}
            for index, result in as_finished(client, client.compute(work)):
                results[index] = result
                report(len(results), len(work))
            return [results[index] for index in range(len(work))]

        keys, done = {task.key for task in work}, set()

        def count(key: Hashable, *_: object) -> None:
            if key in keys:
                done.add(key)
                report(len(done), len(keys))

        callbacks = [Callback(posttask=count)._callback]
        return list(dask.compute(*work, num_workers=workers, callbacks=callbacks))
