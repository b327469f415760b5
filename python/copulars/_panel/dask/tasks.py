"""What workers do with a partition. Rows go from worker to worker, and summaries to the caller."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars import _core
from copulars._base.text import quoted
from copulars._base.types import Floats
from copulars._data.columns import vector_numbers
from copulars._data.labels import Coded, Codes, as_vector, code_labels
from copulars._data.panels.reading import check_unique_keys
from copulars._data.panels.sections import Panel, split_by_date, split_by_group
from copulars._data.samples import order_preserving
from copulars._panel.dask.census import Layout, Lookup
from copulars._panel.summaries import Pooled, Settings, Summaries, summarise


@dataclass(frozen=True)
class Outcome:
    by_group: Mapping[Hashable, Summaries]
    rows_left: int
    """Rows of dates that other partitions have rows of too."""


@dataclass(frozen=True)
class Plan:
    layout: Layout
    settings: Settings
    dates: Lookup
    groups: Lookup | None
    pooled: Mapping[Hashable, Pooled] | None

    def moving_types(self) -> dict[str, str]:
        """The columns of the frames that are shuffled, which must be alike in every partition."""
        types = {"date": "uint32"} | {str(j): "float64" for j in range(len(self.layout.columns))}
        if self.layout.id is not None:
            types["id"] = "string[pyarrow]"
        if self.groups is not None:
            types["group"] = "uint32"
        return types


def summarise_in_place(frame: Any, plan: Plan) -> Outcome:
    """Summarise the dates that lie wholly in this partition."""
    dates, is_whole, is_shared = _classify(frame, plan)
    rows_left = int(np.count_nonzero(is_shared))
    if not is_whole.any():
        return Outcome({}, rows_left)
    if not is_whole.all():
        frame, dates = frame[is_whole], dates[is_whole]
    ids = None if plan.layout.id is None else plan.layout.pick(frame, plan.layout.id)
    return Outcome(
        _summarise(dates, _values(frame, plan), ids, _groups(frame, plan), plan), rows_left
    )


def rows_to_move(frame: Any, plan: Plan) -> Any:
    import pandas

    dates, _, is_shared = _classify(frame, plan)
    frame = frame[is_shared]
    columns: dict[str, Any] = {"date": dates[is_shared]}
    columns |= {str(j): values for j, values in enumerate(_values(frame, plan))}
    if plan.layout.id is not None:
        numbers, ids = plan.layout.pick(frame, plan.layout.id).factorize()
        texts = pandas.array([_id_text(label) for label in ids.tolist()], dtype="string[pyarrow]")
        columns["id"] = texts.take(numbers, allow_fill=True)
    if plan.groups is not None:
        columns["group"] = _groups(frame, plan)
    return pandas.DataFrame(columns)


def summarise_moved(frame: Any, plan: Plan) -> Outcome:
    if not len(frame):
        return Outcome({}, 0)
    values = [frame[str(j)].to_numpy() for j in range(len(plan.layout.columns))]
    groups = None if plan.groups is None else frame["group"].to_numpy()
    return Outcome(_summarise(frame["date"].to_numpy(), values, frame.get("id"), groups, plan), 0)


def _classify(frame: Any, plan: Plan) -> tuple[Codes, NDArray[np.bool_], NDArray[np.bool_]]:
    """Each row's date, whether all of that date is here, and whether only a part of it is."""
    dates = plan.dates.code(plan.layout.pick(frame, plan.layout.date))
    is_whole = np.bincount(dates, minlength=len(plan.dates.sizes) + 1)[:-1] == plan.dates.sizes
    return dates, np.append(is_whole, False)[dates], np.append(~is_whole, False)[dates]


def _values(frame: Any, plan: Plan) -> list[Floats]:
    columns = []
    for name in plan.layout.columns:
        column = vector_numbers(plan.layout.pick(frame, name), name)
        if order_preserving(column) is not column:
            raise ValueError(
                f"column {quoted(name)} has more digits than a 64-bit float holds; "
                "subtract an offset, or convert it to floats"
            )
        columns.append(np.require(column, np.float64, "A"))
    return columns


def _groups(frame: Any, plan: Plan) -> Codes | None:
    if plan.groups is None:
        return None
    return plan.groups.code(plan.layout.pick(frame, plan.layout.by))


def _id_text(label: object) -> str:
    """Integers turn into floats in a partition that has a missing one."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _summarise(
    dates: Codes, values: list[Floats], ids: Any, groups: Codes | None, plan: Plan
) -> Mapping[Hashable, Summaries]:
    present = code_labels(dates)
    present = replace(present, keys=plan.dates.keys[present.keys])
    sections, by_group = split_by_date(present), {}
    if ids is not None:
        check_unique_keys(as_vector(ids), sections, plan.layout.id)
    if plan.groups is not None and groups is not None:
        everywhere = split_by_group(present, Coded(plan.groups.keys, groups))
        by_group = {group: own for group, own in everywhere.items() if len(own.dates)}
    panel = Panel(tuple(map(str, plan.layout.columns)), values, sections, by_group)
    # Dask runs a task on each core already.
    return summarise(panel, plan.settings, plan.pooled, _core.Job(1)).by_group
