"""Families by name."""

from copulars import _core
from copulars._base.options import check_number
from copulars._base.text import nearest_hint, quoted
from copulars.copulas._arguments import check_rotation
from copulars.copulas._base import Copula

_OTHER_NAMES = {"normal": "gaussian", "student": "t", "student_t": "t", "skew_t": "asymmetric_t"}


def resolve_family(
    family: object, *, df: float | None = None, rotation: int = 0
) -> "_core.families.Family":
    """A name such as "t" or "gumbel_180", with its options, as the core takes it."""
    if not isinstance(family, str):
        raise TypeError(f"family must be a name such as 'gaussian' or 'clayton', not {family!r}")
    name, rotation = family, check_rotation(rotation)
    stem, _, suffix = family.rpartition("_")
    if suffix in ("90", "180", "270"):
        if rotation not in (0, int(suffix)):
            raise ValueError(f"family {quoted(family)} is already rotated; leave out rotation")
        name, rotation = stem, int(suffix)
    names = _core.families.names()
    if name not in names:
        hint = nearest_hint(_OTHER_NAMES.get(name.lower(), name), names)
        raise ValueError(f"there is no family {quoted(family)}. {hint}")
    return _core.families.Family(name, rotation, None if df is None else check_number("df", df))


def family_name(family: "_core.families.Family | Copula") -> str:
    """The name that `resolve_family` takes, with the rotation."""
    name = family.family if isinstance(family, Copula) else family.name
    return f"{name}_{family.rotation}" if family.rotation else name


def family_title(name: str) -> str:
    """For use in a sentence: "gumbel_180" is "Gumbel copula rotated by 180 degrees"."""
    family = resolve_family(name)
    turn = f" rotated by {family.rotation} degrees" if family.rotation else ""
    return f"{family.title} copula{turn}"
