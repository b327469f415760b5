"""What has been released stays. Lines are added to the frozen list, and never changed."""

import pytest

from support.public_interface import argument_lines, frozen, interface


def test_everything_released_is_still_there():
    assert sorted(frozen() - interface()) == []


@pytest.mark.parametrize(
    ("changed", "breaks_callers"),
    [
        (lambda x, y=1, *, z=2, new=0: None, False),
        (lambda x, y=1, *, z=2, new: None, True),
        (lambda x, new=0, y=1, *, z=2: None, True),
        (lambda x, y=1, *, z=3: None, True),
        (lambda x, y=1, *, renamed=2: None, True),
        (lambda x, *, y=1, z=2: None, True),
    ],
)
def test_a_change_that_breaks_callers_loses_a_line(changed, breaks_callers):
    released = set(argument_lines("f", lambda x, y=1, *, z=2: None))
    assert bool(released - set(argument_lines("f", changed))) == breaks_callers
