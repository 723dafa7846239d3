"""How a long fit tells whoever is watching how far it has come. With nobody watching, it costs nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_watcher: ContextVar[Callable[[float], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(advance: Callable[[float], None]) -> Iterator[None]:
    """Within this block, `advance` is called with each change in the share of a fit that is done."""
    shown = 0.0

    def watcher(done: float) -> None:
        nonlocal shown
        advance(done - shown)
        shown = done

    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(done: float) -> None:
    """`done` runs from 0 to 1. It is an estimate, and goes back when a fit starts over."""
    if watcher := _watcher.get():
        watcher(done)
