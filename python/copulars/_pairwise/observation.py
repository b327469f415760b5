"""The pairs to test, and what is seen in each."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.options import check_choice
from copulars._base.tasks import Executor, Task
from copulars._base.text import nearest_hint, quoted
from copulars._base.types import Floats
from copulars._data.columns import find_column
from copulars._data.samples import complete_rows, read_columns
from copulars._data.tables import DataTable, read_table
from copulars._hypothesis.spec import Spec

Integers: TypeAlias = NDArray[np.int64]

MAX_COLUMNS = 100_000
MAX_PAIRS = 5_000_000
_PAIRS_PER_TASK = 4096
_PROBLEMS = {
    "too_few_rows": "fewer than {min_obs} complete rows",
    "first_is_constant": "column {first} is constant",
    "second_is_constant": "column {second} is constant",
    "perfectly_dependent": "the columns are perfectly dependent",
    "failed": "the test could not be computed",
}


@dataclass(frozen=True)
class Observations:
    """Arrays with a row for each pair. The core gives all but `pairs` under these names."""

    pairs: Integers
    nobs: Integers
    problem: NDArray[np.object_]
    """Empty, or a key to the reason why the pair cannot be tested."""
    correlation: Floats
    tie_effect: Floats
    headline: Integers
    """The component that decides."""
    statistics: Floats
    degrees_of_freedom: Floats

    @property
    def is_tested(self) -> NDArray[np.bool_]:
        return np.asarray(self.problem == "")

    def __getitem__(self, rows: Any) -> "Observations":
        return Observations(*(values[rows] for values in vars(self).values()))

    def __len__(self) -> int:
        return len(self.pairs)


def read_pairs(
    x: object, benchmark: object, nan_policy: str, *, in_time_order: bool = False
) -> tuple[tuple[str, ...], Floats, Integers]:
    """Labels, values with their gaps, and two column numbers for each pair."""
    check_choice("nan_policy", nan_policy, ("omit", "raise"))
    is_series = np.ndim(benchmark) > 0  # type: ignore[arg-type]
    table = _with_benchmark(read_table(x), benchmark) if is_series else read_table(x)
    table = table.in_date_order(strict=in_time_order)
    labels, values = read_columns(table, max_columns=MAX_COLUMNS + is_series)
    if nan_policy == "raise":
        complete_rows(values, labels, nan_policy)
    count = len(labels)
    if benchmark is not None:
        column = count - 1 if is_series else _find(benchmark, labels)
        others = np.delete(np.arange(count), column)
        return labels, values, np.column_stack([others, np.full_like(others, column)])
    if (n_pairs := count * (count - 1) // 2) > MAX_PAIRS:
        raise ValueError(
            f"{count:,} columns make {n_pairs:,} pairs, above the limit of {MAX_PAIRS:,}; "
            "select some, or test each against a benchmark"
        )
    return labels, values, np.column_stack(np.triu_indices(count, 1)).astype(np.int64)


def observe(
    spec: Spec, component: str | None, pairs: Integers, min_obs: int, executor: Executor
) -> Observations:
    """`component` decides for every pair; by default each pair's own headline does."""
    chunks = np.split(pairs, range(_PAIRS_PER_TASK, len(pairs), _PAIRS_PER_TASK))
    parts = dict(
        executor.run([Task(_observe, (spec, rows, min_obs), len(rows)) for rows in chunks])
    )
    seen = {
        name: np.concatenate([parts[index].pop(name) for index in range(len(chunks))])
        for name in list(parts[0])
    }
    if component is not None:
        seen["headline"][:] = spec.index(component)
    return Observations(pairs=pairs, **seen)


def describe_problem(problem: str, first: str, second: str, min_obs: int) -> str:
    return _PROBLEMS[problem].format(first=quoted(first), second=quoted(second), min_obs=min_obs)


def _observe(
    job: _core.Job, values: Floats, spec: Spec, pairs: Integers, min_obs: int
) -> dict[str, Any]:
    seen = _core.pairwise.observe(spec.build(), np.asfortranarray(values), pairs, min_obs, job)
    return seen | {"problem": np.array(seen["problem"], dtype=object)}


def _with_benchmark(table: DataTable, benchmark: object) -> DataTable:
    series = read_table(benchmark)
    if len(series.columns) != 1:
        raise ValueError(f"benchmark must be one column, not {len(series.columns):,}")
    [name] = series.labels
    label = "benchmark" if name == "0" or name in table.labels else name
    columns = [*table.columns, *table.matching(series, "benchmark")]
    return DataTable((*table.labels, label), columns, table.levels)


def _find(benchmark: object, labels: tuple[str, ...]) -> int:
    if (position := find_column(benchmark, labels)) is None:
        raise ValueError(
            f"benchmark must be a column or a series, and there is no column "
            f"{quoted(benchmark)}. {nearest_hint(benchmark, labels)}"
        )
    return position
