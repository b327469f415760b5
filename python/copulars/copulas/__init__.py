"""Copula families: density, distribution function, sampling and measures of dependence.

>>> from copulars import copulas
>>> copula = copulas.Clayton.from_tau(0.5)
>>> copula
Clayton(theta=2.0)
>>> round(copula.tail_dependence().lower, 4)
0.7071
>>> copula.sample(1000, rng=0).shape
(1000, 2)
"""

from copulars.copulas._base import Copula, TailDependence
from copulars.copulas._correlated import (
    AsymmetricT,
    Gaussian,
    GeneralizedHyperbolic,
    Hermite,
    StudentT,
)
from copulars.copulas._exchangeable import (
    AMH,
    BB1,
    BB7,
    FGM,
    Clayton,
    Frank,
    Galambos,
    Gumbel,
    HuslerReiss,
    Independence,
    Joe,
    Logistic,
    Plackett,
)

__all__ = [
    "AMH",
    "BB1",
    "BB7",
    "FGM",
    "AsymmetricT",
    "Clayton",
    "Copula",
    "Frank",
    "Galambos",
    "Gaussian",
    "GeneralizedHyperbolic",
    "Gumbel",
    "Hermite",
    "HuslerReiss",
    "Independence",
    "Joe",
    "Logistic",
    "Plackett",
    "StudentT",
    "TailDependence",
]
