"""From the user's data to the screen's numbers for each date."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

import numpy as np

from copulars._base.text import counted, listed
from copulars._data.panels.long import long_table
from copulars._data.panels.wide import by_variable, is_wide
from copulars._panel.monitor.intake import date_digests, dated, keys_sent, row_hashes
from copulars._panel.screen.reading import read_screen
from copulars._panel.screen.summaries import summarise
from copulars._panel.signal_monitor.history import Day
from copulars._panel.signal_monitor.merging import Sent
from copulars._panel.signal_monitor.setup import SignalSetup


def read_sent(
    data: object,
    as_of: object,
    setup: SignalSetup,
    workers: int,
    report: Callable[[int, int], None] | None,
) -> tuple[Sent, list[str]]:
    """Also the cautions for the user."""
    layers = [*(setup.signals or ()), *setup.controls, *setup.returns]
    data = dated(data, as_of, setup.date, layers, [setup.id, *setup.within])
    panel, settings = read_screen(
        data,
        _signals_in(data, setup),
        setup.returns,
        setup.settings(),
        date=setup.date,
        id=setup.id,
        within=setup.within,
        controls=setup.controls,
    )
    keys = keys_sent(panel.sections.dates, panel.instants, as_of, setup.date)
    # Without the assets no date's numbers depend on another's.
    summaries = summarise(replace(panel, assets=None, notes=()), settings, workers, report)
    hashes = row_hashes([np.asarray(panel.numbers(settings.returns[0]), np.float64)])
    days = map(
        Day,
        keys,
        summaries.n_rows.tolist(),
        (digest >> 1 for digest in date_digests(hashes, panel.sections)),
    )
    cautions = list(summaries.notes)
    if summaries.n_undated:
        cautions.append(f"{counted(summaries.n_undated, 'row')} without a date left out")
    return Sent(list(days), settings.signals, summaries.cells), cautions


def _signals_in(data: object, setup: SignalSetup) -> list[Hashable] | None:
    """A signal that has stopped, or has not begun, may be left out of the data."""
    if setup.signals is None:
        return None
    data = by_variable(data, None)
    table = data if isinstance(data, Mapping) and is_wide(data) else long_table(data, setup.date)
    present: list[Hashable] = [name for name in setup.signals if table is None or name in table]
    if not present:
        raise ValueError(
            f"the data have none of the monitor's signals ({listed(setup.signals, 4)}); rename "
            "the columns, or name others with signals="
        )
    return present
