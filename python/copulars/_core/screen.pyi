from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import Job

_Numbers: TypeAlias = NDArray[np.floating[Any]]
_Coded: TypeAlias = tuple[NDArray[np.uint32], int]

def summarise(
    spans: NDArray[np.int64],
    signals: Sequence[_Numbers],
    returns: Sequence[NDArray[np.float64]],
    controls: Sequence[_Numbers],
    within: Sequence[_Coded],
    assets: _Coded | None,
    horizons: Sequence[int],
    quantiles: int,
    min_obs: int,
    job: Job,
) -> NDArray[np.float64]: ...
def cosine_transforms(series: NDArray[np.float64], terms: int) -> NDArray[np.float64]: ...
