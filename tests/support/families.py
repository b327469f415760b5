"""Members of every family. The tests of copulas/ check all that is listed here."""

from copulars import copulas

RHO = [[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]]
COEFFICIENTS = [0.05, -0.06, 0.04, 0, 0.2, 0.05, 0.08, -0.03, 0.15]
PAIRS = [
    copulas.Gaussian(-0.7),
    copulas.StudentT(0.4, 2.5),
    copulas.AsymmetricT(0.3, 6, [-0.8, 0.3]),
    copulas.GeneralizedHyperbolic(-0.2, 1.5, 0.6, [0.5, 1]),
    copulas.Hermite(0.5, COEFFICIENTS),
    copulas.Hermite(-0.3, COEFFICIENTS),
    copulas.Clayton(3),
    copulas.Clayton(-0.15),
    copulas.Clayton(1.5, rotation=90),
    copulas.Gumbel(2.2),
    copulas.Gumbel(1.5, rotation=180),
    copulas.Frank(-7),
    copulas.Frank(15),
    copulas.Joe(3),
    copulas.Joe(1.5, rotation=270),
    copulas.AMH(0.8),
    copulas.AMH(-0.6),
    copulas.FGM(-0.7),
    copulas.Plackett(12),
    copulas.Plackett(0.2),
    copulas.Galambos(1.3),
    copulas.HuslerReiss(1.8),
    copulas.BB1(0.7, 1.6),
    copulas.BB1(1.5, 1.2, rotation=90),
    copulas.BB7(1.8, 0.9),
    copulas.BB7(1.3, 2.5, rotation=180),
    copulas.Independence(),
    copulas.Logistic(),
]
TRIPLES = [
    copulas.Gaussian(RHO),
    copulas.StudentT(RHO, 3.5),
    copulas.AsymmetricT(RHO, 9, [-0.5, 0, 0.4]),
    copulas.Clayton(1.2, dim=3),
    copulas.Gumbel(1.8, dim=3),
    copulas.Gumbel(1.8, dim=3, rotation=180),
    copulas.Frank(6, dim=3),
    copulas.Joe(2.5, dim=3),
]
