"""Families with at most two parameters, which treat all columns alike."""

from collections.abc import Sequence
from typing import Self

from copulars import _core
from copulars._base.options import check_number
from copulars.copulas._arguments import check_dim, check_rotation
from copulars.copulas._base import Copula, Value, from_handle, matching_tau


class _Exchangeable(Copula):
    __slots__ = ()

    def _named(self, values: Sequence[float], diagonal: float = 1.0) -> dict[str, Value]:
        return dict(zip(("theta", "delta"), map(float, values), strict=False))

    def _reordered(self, order: Sequence[int]) -> Copula:
        parameters, rotation = self._handle.parameters, -self.rotation % 360
        return from_handle(_core.families.Copula(self.family, self.dim, parameters, rotation))


class _OneParameter(_Exchangeable):
    __slots__ = ()

    def __init__(self, theta: float, *, dim: int = 2, rotation: int = 0) -> None:
        super().__init__(check_dim(dim), [check_number("theta", theta)], check_rotation(rotation))

    @property
    def theta(self) -> float:
        return self._handle.parameters[0]

    @classmethod
    def from_tau(cls, tau: float, *, dim: int = 2, rotation: int = 0) -> Self:
        """The copula with this Kendall's tau, after the rotation."""
        handle = _core.families.Copula.from_tau(
            cls.family, check_dim(dim), check_number("tau", tau), check_rotation(rotation)
        )
        return cls(handle.parameters[0], dim=dim, rotation=rotation)


class _TwoParameter(_Exchangeable):
    __slots__ = ()

    def __init__(self, theta: float, delta: float, *, rotation: int = 0) -> None:
        parameters = [check_number("theta", theta), check_number("delta", delta)]
        super().__init__(2, parameters, check_rotation(rotation))

    @property
    def theta(self) -> float:
        return self._handle.parameters[0]

    @property
    def delta(self) -> float:
        return self._handle.parameters[1]

    @classmethod
    def from_tau(cls, tau: float, delta: float, *, rotation: int = 0) -> Self:
        """The copula with this `delta` and this Kendall's tau, after the rotation."""
        # Both families allow a theta of one, and its range does not depend on delta.
        least, most = cls(1, delta)._handle.ranges[0]
        return matching_tau(lambda theta: cls(theta, delta, rotation=rotation), tau, (least, most))


class Clayton(_OneParameter):
    """Clayton's copula, with lower tail dependence: C = (sum u^-theta - dim + 1)^(-1/theta).

    theta = 0 is independence. For two columns theta may be negative, above -1; the density is then
    zero near the origin.

    >>> Clayton(2).kendall_tau()
    0.5
    """

    __slots__ = ()
    family = "clayton"


class Gumbel(_OneParameter):
    """Gumbel's copula, with upper tail dependence: C = exp(-(sum (-ln u)^theta)^(1/theta)).

    theta is at least 1, which is independence.

    >>> round(Gumbel(2, rotation=180).tail_dependence().lower, 4)
    0.5858
    """

    __slots__ = ()
    family = "gumbel"


class Frank(_OneParameter):
    """Frank's copula, without tail dependence.

    C = -ln(1 + prod(exp(-theta u) - 1) / (exp(-theta) - 1)^(dim - 1)) / theta. theta = 0 is
    independence, and for two columns theta may be negative.

    >>> round(Frank.from_tau(0.5).theta, 4)
    5.7363
    """

    __slots__ = ()
    family = "frank"


class Joe(_OneParameter):
    """Joe's copula, with upper tail dependence: C = 1 - (1 - prod(1 - (1 - u)^theta))^(1/theta).

    theta is at least 1, which is independence.

    >>> round(Joe(2).kendall_tau(), 4)
    0.3551
    """

    __slots__ = ()
    family = "joe"


class AMH(_OneParameter):
    """The Ali-Mikhail-Haq copula of two columns: C = u v / (1 - theta (1 - u) (1 - v)).

    theta is in [-1, 1], so tau is between -0.18 and 1/3.

    >>> AMH(0.5).cdf([0.5, 0.5])
    0.2857...
    """

    __slots__ = ()
    family = "amh"


class FGM(_OneParameter):
    """The Farlie-Gumbel-Morgenstern copula of two columns: C = u v (1 + theta (1 - u) (1 - v)).

    theta is in [-1, 1], and tau is 2 theta / 9.

    >>> FGM(1).cdf([0.5, 0.5])
    0.3125
    """

    __slots__ = ()
    family = "fgm"


class Plackett(_OneParameter):
    """Plackett's copula of two columns: C (1 - u - v + C) = theta (u - C) (v - C).

    theta is a positive odds ratio, and 1 is independence.

    >>> Plackett(9).cdf([0.5, 0.5])
    0.375
    """

    __slots__ = ()
    family = "plackett"


class Galambos(_OneParameter):
    """Galambos's extreme-value copula of two columns, with upper tail dependence.

    C = u v exp((x^-theta + y^-theta)^(-1/theta)) with x = -ln u and y = -ln v. theta = 0 is
    independence.

    >>> round(Galambos(1).tail_dependence().upper, 4)
    0.5
    """

    __slots__ = ()
    family = "galambos"


class HuslerReiss(_OneParameter):
    """The Hüsler-Reiss extreme-value copula of two columns, with upper tail dependence.

    -ln C = x Phi(1/theta + theta ln(x/y) / 2) + y Phi(1/theta + theta ln(y/x) / 2) with x = -ln u
    and y = -ln v. theta = 0 is independence.

    >>> round(HuslerReiss(1).tail_dependence().upper, 4)
    0.3173
    """

    __slots__ = ()
    family = "husler_reiss"


class BB1(_TwoParameter):
    """The Clayton-Gumbel copula of two columns, with dependence of its own in each tail.

    C = (1 + ((u^-theta - 1)^delta + (v^-theta - 1)^delta)^(1/delta))^(-1/theta).

    Parameters
    ----------
    theta : float
        At least 0, which is Gumbel's copula. The lower tail's coefficient is 2^(-1/(theta delta)).
    delta : float
        At least 1, which is Clayton's copula. The upper tail's coefficient is 2 - 2^(1/delta).
    rotation : {0, 90, 180, 270}
        See `Copula.rotation`.

    Examples
    --------
    >>> [round(tail, 4) for tail in BB1(0.5, 2).tail_dependence()]
    [0.5, 0.5858]
    """

    __slots__ = ()
    family = "bb1"


class BB7(_TwoParameter):
    """The Joe-Clayton copula of two columns, with one parameter for each tail.

    C = 1 - (1 - (a^-delta + b^-delta - 1)^(-1/delta))^(1/theta), with a = 1 - (1 - u)^theta and
    b = 1 - (1 - v)^theta.

    Parameters
    ----------
    theta : float
        At least 1, which is Clayton's copula. The upper tail's coefficient is 2 - 2^(1/theta).
    delta : float
        At least 0, which is Joe's copula. The lower tail's coefficient is 2^(-1/delta).
    rotation : {0, 90, 180, 270}
        See `Copula.rotation`.

    Examples
    --------
    >>> [round(tail, 4) for tail in BB7(2, 1).tail_dependence()]
    [0.5, 0.5858]
    """

    __slots__ = ()
    family = "bb7"


class Independence(_Exchangeable):
    """Independent columns: C = prod u.

    >>> Independence(dim=3).pdf([0.1, 0.5, 0.7])
    1.0
    """

    __slots__ = ()
    family = "independence"

    def __init__(self, *, dim: int = 2) -> None:
        super().__init__(check_dim(dim), [])


class Logistic(_Exchangeable):
    """The copula of Gumbel's bivariate logistic distribution: C = u v / (u + v - u v).

    >>> round(Logistic().kendall_tau(), 4)
    0.3333
    """

    __slots__ = ()
    family = "logistic"

    def __init__(self, *, rotation: int = 0) -> None:
        super().__init__(2, [], check_rotation(rotation))
