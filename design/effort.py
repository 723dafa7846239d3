"""A limit on a search's work. It counts operations and never reads a clock, so every machine stops alike.

The unit is about a second of CPU time on a desktop computer.
"""

import contextlib
import math
from collections.abc import Iterator
from contextvars import ContextVar

_spent = ContextVar("spent", default=0.0)
_limit = ContextVar("limit", default=math.inf)


class _Exhausted(Exception):
    pass


@contextlib.contextmanager
def at_most(seconds: float) -> Iterator[None]:
    """This block is abandoned once it has spent so much. If it ends, the limit changed nothing in it."""
    token = _limit.set(spent() + seconds)
    try:
        with contextlib.suppress(_Exhausted):
            yield
    finally:
        _limit.reset(token)


def spend(seconds: float) -> None:
    _spent.set(spent() + seconds)
    if spent() > _limit.get():
        raise _Exhausted


def spent() -> float:
    """A running total, of which only differences mean anything."""
    return _spent.get()
