"""Kupiec's and Christoffersen's tests of a series of VaR breaches, with exact p-values.

Breaches are few, so the chi-squared limits are poor. But each statistic depends only on the number
of breaches, the number of their runs and the two end states, whose null law can be counted.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln, xlogy

from copulars._base.types import Floats
from copulars._results.calibration import proper_pvalue

_NEGLIGIBLE = 1e-18
"""Counts of breaches less likely than this are taken as extreme, whatever their runs."""
_ROUNDING = 1e-9


class CoverageTests(NamedTuple):
    kupiec: float
    """Is the rate of breaches right?"""
    kupiec_pvalue: float
    independence: float
    """Whatever the rate, does a breach change the chance of one in the next period?"""
    independence_pvalue: float
    christoffersen: float
    """Both at once: the sum of the two statistics."""
    christoffersen_pvalue: float


def coverage_tests(is_breach: NDArray[np.bool_], level: float) -> CoverageTests:
    n, count, counts = len(is_breach), int(is_breach.sum()), np.arange(len(is_breach) + 1)
    ln_null = xlogy(counts, level) + xlogy(n - counts, 1 - level)
    chances = np.exp(_ln_choose(n, counts) + ln_null)
    kupiecs = np.maximum(2 * (_best_loglik(counts, n - counts) - ln_null), 0)
    runs = int(is_breach[0]) + np.count_nonzero(is_breach[1:] & ~is_breach[:-1])
    independence = float(_independence(n, count, runs, int(is_breach[0]), int(is_breach[-1])))
    joint = float(kupiecs[count]) + independence
    joint_tails = np.ones(n + 1)
    for k in np.flatnonzero((kupiecs < joint) & (chances > _NEGLIGIBLE)):
        joint_tails[k] = _independence_tail(n, int(k), joint - kupiecs[k])
    return CoverageTests(
        float(kupiecs[count]),
        proper_pvalue(chances[kupiecs >= kupiecs[count] - _ROUNDING].sum()),
        independence,
        proper_pvalue(_independence_tail(n, count, independence)),
        joint,
        proper_pvalue(float(chances @ joint_tails)),
    )


def _independence(n: int, count: int, runs: ArrayLike, first: ArrayLike, last: ArrayLike) -> Floats:
    """Twice the log-likelihood that a Markov chain gains over independent periods."""
    starts, ends = np.subtract(runs, first), np.subtract(runs, last)
    repeats = np.subtract(count, runs)
    calm = n - 1 - starts - ends - repeats
    chain = _best_loglik(starts, calm) + _best_loglik(repeats, ends)
    return np.asarray(np.maximum(2 * (chain - _best_loglik(starts + repeats, calm + ends)), 0))


def _independence_tail(n: int, count: int, statistic: float) -> float:
    """The share of the arrangements of `count` breaches whose statistic is at least this."""
    if count in (0, n):
        return float(statistic <= _ROUNDING)
    runs, first, last = np.indices((count + 1, 2, 2)).reshape(3, -1)
    calm_runs = runs + 1 - first - last
    is_possible = (runs >= 1) & (calm_runs >= 1) & (calm_runs <= n - count)
    runs, first, last, calm_runs = (a[is_possible] for a in (runs, first, last, calm_runs))
    ln_ways = _ln_choose(count - 1, runs - 1) + _ln_choose(n - count - 1, calm_runs - 1)
    is_extreme = _independence(n, count, runs, first, last) >= statistic - _ROUNDING
    return float(np.exp(ln_ways[is_extreme] - _ln_choose(n, count)).sum())


def _best_loglik(hits: NDArray[Any], misses: NDArray[Any]) -> Floats:
    """Of independent trials, at their own rate."""
    return np.asarray(
        xlogy(hits, hits) + xlogy(misses, misses) - xlogy(hits + misses, hits + misses)
    )


def _ln_choose(n: int, k: ArrayLike) -> Floats:
    return np.asarray(gammaln(n + 1) - gammaln(np.add(k, 1)) - gammaln(np.subtract(n + 1, k)))
