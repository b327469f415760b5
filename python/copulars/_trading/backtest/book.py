"""From sides to weights, returns and turnover."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from copulars._base.types import Floats
from copulars._data.labels import Codes
from copulars._data.panels.source import PanelSource
from copulars._trading.transitions import Sides


@dataclass(frozen=True)
class Assets:
    """The asset of each row of a panel is `labels[codes[row]]`."""

    labels: NDArray[Any]
    codes: Codes


def read_assets(source: PanelSource) -> Assets | None:
    """None for a long table without ids."""
    if (coded := source.assets()) is None:
        return None
    if np.any(coded.codes == len(coded.keys)):
        raise ValueError("the column of ids has a missing value; each row needs its asset")
    return Assets(coded.keys, coded.per_row())


def neutral_weights(sides: Sides) -> Floats:
    """A row for each strategy: one unit long and one short, spread evenly.

    A forecast of ranks says nothing of the market, so a lone leg is hedged with all the assets.
    """
    long, short = (sides == side for side in (1, -1))
    n_long, n_short = (np.count_nonzero(leg, axis=1, keepdims=True) for leg in (long, short))
    net = np.sign(n_long) - np.sign(n_short)
    hedge = net / max(sides.shape[1], 1)
    return np.asarray(long / np.maximum(n_long, 1) - short / np.maximum(n_short, 1) - hedge)


class Book:
    """The weights that each strategy holds."""

    def __init__(self, n_strategies: int, n_assets: int) -> None:
        self._weights = np.zeros((n_strategies, n_assets))
        self._assets: Codes = np.empty(0, dtype=np.uint32)

    def rebalance(self, assets: Codes, weights: Floats) -> Floats:
        """The value traded, which includes closing the assets that have left."""
        traded = np.abs(weights - self._weights[:, assets]).sum(axis=1)
        self._weights[:, assets] = 0
        traded += np.abs(self._weights[:, self._assets]).sum(axis=1)
        self._weights[:, self._assets] = 0
        self._weights[:, assets], self._assets = weights, assets
        return np.asarray(traded)
