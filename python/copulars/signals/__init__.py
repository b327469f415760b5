"""From prices or returns to a panel of a signal and the return that follows it."""

from collections.abc import Hashable
from typing import Any

from copulars.signals._calendar import Period
from copulars.signals._pairing import Recipe, signal_panel

__all__ = ["momentum", "reversal"]


def reversal(
    data: object,
    *,
    price: Hashable | None = None,
    returns: Hashable | None = None,
    date: Hashable = "date",
    id: Hashable = "id",
    window: int = 1,
    skip: int = 0,
    period: Period | None = None,
    min_price: float | None = None,
    min_history: int = 0,
    keep_missing: bool = False,
) -> Any:
    """Pair each return with the one before it.

    The signal is the past return as it stands, so reversal shows as a negative correlation.
    This is `momentum` with `window=1` and `skip=0`; the options are described there.

    Examples
    --------
    >>> prices = {"date": [1, 2, 3, 4], "id": ["A"] * 4, "close": [8.0, 10.0, 5.0, 7.5]}
    >>> pairs = reversal(prices, price="close")
    >>> [pairs[name].tolist() for name in pairs]
    [[3, 4], ['A', 'A'], [0.25, -0.5], [-0.5, 0.5]]
    """
    recipe = Recipe.checked(window, skip, period, min_price, min_history, keep_missing)
    return signal_panel(data, recipe, price=price, returns=returns, date=date, id=id)


def momentum(
    data: object,
    *,
    price: Hashable | None = None,
    returns: Hashable | None = None,
    date: Hashable = "date",
    id: Hashable = "id",
    window: int = 11,
    skip: int = 1,
    period: Period | None = None,
    min_price: float | None = None,
    min_history: int = 0,
    keep_missing: bool = False,
) -> Any:
    """Pair the return of period t with the return compounded over t-12 to t-2.

    In general the signal compounds the `window` returns that end at t - `skip` - 1, as in section
    4 of Amengual and Sentana. A return is price / previous price - 1. A missing price makes two
    returns missing, and a missing return every signal that spans it: nothing is filled or bridged.

    Parameters
    ----------
    data
        A long frame, with a row for each date and asset; a wide frame, with a column for each
        asset, or for each field and asset; or a mapping from name to wide frame. Dates and ids may
        be pandas index levels.
    price, returns
        The column or field of prices, or of simple returns (0.01 is 1%); True if the data hold
        nothing else. Given both, prices serve only `min_price`. A price that is not positive
        counts as missing.
    date, id
        The columns of dates and of assets.
    window, skip
        Counted in periods.
    period
        By default each date on which something traded ends a period. "week", "month", "quarter"
        or "year" uses the last date of each instead.
    min_price
        Leave out an asset whose price at t - 1 is lower.
    min_history
        Leave out an asset with fewer returns before t.
    keep_missing
        Keep a signal whose return is missing, with NaN for `ret`. A backtest needs these rows:
        that an asset is about to be delisted is not known when it is bought.

    Returns
    -------
    frame
        Of the same library as `data` (for arrays, a dict), sorted by date and id: `date`, the
        period in which `ret` is earned; `id`; `signal`; `ret`; and the other columns as they stood
        on the asset's previous date, so that they were known in time.

    Examples
    --------
    >>> import numpy as np
    >>> monthly = {"date": np.arange(14), "id": ["A"] * 14, "ret": np.full(14, 0.01)}
    >>> pairs = momentum(monthly, returns="ret")
    >>> pairs["date"], pairs["signal"].round(4)
    (array([12, 13]), array([0.1157, 0.1157]))
    """
    recipe = Recipe.checked(window, skip, period, min_price, min_history, keep_missing)
    return signal_panel(data, recipe, price=price, returns=returns, date=date, id=id)
