from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from . import blocks as blocks
from . import changes as changes
from . import families as families
from . import gof as gof
from . import indirect as indirect
from . import pairwise as pairwise
from . import panel as panel
from . import power as power
from . import ranks as ranks
from . import scores as scores
from . import screen as screen

__version__: str
simd_level: str

class ColumnError(ValueError): ...

class Job:
    def __init__(
        self, workers: int, on_progress: Callable[[int, int], None] | None = None
    ) -> None: ...

class Calibration:
    observed: NDArray[np.float64]
    replicates: NDArray[np.float64]
    upper_pvalues: NDArray[np.float64]
    lower_pvalues: NDArray[np.float64]
    n_failed: int
