"""Numba as the fast path of a plain Python function.

Importing numba takes longer than a short run does, so nothing but this file imports it, and only when needed.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])
_unregistered: list[Callable[..., Any]] = []


def called_by_kernel(function: _Function) -> _Function:
    """Marks a plain function that a kernel calls, so that it is compiled along with that kernel."""
    _unregistered.append(function)
    return function


@cache
def _compile(function: Callable[..., Any]) -> Callable[..., Any]:
    import numba
    from numba.extending import register_jitable

    import flickergen.sim.vector_lowering  # noqa: F401 (importing it is what registers the vectors)

    while _unregistered:
        register_jitable(_unregistered.pop())
    try:
        return numba.njit(function, cache=True, nogil=True)
    except RuntimeError:  # no folder can hold the cache
        return numba.njit(function, nogil=True)


def kernel(function: Callable[..., Any], compiled: bool = True) -> Callable[..., Any]:
    """`function` compiled and cached on disk, or as it stands."""
    return _compile(function) if compiled else function
