"""The 20/60/20 statistics in large samples: their spread on ranks, and where fat tails push them.

Write X_i = e_i V + b_i W, with V the standardised benchmark and W independent of it. A statistic's
influence function is psi = A f0(V) + B f1(V) W + C f2(V) (W^2 - 1). Ranking subtracts from it a
function of each X_i, which a series of orthonormal Hermite polynomials h gives.
"""

from functools import cache

import numpy as np

from copulars import _core
from copulars._base.types import Floats

_TERMS = 300
_NODES = 400
_REACH = 14.0
_BOTH, _LEFT = (1, -2, 1), (1, -1, 0)


def sds_on_ranks(rho: float, loading: Floats) -> Floats:
    """For the six statistics of two columns whose Gaussian rank correlation is `rho`."""
    correlation = np.array([[1, rho], [rho, 1]])
    spread = np.sqrt(loading @ correlation @ loading)
    e = correlation @ loading / spread
    b = np.array([loading[1], -loading[0]]) * np.sqrt(1 - rho**2) / spread
    plain = (e, b, (e[0] * e[1], e[0] * b[1] + e[1] * b[0], b[0] * b[1]))
    # The decorrelated benchmark is the first coordinate of the symmetric whitening.
    own, other = (np.sqrt(1 + rho) + np.array([1, -1]) * np.sqrt(1 - rho)) / 2
    decorrelated = (np.array([own, other]), np.array([other, own]), (0.5, 0.0, -0.5))
    both, one, both_decorrelated, one_decorrelated = (
        _sd(rho, form, weights) for form in (plain, decorrelated) for weights in (_BOTH, _LEFT)
    )
    return np.array([both, one, one, both_decorrelated, one_decorrelated, one_decorrelated])


def heavier_sides(covariance: Floats, loading: Floats) -> Floats:
    """1 for each statistic that rises from the Gaussian towards the t copula, -1 if it falls."""
    sd, is_pair = np.sqrt(np.diag(covariance)), len(loading) == 2
    scaled = loading * sd / np.abs(loading * sd).max()
    drift = _drift(covariance / np.outer(sd, sd), scaled, np.ones(2) if is_pair else scaled)
    side = 1.0 if drift >= 0 else -1.0
    return np.repeat([side, -1.0] if is_pair else [side], 3)


def _drift(correlation: Floats, loading: Floats, weights: Floats) -> float:
    """The covariance of psi for both tails with the t copula's score, by Stein's lemma.

    Here psi = A f0 + 2 f1 e'MW + f2 (W'MW - its mean), where X'MX sums the weighted products of
    pairs. The score is a radial polynomial of order four, less a term for each column.
    """
    series = _block_functions(_BOTH)[0]
    by_v4, by_v3, by_v2 = series[0, 4] * np.sqrt(24), series[1, 3] * np.sqrt(6), series[2, 2]
    slopes = loading / np.sqrt(loading @ correlation @ loading)
    e, form = correlation @ slopes, (np.outer(weights, weights) - np.diag(weights**2)) / 2
    residual = correlation - np.outer(e, e)
    along, mr = e @ form @ e, form @ residual
    cross, within = e @ mr, np.sum(residual * mr, axis=0)
    of_columns = (
        by_v4 * along * e**3 * slopes
        + 2 * by_v3 * e**2 * (3 * slopes * cross + e * (form @ e - along * slopes))
        + 6 * by_v2 * e * (slopes * within + e * (np.diag(mr) - slopes * cross))
    )
    return float(by_v4 * along + 4 * by_v2 * np.trace(mr) - of_columns.sum()) / 4


def _sd(
    rho: float, form: tuple[Floats, Floats, tuple[float, float, float]], weights: tuple[int, ...]
) -> float:
    e, b, mix = form
    series, variances = _block_functions(weights)
    m = np.arange(1, _TERMS + 1)
    slopes = np.linalg.inv(np.column_stack([e, b]))
    p, g = np.zeros((2, 2, _TERMS))
    for k, root_choose in enumerate([np.ones(_TERMS), np.sqrt(m), np.sqrt(m * (m - 1) / 2)]):
        j = np.maximum(m - k, 0)
        terms = mix[k] * series[k, j] * root_choose
        for i in range(2):
            p[i] += terms * e[i] ** j * b[i] ** k
            by_e = j * e[i] ** np.maximum(j - 1, 0) * b[i] ** k
            by_b = k * e[i] ** j * b[i] ** max(k - 1, 0)
            g[i] += terms * (by_e * slopes[0, i] + by_b * slopes[1, i]) / m
    added = np.sum(g * (g - 2 * p)) + 2 * np.sum(rho**m * g[0] * g[1])
    return float(np.sqrt(1 + added / (np.square(mix) @ variances)))


@cache
def _block_functions(weights: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The Hermite coefficients and the variances of f0, f1 and sqrt(2) f2."""
    from scipy.special import ndtri, roots_legendre

    share = _core.blocks.tail_share
    edges = np.array([-_REACH, ndtri(share), -ndtri(share), _REACH])
    nodes, masses = roots_legendre(_NODES)
    half_widths = np.diff(edges)[:, np.newaxis] / 2
    v = (edges[:-1, np.newaxis] + half_widths * (nodes + 1)).ravel()
    mass = (half_widths * masses).ravel() * np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    functions = np.zeros((3, len(v)))
    for weight, low, high in zip(weights, edges, edges[1:], strict=False):
        inside = (low < v) & (v < high)
        probability = mass @ inside
        centred = np.clip(v, low, high) - mass @ (v * inside) / probability
        functions += weight / probability * np.array([centred**2, centred * inside, inside])
    functions[0] -= mass @ functions[0]
    functions[2] *= np.sqrt(2)
    h = np.ones((_TERMS + 1, len(v)))
    h[1] = v
    for j in range(1, _TERMS):
        h[j + 1] = (v * h[j] - np.sqrt(j) * h[j - 1]) / np.sqrt(j + 1)
    return (functions * mass) @ h.T, functions**2 @ mass
