from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from . import Job

class Shapes:
    def __init__(self, samples: Iterable[NDArray[np.float64]]) -> None: ...
    @staticmethod
    def of_dates(
        columns: Sequence[NDArray[np.float64]],
        groups: NDArray[np.float64] | None,
        rows: NDArray[np.uint32] | None,
        spans: NDArray[np.int64],
        min_obs: int,
        job: Job,
    ) -> Shapes: ...
    def span(self, start: int, stop: int) -> Shapes: ...
    def thinned(self, rows: int) -> Shapes: ...
    def simulate(
        self,
        factor: NDArray[np.float64],
        df: float,
        tilt: Sequence[float],
        draws: NDArray[np.uint64],
        scored_at: NDArray[np.float64] | None,
        hermite: bool,
        seed: int,
        job: Job,
    ) -> NDArray[np.float64]: ...
