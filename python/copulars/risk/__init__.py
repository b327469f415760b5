"""Spherical distributions, estimators of their shape, and the risk figures that follow.

After Amengual, Fiorentini and Sentana, "Sequential Estimation of Shape Parameters in
Multivariate Dynamic Models".
"""

from copulars.risk._backtest import backtest
from copulars.risk._distributions import Kotz, NormalMixture, PolynomialExpansion, StudentT
from copulars.risk._portfolio import portfolio_risk
from copulars.risk._shape import fit_shape

__all__ = [
    "Kotz",
    "NormalMixture",
    "PolynomialExpansion",
    "StudentT",
    "backtest",
    "fit_shape",
    "portfolio_risk",
]
