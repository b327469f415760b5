"""Data that their user has declared to be returns, as a model of them needs them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from copulars._base.options import NanPolicy
from copulars._base.text import counted, format_cell, quoted
from copulars._base.types import Floats
from copulars._data.cautions import filled_rows, price_cautions, zero_cautions
from copulars._data.samples import Sample, read_columns, read_sample
from copulars._data.tables import DataTable, read_table


@dataclass(frozen=True)
class Returns:
    """In date order, with their gaps, and without the holidays filled with the last price."""

    table: DataTable
    n_filled: int

    @classmethod
    def read(cls, x: object, *, in_time_order: bool) -> Self:
        table = read_table(x).in_date_order(strict=in_time_order)
        values = read_columns(table, min_columns=1, order_only=False)[1]
        table = replace(table, columns=list(values.T), matrix=values)
        is_filled = filled_rows(values)
        if is_filled.any():
            table = table.take(np.flatnonzero(~is_filled))
        return cls(table, int(is_filled.sum()))

    def select(self, positions: list[int]) -> Self:
        return replace(self, table=self.table.select(positions))

    def sample(self, nan_policy: NanPolicy, min_rows: int) -> Sample:
        sample = read_sample(
            self.table, nan_policy=nan_policy, min_columns=1, min_rows=min_rows, order_only=False
        )
        cautions = price_cautions(sample.values, sample.labels, any_sign=True)
        if self.n_filled:
            cautions.append(
                f"left out {counted(self.n_filled, 'row')} in which every return is zero, as "
                "holidays filled with the last price."
            )
        cautions += zero_cautions(sample.values, sample.labels)
        return replace(sample, cautions=tuple(cautions))

    def newest_rows(self) -> Floats:
        """The rows after the last complete one, but for those that are empty."""
        values = np.column_stack(self.table.columns)
        is_gap = np.isnan(values)
        start = np.flatnonzero(~is_gap.any(axis=1)).max(initial=-1) + 1
        return np.asarray(values[start:][~is_gap[start:].all(axis=1)])

    def stale_forecast(self, sample: Sample) -> list[str]:
        """A caution if a forecast from `sample` misses the latest returns."""
        if not len(newest := self.newest_rows()):
            return []
        lacking = sample.labels[int(np.isnan(newest[-1]).argmax())]
        last = "the last complete row" if sample.dates is None else format_cell(sample.dates[-1])
        return [
            f"the forecast is stale: it follows {last} and misses the latest "
            f"{counted(len(newest), 'row')}, where {quoted(lacking)} has no return; fill that in, "
            "or leave the column out."
        ]
