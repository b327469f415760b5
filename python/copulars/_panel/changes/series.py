"""Measures on each date: what breaks and alarms are sought in."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from copulars._base.options import check_choice
from copulars._base.table import Table
from copulars._base.text import counted, format_cell, listed, nearest_hint, printable, quoted
from copulars._base.types import Floats


@dataclass(frozen=True)
class Series:
    """One series for each signal and measure."""

    dates: NDArray[Any]
    values: Floats
    """Dates by series, in Fortran order, with NaN where a series lacks a date."""
    labels: Table
    """A row for each series: its `signal`, its `measure`, and what else tells them apart."""
    lags: NDArray[np.int64]
    """By how many dates the returns of each series overlap."""

    @classmethod
    def of_one_signal(
        cls, dates: NDArray[Any], signal: str, measures: Mapping[str, Floats], lags: int | None
    ) -> Self:
        names = np.array(list(measures), object)
        labels = Table({"signal": np.full(len(names), signal, object), "measure": names})
        values = np.array(list(measures.values()), np.float64).T
        return cls(dates, values, labels, np.full(len(names), lags or 0))

    def counts(self) -> NDArray[np.int64]:
        """The dates that each series has."""
        return np.asarray(len(self.dates) - np.isnan(self.values).sum(axis=0))

    def take(self, chosen: NDArray[Any]) -> Self:
        values = np.asfortranarray(self.values[:, chosen])
        return type(self)(self.dates, values, rows_of(self.labels, chosen), self.lags[chosen])


def rows_of(table: Table, rows: NDArray[Any]) -> Table:
    return Table({name: column[rows] for name, column in table.items()})


def chosen_measures(
    option: str, given: object, default: Sequence[str], choices: Sequence[str]
) -> tuple[str, ...]:
    """From one name, several, or None."""
    if given is None:
        return tuple(default)
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not names:
        raise ValueError(f"{option} must name at least one of {listed(map(quoted, choices))}")
    for name in names:
        check_choice(option, name, choices)
    return tuple(dict.fromkeys(map(str, names)))


def matching(labels: Table, **wanted: object) -> NDArray[np.bool_]:
    """The rows that have all the labels `wanted`, of which None matches any."""
    matches = np.ones(labels.n_rows, dtype=bool)
    for name, label in wanted.items():
        if label is not None:
            own = [str(cell) for cell in labels.get(name, ())]
            if str(label) not in own:
                hint = nearest_hint(label, list(dict.fromkeys(own))) if own else "Leave it out."
                raise ValueError(f"this result has no {name} {quoted(label)}. {hint}")
            matches &= np.array(own, object) == str(label)
    return matches


def series_name(labels: Table, row: int, short: Callable[[object], str] = printable) -> str:
    """Such as "ic of 'value'". It names a label only if the rows differ in it."""
    name = short(labels["measure"][row])
    if len(set(labels["signal"])) > 1:
        name += f" of {quoted(short(labels['signal'][row]))}"
    others = [k for k in labels if k not in ("signal", "measure") and len(set(labels[k])) > 1]
    return name + "".join(f" ({k} {short(labels[k][row])})" for k in others)


def date_name(date: object) -> str:
    """A period's number has no thousands separator."""
    return format_cell(date) if isinstance(date, np.datetime64) else str(date)


def span_fact(dates: NDArray[Any], noun: str = "date") -> str:
    return f"{counted(len(dates), noun)} ({date_name(dates[0])} to {date_name(dates[-1])})"


def from_to(before: float, after: float) -> str:
    return f"from {before:+.3g} to {after:+.3g}"
