from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.types import Floats
from copulars._core import Job
from copulars._core.hypothesis import Test

def observe(
    test: Test, values: Floats, pairs: NDArray[np.int64], least_rows: int, job: Job
) -> dict[str, Any]: ...
def own_counts(
    test: Test,
    values: Floats,
    pairs: Sequence[Sequence[int]],
    pieces: Sequence[tuple[int, int, int]],
    seed: int,
    job: Job,
) -> dict[str, NDArray[np.uint32]]: ...
def shared_counts(
    test: Test,
    node: tuple[int, float],
    observed: Floats,
    piece: tuple[int, int, int],
    seed: int,
    job: Job,
) -> dict[str, NDArray[np.uint32]]: ...
