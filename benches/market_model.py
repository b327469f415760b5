"""The Monte Carlo design of Amengual, Fiorentini and Sentana."""

import numpy as np

from copulars import risk

DESIGNS = {
    "t": risk.StudentT(10, dim=5),
    "mixture": risk.NormalMixture(0.05, 0.2466996339, dim=5),
    "expansion": risk.PolynomialExpansion(35 / 12, -1, dim=5),
    "kotz": risk.Kotz(1 / 3, dim=5),
}
PAPERS_FAMILIES = ["t", "mixture", "expansion"]
BETAS = np.array([1.0, 1.0, 2.0, 1.0, 2.0])
"""Of each column on the first, which is the market."""
MARKET_MEAN = 0.1
_BURN_IN = 100


def simulate_market_model(innovations, rows, rng, *, clustering=True):
    """Returns, and the market's volatility in the next period."""
    shocks = innovations.sample(rows + _BURN_IN, rng=rng)
    variances = [1.0]
    for square in (shocks[:, 0] ** 2).tolist():
        variances.append(0.05 + (0.1 * square + 0.85) * variances[-1] if clustering else 1.0)
    market = MARKET_MEAN + np.sqrt(variances[:-1]) * shocks[:, 0]
    shocks[:, 0] = 0
    return (np.outer(market, BETAS) + shocks)[_BURN_IN:], np.sqrt(variances[-1])
