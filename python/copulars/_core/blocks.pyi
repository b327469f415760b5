from collections.abc import Sequence

from copulars._columns import Floats

from copulars._core import Job

tail_share: float

def block_covariances(
    values: Floats, loading: Sequence[float], on_ranks: bool, job: Job
) -> list[Floats]: ...
