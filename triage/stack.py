"""Room on Python's stack.

CPython maps its stack in pieces of 16 kB, and unmaps one as soon as it is empty. A loop that calls across
the edge of a piece then runs some thirty times slower, as Numba's import and compiler often do.
"""

from collections.abc import Callable
from typing import Any


def with_room(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call it from a frame so large that the rest of its piece holds all the frames to come."""
    return function(*arguments, **options)


with_room.__code__ = with_room.__code__.replace(co_stacksize=70_000)  # words: just over half a megabyte
