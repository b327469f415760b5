from collections.abc import Mapping, Sequence
from typing import Any

from copulars._base.types import Floats
from copulars._core import Job
from copulars._core.families import Copula, Family
from copulars._core.ranks import RankedSample

TAIL_SHARE: float

class Outcome:
    """Arrays have an entry, or a column, for each component."""

    statistics: Floats
    recentred: Floats | None
    """The statistics without the shift that heavy ties cause, if that was taken out."""
    degrees_of_freedom: Floats
    headline: int
    replicates: Floats
    """A row for each replicate that succeeded."""
    n_failed: int
    at_least: list[int]
    """How many replicates are at least as large as `recentred`, or else as `statistics`."""
    at_most: list[int]
    details: dict[str, Any]

class Test:
    def __init__(
        self, name: str, cols: int, options: Mapping[str, float | str | Sequence[float] | Family]
    ) -> None: ...
    @property
    def components(self) -> list[tuple[str, int | None]]: ...
    def headline(self, has_ties: bool) -> int: ...
    def on_ranks(self, sample: RankedSample, plan: tuple[int, int], job: Job) -> Outcome: ...
    def on_known_margins(
        self, values: Floats, are_uniform: bool, plan: tuple[int, int], job: Job
    ) -> Outcome: ...

def distance(sample: RankedSample, copula: Copula, statistic: str, job: Job) -> float: ...
