"""What a scan or a study needs to know about a test."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from copulars import _core
from copulars._base.options import check_choice
from copulars._base.types import Floats
from copulars._data.samples import MIN_ROWS
from copulars._results.calibration import proper_pvalues


@dataclass(frozen=True)
class Recipe:
    """How to make the core's test. Unlike that, it can be sent to another process."""

    constructor: str
    arguments: tuple[Any, ...]
    width: int

    def build(self) -> "_core.power.Test":
        test: _core.power.Test = getattr(_core.power.Test, self.constructor)(*self.arguments)
        return test


@dataclass(frozen=True, kw_only=True)
class Procedure:
    name: str
    recipe: Recipe
    components: tuple[str, ...]
    headline: str
    sides: tuple[int, ...]
    """For each component: 1 if large values reject, -1 if small ones, 0 if both."""
    subject: str = "a Gaussian copula"
    """What the data have under the null."""
    family: tuple[str, int, float | None] = ("gaussian", 0, None)
    """The name, rotation and df of a family whose members satisfy the null."""
    on_ranks: bool = True
    min_rows: int = MIN_ROWS
    is_quick: bool = False
    """Whether a replicate costs little more than ranking it."""
    sharing: Literal["never", "untied", "light ties"] = "never"
    """Which pairs may be compared with untied draws from a Gaussian copula."""
    size_powers: tuple[float, ...] | None = None
    """Each null distribution scales with n to this power, and is otherwise smooth in n."""
    limit: Callable[[Floats], Floats] | None = None
    """From statistics to asymptotic p-values."""
    tied_headline: str | None = None
    """Takes over from `headline` when the data have ties."""

    @property
    def has_correlation(self) -> bool:
        return self.family[0] != "independence"

    def index(self, component: str | None) -> int:
        name = self.headline if component is None else component
        check_choice("component", name, self.components)
        return self.components.index(name)

    def require_limit(self) -> Callable[[Floats], Floats]:
        if (limit := self.limit) is None:
            raise ValueError(
                f"the {self.name} test has no limit to use here; use method='bootstrap'"
            )
        return lambda statistics: proper_pvalues(limit(statistics))
