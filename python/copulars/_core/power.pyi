from collections.abc import Sequence

from copulars._columns import Floats

from copulars._core import Calibration, Job
from copulars._core.families import Copula

class Test:
    @staticmethod
    def score(robust_skew: bool) -> Test: ...
    @staticmethod
    def hermite(cols: int, order: int) -> Test: ...
    @staticmethod
    def extended_hermite(cols: int) -> Test: ...
    @staticmethod
    def conditional_covariance(loading: Sequence[float]) -> Test: ...
    @staticmethod
    def normality(with_bhep: bool) -> Test: ...
    @staticmethod
    def gof(family: tuple[str, int, float | None], statistic: str, estimator: str) -> Test: ...
    @staticmethod
    def information_matrix(
        family: tuple[str, int, float | None], variance: str, cols: int
    ) -> Test: ...
    @staticmethod
    def symmetry(kind: str) -> Test: ...
    @staticmethod
    def independence() -> Test: ...
    def calibrate(
        self, values: Floats, on_ranks: bool, count: int, seed: int, job: Job
    ) -> Calibration: ...
    def untied_headline(self, cols: int) -> int: ...

def study(
    test: Test,
    width: int,
    copula: Copula,
    design: tuple[int, float | None],
    samples: tuple[int, int],
    resamples: int,
    seed: int,
    job: Job,
) -> Floats: ...
def score_variances(correlation: Floats, on_ranks: bool) -> tuple[float, Floats]: ...
