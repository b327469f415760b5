from copulars._base.types import Floats
from copulars._core import Job
from copulars._core.families import Copula
from copulars._core.hypothesis import Test

RECORDS: list[str]

def study(
    test: Test,
    copula: Copula,
    design: tuple[int, float | None],
    samples: tuple[int, int],
    plan: tuple[int, int],
    job: Job,
) -> Floats: ...
def score_variances(correlation: Floats, on_ranks: bool) -> tuple[float, Floats]: ...
