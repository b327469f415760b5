"""A real Dask cluster on loopback. Use it with `from dask_cluster import dask_client`."""

from contextlib import contextmanager

import pytest


@contextmanager
def local_client(n_workers=2, processes=True, **options):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            processes=processes,
            protocol="tcp://",
            worker_dashboard_address="127.0.0.1:0",
            host="127.0.0.1",
            dashboard_address=None,
            # Without a dashboard the scheduler still serves health checks: on loopback too.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def dask_client():
    """Two worker processes. It is not Dask's default client unless made so: `as_current()`."""
    with local_client() as client:
        yield client
