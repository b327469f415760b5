from copulars._columns import Floats

from copulars._core import Calibration, Job
from copulars._core.families import Copula, Family

LEAST_CLAYTON_THETA: float

def gof_test(
    x: Floats,
    family: Family,
    statistic: str,
    estimator: str,
    method: str,
    plan: tuple[int, int],
    job: Job,
) -> Calibration: ...
def distance(x: Floats, copula: Copula, statistic: str, job: Job) -> float: ...
def information_matrix_test(
    x: Floats, family: Family, variance: str, plan: tuple[int, int], job: Job
) -> tuple[Calibration, bool, bool, bool]: ...
def symmetry_test(x: Floats, kind: str, plan: tuple[int, int], job: Job) -> Calibration: ...
def independence_test(x: Floats, plan: tuple[int, int], job: Job) -> Calibration: ...
