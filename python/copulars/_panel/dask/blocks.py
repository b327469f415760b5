"""What workers do with a partition. Rows go from worker to worker, and summaries to the caller."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copulars._base.text import quoted
from copulars._data.columns import rounded_series, vector_numbers
from copulars._data.digits import Rounded
from copulars._data.labels import Coded, Codes, Vector, as_vector, code_labels
from copulars._data.panels.long import check_unique_keys
from copulars._data.panels.sections import Sections, split_by_date
from copulars._panel.dask.counts import Layout, Lookup

Mask: TypeAlias = NDArray[np.bool_]

CHANGED = (
    "the data changed between two readings; wait until the files are written, "
    "or persist a Dask frame that is drawn at random"
)


@dataclass(frozen=True)
class Block:
    """All the rows of some dates."""

    dates: Coded
    sections: Sections
    own: Mask
    """The dates to report on. The others are here as their neighbours, and may leave gaps."""
    ids: "Vector | None"
    values: Mapping[Hashable, NDArray[Any]]
    labels: Mapping[Hashable, Coded]
    """With the keys of the whole panel."""


@dataclass(frozen=True)
class BlockOutcome:
    summaries: list[Any]
    finished: NDArray[np.intp]
    """The dates that they cover."""
    held: NDArray[np.intp]
    """The dates of which the partition has any row."""
    n_dated: int


@dataclass(frozen=True)
class Plan:
    layout: Layout
    template: Any
    dates: Lookup
    labels: Mapping[Hashable, Lookup]
    summarise: Callable[[Block], Any]
    firsts: NDArray[np.intp]
    ends: NDArray[np.intp]
    """With `firsts`, the span of dates that each date's summary needs."""

    def neighbourhood(self, dates: NDArray[np.intp]) -> NDArray[np.intp]:
        """`dates`, and all that they need."""
        starts, ends = (
            np.bincount(edges[dates], minlength=len(edges) + 1)
            for edges in (self.firsts, self.ends)
        )
        return np.flatnonzero(np.cumsum(starts - ends))

    def moving_types(self) -> dict[str, str]:
        """The columns of the frames that are shuffled, which must be alike in every partition."""
        types = {"block": "uint32", "date": "uint32"}
        for j, name in enumerate(self.layout.values):
            types[f"value {j}"] = "float64"
            if getattr(self.template.dtypes.get(name), "kind", "O") not in "fb":
                types[f"remainder {j}"] = "float64"
        types |= {f"label {j}": "uint32" for j in range(len(self.labels))}
        return types if self.layout.id is None else types | {"id": "string[pyarrow]"}


@dataclass(frozen=True)
class Routes:
    """Where the rows go whose dates no one partition could summarise."""

    own: list[NDArray[np.intp]]
    """Each block's dates."""
    dates: NDArray[np.intp]
    blocks: NDArray[np.intp]
    """With `dates`, which is sorted: each pair of a date and a block that needs it."""


def summarise_in_place(frame: Any, plan: Plan) -> BlockOutcome:
    """Summarise the dates that lie wholly in this partition, with all that they need."""
    layout, count = plan.layout, len(plan.dates.keys)
    dates = plan.dates.code(layout.reader(frame)(layout.date))
    sizes = np.bincount(dates, minlength=count + 1)[:count]
    incomplete = np.append(0, np.cumsum(sizes != plan.dates.sizes))
    own = np.flatnonzero(incomplete[plan.firsts] == incomplete[plan.ends])
    summaries = []
    if len(own):
        is_needed = np.isin(np.arange(count + 1), plan.neighbourhood(own))[dates]
        if not is_needed.all():
            frame, dates = frame[is_needed], dates[is_needed]
        pick = layout.reader(frame)
        ids = None if layout.id is None else pick(layout.id)
        values = [vector_numbers(pick(name), name) for name in layout.values]
        labels = [lookup.code(pick(name)) for name, lookup in plan.labels.items()]
        summaries.append(_summarise(plan, own, dates, ids, values, labels))
    return BlockOutcome(summaries, own, np.flatnonzero(sizes), int(sizes.sum()))


def rows_to_move(frame: Any, plan: Plan, routes: Routes) -> Any:
    """A row goes to each block that needs its date."""
    import pandas

    layout, types = plan.layout, plan.moving_types()
    dates = plan.dates.code(layout.reader(frame)(layout.date))
    starts = np.searchsorted(routes.dates, np.arange(len(plan.dates.keys) + 2))
    copies = np.diff(starts)[dates]
    rows = np.repeat(np.arange(len(dates)), copies)
    pairs = np.repeat(starts[dates] - (np.cumsum(copies) - copies), copies) + np.arange(len(rows))
    pick = layout.reader(frame if (copies == 1).all() else frame.iloc[rows])
    columns: dict[str, Any] = {"block": routes.blocks[pairs], "date": dates[rows]}
    for j, name in enumerate(layout.values):
        _check_categories(pick(name).to_native(), plan.template.dtypes.get(name), name)
        rounded = rounded_series(pick(name), name)
        columns[f"value {j}"] = rounded.values
        if f"remainder {j}" in types:
            columns[f"remainder {j}"] = 0.0 if rounded.remainders is None else rounded.remainders
    for j, (name, lookup) in enumerate(plan.labels.items()):
        columns[f"label {j}"] = lookup.code(pick(name))
    if layout.id is not None:
        ids = code_labels(pick(layout.id))
        texts = pandas.array([*map(str, ids.keys.tolist()), None], dtype=types["id"])
        columns["id"] = texts.take(ids.per_row())
    return pandas.DataFrame(columns).astype(types)


def summarise_moved(frame: Any, plan: Plan, routes: Routes) -> BlockOutcome:
    summaries, finished, nothing = [], [], np.empty(0, np.intp)
    for block, rows in frame.groupby("block"):
        own, dates = routes.own[block], rows["date"].to_numpy()
        needed = plan.neighbourhood(own)
        sizes = np.bincount(dates, minlength=len(plan.dates.keys))
        if not np.array_equal(sizes[needed], plan.dates.sizes[needed]):
            raise ValueError(CHANGED)
        arrays = {name: rows[name].to_numpy() for name in rows if name != "id"}
        values = [
            Rounded(arrays[f"value {j}"], arrays.get(f"remainder {j}")).kept_apart()
            for j in range(len(plan.layout.values))
        ]
        labels = [arrays[f"label {j}"] for j in range(len(plan.labels))]
        ids = as_vector(rows["id"]) if "id" in rows else None
        summaries.append(_summarise(plan, own, dates, ids, values, labels))
        finished.append(own)
    return BlockOutcome(summaries, np.concatenate([nothing, *finished]), nothing, 0)


def _check_categories(column: Any, expected: Any, name: Hashable) -> None:
    if getattr(column.dtype, "ordered", False) and column.dtype != expected:
        raise ValueError(
            f"the categories of column {quoted(name)} may differ between partitions, so their "
            "order is not known; convert them to numbers"
        )


def _summarise(
    plan: Plan,
    own: NDArray[np.intp],
    dates: Codes,
    ids: "Vector | None",
    values: list[NDArray[Any]],
    labels: list[Codes],
) -> Any:
    present = code_labels(dates)
    is_own = np.isin(present.keys, own)
    present = replace(present, keys=plan.dates.keys[present.keys])
    sections = split_by_date(present)
    if ids is not None:
        check_unique_keys(ids, sections, plan.layout.id)
    # An array that arrives inside a message may start at any byte, which the core refuses.
    numbers = {
        name: np.require(column, requirements=["A", "C"])
        for name, column in zip(plan.layout.values, values, strict=True)
    }
    coded = {
        name: Coded(lookup.keys, np.require(codes, requirements=["A", "C"]))
        for (name, lookup), codes in zip(plan.labels.items(), labels, strict=True)
    }
    return plan.summarise(Block(present, sections, is_own, ids, numbers, coded))
