"""Which columns of a panel are the signals, the returns and the controls."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.text import listed, quoted
from copulars._data.calendars import Rows, missing_periods
from copulars._data.labels import Coded
from copulars._data.panels.long import RepeatedKeys, check_unique_keys, pick_column
from copulars._data.panels.sections import Sections
from copulars._data.panels.source import LongSource, PanelSource, named_labels, open_panel
from copulars._panel.screen.settings import ScreenSettings


@dataclass(frozen=True)
class ScreenPanel:
    sections: Sections
    numbers: Callable[[str], NDArray[Any]]
    """A column by its name in the settings. Signals are converted only a few at a time."""
    within: Sequence[Coded] = ()
    assets: Coded | None = None
    periods: Rows | None = None
    """From `period_numbers`. A part of a panel must be given those that the whole has."""
    notes: tuple[str, ...] = ()
    instants: NDArray[Any] | None = None
    """Each date in UTC, if the dates came with a time zone."""


def read_screen(
    data: object,
    signals: Any,
    returns: Any,
    settings: ScreenSettings,
    *,
    date: Hashable = "date",
    id: Hashable | None = None,
    within: Any = None,
    controls: Any = None,
) -> tuple[ScreenPanel, ScreenSettings]:
    """The panel, and `settings` with the names of its columns."""
    chosen = None if signals is None else as_names(signals, "signals")
    outcomes, numeric = as_names(returns, "returns"), as_names(controls, "controls")
    if not outcomes:
        raise ValueError("returns must name at least one column")
    if isinstance(data, np.ndarray) and data.ndim == 3:
        data, chosen = _name_layers(data, chosen, numeric, outcomes), None
    groups = named_labels(within, data)
    labels = list(groups.values())
    needed = None if chosen is None else list(dict.fromkeys([*chosen, *outcomes, *numeric]))
    source = open_panel(data, needed, date=date, id=id, labels=labels)
    if chosen is None:
        taken = [*outcomes, *numeric, *(label for label in labels if isinstance(label, Hashable))]
        chosen = [name for name in _candidates(source) if name not in taken]
    settings = named(settings, chosen, outcomes, list(groups), numeric)
    columns = {str(name): name for name in (*chosen, *outcomes, *numeric)}
    assets, notes = _assets(source, is_checked=id is not None, is_needed=settings.horizons != (1,))
    panel = ScreenPanel(
        source.sections,
        lambda name: source.numbers(columns[name]),
        [source.labels(label, "within") for label in labels],
        assets,
        notes=notes,
        instants=source.dates.instants,
    )
    return panel, settings


def period_numbers(dates: NDArray[Any], has_return: NDArray[np.bool_]) -> Rows:
    """Each date's place among the periods, which skips one where the calendar has a hole.

    A date without any return, such as a weekend, is no period and gets -1.
    """
    numbers = np.full(len(dates), -1)
    if has_return.any():
        numbers[has_return] = np.cumsum([0, *(1 + (missing_periods(dates[has_return]) > 0))])
    return numbers


def _candidates(source: PanelSource) -> list[Hashable]:
    """The numeric columns, and the flags."""
    if not isinstance(source, LongSource):
        return source.names
    numeric = set(source.names)
    return [
        name
        for name, values in source.table.items()
        if name in numeric or str(getattr(values, "dtype", "")) in ("Boolean", "bool")
    ]


def _assets(
    source: PanelSource, *, is_checked: bool, is_needed: bool
) -> tuple[Coded | None, tuple[str, ...]]:
    """Ids that were found, not named, may repeat; then they are of no use."""
    assets = source.assets()
    if assets is None and is_needed:
        raise ValueError("horizons compound each asset's returns, so name the assets with id=")
    if assets is not None and not is_checked and isinstance(source, LongSource):
        try:
            check_unique_keys(pick_column(source.table, source.id), source.sections, source.id)
        except RepeatedKeys as error:
            if is_needed:
                raise
            return None, (without_turnover(error),)
    return assets, ()


def without_turnover(error: RepeatedKeys) -> str:
    return f"there is no turnover or autocorrelation, as {error}."


def named(
    settings: ScreenSettings,
    signals: Sequence[Hashable],
    returns: Sequence[Hashable],
    within: Sequence[Hashable],
    controls: Sequence[Hashable],
) -> ScreenSettings:
    if not signals:
        raise ValueError(
            "there is no signal to screen; name one or more numeric columns with signals="
        )
    if both := [name for name in returns if name in signals or name in controls]:
        raise ValueError(
            f"column {quoted(both[0])} is a return, so it cannot be a signal or a control as well"
        )
    if len({*map(str, [*signals, *returns, *controls])}) < len({*signals, *returns, *controls}):
        raise ValueError("two columns have names that print alike, such as 1 and '1'; rename one")
    return replace(
        settings,
        signals=tuple(map(str, signals)),
        returns=tuple(map(str, returns)),
        within=tuple(map(str, within)),
        controls=tuple(map(str, controls)),
    )


def as_names(names: Any, argument: str) -> list[Hashable]:
    """From None, one name or several."""
    if names is None:
        return []
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        return [names]
    is_data = isinstance(names, Mapping) or np.ndim(getattr(names, "values", 0)) > 1
    found = [] if is_data else list(names)
    if is_data or not all(isinstance(n, Hashable) and not isinstance(n, float) for n in found):
        raise TypeError(
            f"{argument} takes the names of columns, not their values; put the values in the "
            "data, as columns of a long frame or in a dict of wide frames"
        )
    if repeated := [name for name, count in Counter(found).items() if count > 1]:
        raise ValueError(f"{argument} lists {quoted(repeated[0])} twice; drop one")
    return found


def _name_layers(
    cube: NDArray[Any],
    signals: Sequence[Hashable] | None,
    controls: Sequence[Hashable],
    returns: Sequence[Hashable],
) -> dict[Hashable, NDArray[Any]]:
    """An array's last axis holds the signals, then the controls, then the returns."""
    others = [*controls, *returns]
    names = [*(range(cube.shape[2] - len(others)) if signals is None else signals), *others]
    if len(set(names)) != cube.shape[2] or len(names) != cube.shape[2]:
        raise ValueError(
            f"the array has {cube.shape[2]:,} columns, which must be the signals, then the "
            f"controls, then the returns, but these names were given: {listed(names)}"
        )
    return {name: cube[:, :, layer] for layer, name in enumerate(names)}
