import numpy as np
import pytest

import copulars
from copulars._base import tasks
from support.dask_cluster import local_client

X = np.random.default_rng(0).normal(size=(200, 6))


@pytest.fixture
def adaptive_client():
    """A cluster of threads that has no worker until there is work."""
    with local_client(0, processes=False, silence_logs=50) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=100)
        yield client


def test_a_power_study_starts_an_empty_cluster(adaptive_client):
    def study(**options):
        gaussian = copulars.copulas.Gaussian(0.3)
        return copulars.power.simulate(gaussian, 50, n_samples=9, method="asymptotic", **options)

    assert study(rng=0, client=adaptive_client).to_dict() == study(rng=0).to_dict()


def test_a_scan_outlives_the_only_worker_that_holds_its_data(adaptive_client, monkeypatch):
    client, lost = adaptive_client, []

    def lose_the_worker(done, total):
        if not lost:
            lost.extend(client.cluster.scheduler.workers)
            client.sync(client.cluster.scheduler.remove_worker, lost[0], stimulus_id="lost")
            client.cluster.scale(2)

    monkeypatch.setattr(tasks, "_PIECE_BYTES", 4000)
    options = {"n_resamples": 49, "rng": 0}
    result = copulars.pairwise_test(X, client=client, progress=lose_the_worker, **options)
    assert lost and lost[0] not in client.cluster.scheduler.workers
    assert result.to_dict() == copulars.pairwise_test(X, **options).to_dict()
