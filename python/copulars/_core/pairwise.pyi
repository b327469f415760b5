import numpy as np
from copulars._columns import Floats
from numpy.typing import NDArray

from copulars._core import Job
from copulars._core.power import Test

def observe(
    test: Test, width: int, values: Floats, pairs: NDArray[np.int64], least_rows: int, job: Job
) -> Floats: ...
def own_counts(
    test: Test, width: int, values: Floats, work: NDArray[np.int64], seed: int, job: Job
) -> NDArray[np.uint32]: ...
def shared_counts(
    test: Test,
    node: tuple[int, float],
    observed: Floats,
    piece: tuple[int, int, int],
    seed: int,
    job: Job,
) -> NDArray[np.uint32]: ...
