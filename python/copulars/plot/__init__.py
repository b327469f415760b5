"""Pictures of data, copulas and results. They need the `plot` extra.

Each function takes `ax=`, returns the axes and never calls `show`.

>>> from copulars import copulas, plot
>>> x = copulas.Clayton(2).sample(500, rng=0)
>>> plot.departure(x).get_title(loc="left")
'Departures from the Gaussian copula'
"""

from copulars.plot._changes import changes
from copulars.plot._copulas import conditional_density, density, transitions
from copulars.plot._departures import departure, exceedance
from copulars.plot._evidence import null_distribution, pairwise
from copulars.plot._risk import risk
from copulars.plot._scatter import scatter, split
from copulars.plot._series import backtest, over_time
from copulars.plot._studies import size_power

__all__ = [
    "backtest",
    "changes",
    "conditional_density",
    "density",
    "departure",
    "exceedance",
    "null_distribution",
    "over_time",
    "pairwise",
    "risk",
    "scatter",
    "size_power",
    "split",
    "transitions",
]
