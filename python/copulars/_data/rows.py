"""The labels of rows (a pandas index, or a column of dates), and the joining of rows by them."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from copulars._base.text import format_cell, listed, quoted
from copulars._data.clocks import common_dates
from copulars._data.dates import code_dates, holds_dates
from copulars._data.labels import Coded, Vector, as_vector, code_labels

Positions: TypeAlias = NDArray[np.intp]


class Level(NamedTuple):
    name: Hashable
    values: Vector


Levels: TypeAlias = Sequence[Level]


def pandas_index(data: object) -> Any:
    index = getattr(data, "index", None)
    return index if hasattr(index, "get_level_values") else None


def is_default(index: Any) -> bool:
    """Whether a pandas index only counts the rows from 0, as it does when nobody set one."""
    if index.nlevels > 1 or index.dtype.kind not in "iu" or index.name is not None:
        return False
    return bool(np.array_equal(index, np.arange(len(index))))


def index_level(index: Any, number: int) -> Level:
    values = index.get_level_values(number)
    if isinstance(values.dtype, np.dtype) and values.dtype.kind != "O":
        return Level(values.name, values.to_numpy())
    return Level(values.name, as_vector(values.to_series(index=range(len(values)))))


def index_levels(index: Any) -> list[Level]:
    return [index_level(index, number) for number in range(index.nlevels)]


def label_text(label: object) -> str:
    """What must agree for two labels to be one: 10001, 10001.0 and "10001" do."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if is_whole else label)  # type: ignore[call-overload]


def counts_rows(levels: Levels) -> bool:
    """Whether the rows have no labels, or only 0, 1, 2 and so on."""
    if len(levels) != 1 or levels[0].name is not None:
        return not levels
    values = levels[0].values
    return _are_integers(levels) and np.array_equal(values, np.arange(len(values)))


def same_rows(one: Levels, other: Levels) -> bool:
    if len(one) != len(other):
        return False
    natives = ((_native(a.values), _native(b.values)) for a, b in zip(one, other, strict=True))
    return all(
        type(a) is type(b) and (np.array_equal(a, b) if isinstance(a, np.ndarray) else a.equals(b))
        for a, b in natives
    )


def labelled_sources(sources: Mapping[Any, Levels]) -> dict[Any, Levels]:
    """Those whose rows have labels. A count from 0 is one only beside other whole numbers."""
    labelled = {name: levels for name, levels in sources.items() if not counts_rows(levels)}
    if labelled and all(
        _are_integers(levels) and not _is_dated(levels[0]) for levels in labelled.values()
    ):
        return {name: levels for name, levels in sources.items() if levels}
    return labelled


def join_rows(sources: Mapping[Any, Levels]) -> tuple[list[Level], list[Positions]]:
    """The labels of every row of any source, sorted, and each source's row there, or -1."""
    names, ordered = list(sources), _levels_in_one_order(sources)
    joined_keys, level_codes = [], []
    for levels in zip(*ordered, strict=True):
        keys, codes = _common_codes(dict(zip(names, levels, strict=True)))
        joined_keys.append(keys)
        level_codes.append(codes)
    shape = [max(len(keys), 1) for keys in joined_keys]
    cells, rows = [], []
    for name, *by_level in zip(names, *level_codes, strict=True):
        stacked = np.array(by_level)
        rows.append(np.flatnonzero((stacked >= 0).all(axis=0)))
        cells.append(np.ravel_multi_index(tuple(stacked[:, rows[-1]]), shape))
        rising = np.sort(cells[-1])
        if len(twice := rising[1:][rising[1:] == rising[:-1]]):
            places = zip(joined_keys, np.unravel_index(twice[0], shape), strict=True)
            label = listed(format_cell(keys[place]) for keys, place in places)
            raise ValueError(
                f"{quoted(name)} has several rows labelled {label}, so its rows cannot be matched "
                "with the others; drop the repeats, or pass arrays to match by position"
            )
    union = np.unique(np.concatenate(cells))
    positions = [np.full(len(union), -1, dtype=np.intp) for _ in names]
    for own, own_cells, own_rows in zip(positions, cells, rows, strict=True):
        own[np.searchsorted(union, own_cells)] = own_rows
    labels = zip(ordered[0], joined_keys, np.unravel_index(union, shape), strict=True)
    return [Level(level.name, keys[places]) for level, keys, places in labels], positions


def with_gaps(column: NDArray[Any], positions: Positions) -> NDArray[Any]:
    """The numbers at some positions, with NaN at -1."""
    if (positions >= 0).all():
        return column[positions]
    return np.asarray(np.append(column, np.nan)[positions])


def check_shared(labels: Mapping[Any, Any], codes: Sequence[Any], what: str) -> None:
    """Refuse sources of which one shares no label with any other. `codes` number the labels."""
    owners = np.bincount(np.concatenate(codes).astype(np.intp))
    for name, own in zip(labels, codes, strict=True):
        if len(labels) > 1 and len(own) and owners[own].max() == 1:
            other = next(key for key in labels if key != name)
            one, two = (listed(map(_shown, labels[key][:2])) or "none" for key in (name, other))
            raise ValueError(
                f"{quoted(name)} and {quoted(other)} have no {what} in common: the first has "
                f"{one} and the second {two}; label them alike"
            )


def common_labels(labels: Sequence[Sequence[Any]]) -> tuple[NDArray[Any], list[Positions]]:
    """Every label, in the order first seen, and where each source's own are."""
    first: dict[str, tuple[int, Any]] = {}
    places: list[Positions] = []
    for number, own in enumerate(labels):
        # Hundreds of wide tables may have the same thousands of assets.
        if number and _are_alike(own, labels[number - 1]):
            places.append(places[-1])
        else:
            found = [first.setdefault(label_text(k), (len(first), k))[0] for k in own]
            places.append(np.array(found, dtype=np.intp))
    return np.fromiter((label for _, label in first.values()), object, len(first)), places


def _are_alike(some: Sequence[Any], others: Sequence[Any]) -> bool:
    if isinstance(some, list) and isinstance(others, list):
        return set(map(type, some + others)) <= {int, str} and some == others
    return isinstance(some, range) and isinstance(others, range) and some == others


def _common_codes(levels: Mapping[Any, Level]) -> tuple[NDArray[Any], list[Positions]]:
    """One level's keys, and each source's rows as places in them, with -1 for no label."""
    coded: Mapping[Any, Coded]
    if is_dated := any(map(_is_dated, levels.values())):
        coded = dates = {name: code_dates(level.values, name) for name, level in levels.items()}
        keys, _, places = common_dates(dates)
    else:
        coded = {name: code_labels(level.values) for name, level in levels.items()}
        keys, places = common_labels([own.keys.tolist() for own in coded.values()])
        if all(isinstance(key, numbers.Real) for key in keys):
            keys, order = np.unique(np.array(keys.tolist()), return_inverse=True)
            places = [order[own] for own in places]
    what = "dates" if is_dated else "index labels"
    check_shared({name: own.keys for name, own in coded.items()}, places, what)
    pairs = zip(places, coded.values(), strict=True)
    return keys, [np.append(own, -1)[labels.per_row()] for own, labels in pairs]


def _levels_in_one_order(sources: Mapping[Any, Levels]) -> list[Levels]:
    """By name if all have the same names; otherwise the dates come first."""
    (first_name, first), *_ = sources.items()
    for name, levels in sources.items():
        if len(levels) != len(first):
            raise ValueError(
                f"the index of {quoted(first_name)} has {len(first)} levels and that of "
                f"{quoted(name)} {len(levels)}; index them alike"
            )
    order = {level.name: place for place, level in enumerate(first)}
    names = ({level.name for level in levels} for levels in sources.values())
    if len(order) == len(first) and all(own == set(order) for own in names):
        return [sorted(own, key=lambda level: order[level.name]) for own in sources.values()]
    return [sorted(own, key=lambda level: not _is_dated(level)) for own in sources.values()]


def _is_dated(level: Level) -> bool:
    return holds_dates(level.values, level.name)


def _are_integers(levels: Levels) -> bool:
    dtype = levels[0].values.dtype
    return len(levels) == 1 and (
        dtype.kind in "iu" if isinstance(dtype, np.dtype) else dtype.is_integer()
    )


def _native(values: Vector) -> Any:
    return values if isinstance(values, np.ndarray) else values.to_native()


def _shown(label: object) -> str:
    return format_cell(label) if isinstance(label, np.datetime64) else quoted(label)
