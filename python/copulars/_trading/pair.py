"""Which column is the signal and which the return, where the caller has not said."""

from collections.abc import Sequence

from copulars._base.text import quoted

USUAL_NAMES = ("signal", "ret")
"""As `signals` gives them."""


def guessed_pair(labels: Sequence[str]) -> list[str]:
    """A note, if two columns with names of their own were told apart by position alone."""
    if len(labels) != 2 or tuple(labels) in (USUAL_NAMES, ("0", "1")):
        return []
    signal, returns = map(quoted, labels)
    return [
        f"took {signal} as the signal and {returns} as the return, by their order; to be sure, "
        "pass columns=[signal, return]."
    ]
