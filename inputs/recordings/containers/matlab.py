"""MATLAB's .mat up to version 7, by scipy, which reads a variable whole. Version 7.3 is HDF5."""

import faulthandler
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO, Any

import numpy as np

from flickergen.design.errors import FlickergenError
from flickergen.inputs.recordings.containers.variable import Variable, faults_named, sliced, why_no_samples

_NUMBERS = {"double": "float64", "single": "float32"}
_NUMBERS |= {f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_MOST_CELLS = 1000


def _crashes(read: Callable[[], object]) -> bool:
    """scipy's reader trusts the types that a file states, and a wrong one kills it, so a child tries."""
    if not hasattr(os, "fork"):
        return False
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    try:
        faulthandler.disable()
        read()
    finally:
        os._exit(0)


@contextmanager
def open_mat(file: IO[bytes], name: str) -> Iterator[list[Variable]]:
    from scipy.io import loadmat, whosmat

    @cache
    def load(variable: str, as_its_class: bool = False) -> Any:
        with faults_named(name, ".mat"), warnings.catch_warnings(action="ignore"):
            if not as_its_class and _crashes(
                lambda: loadmat(file.name, appendmat=False, variable_names=[variable])
            ):
                raise ValueError(f"{variable!r:.40} cannot be read")
            return loadmat(file, variable_names=[variable], mat_dtype=as_its_class)[variable]

    def lazily(variable: str, shape: tuple[int, ...], dtype: np.dtype) -> Variable:
        def take(index: tuple[int | slice, ...]) -> np.ndarray:
            if why := why_no_samples(load(variable).dtype):
                raise FlickergenError(f"{variable!r:.60} in {name} is {why}")
            return load(variable)[index].astype(dtype)

        return Variable(variable, shape, dtype, sliced(shape, take))

    found: list[Variable] = []
    with faults_named(name, ".mat"), warnings.catch_warnings(action="ignore"):
        for variable, shape, kind in whosmat(file):
            if kind in _NUMBERS and not variable.startswith("__"):
                found.append(lazily(variable, shape, np.dtype(_NUMBERS[kind])))
            elif kind in ("struct", "cell"):
                found += _inside(variable, load(variable), load(variable, True))
            elif not variable.startswith("__"):
                found.append(Variable(variable, why_unread=f"of the class {kind}"))
    yield found


def _inside(path: str, stored: Any, as_class: Any) -> Iterator[Variable]:
    """MATLAB stores whole doubles as integers. `as_class` has them as doubles, but lacks imaginary parts."""
    if type(stored) is not np.ndarray:
        yield Variable(path, why_unread="a sparse matrix or an object")
    elif stored.dtype.hasobject:
        for place in range(min(stored.size, _MOST_CELLS)):
            one, same = stored.flat[place], as_class.flat[place]
            own = f"{path}/{place + 1}" if stored.size > 1 else path
            for field in stored.dtype.names or ():
                yield from _inside(f"{own}/{field}", one[field], same[field])
            if not stored.dtype.names:
                yield from _inside(own, one, same)
    elif why := why_no_samples(stored.dtype) or why_no_samples(as_class.dtype):
        yield Variable(path, why_unread=why)
    else:
        yield Variable(path, as_class.shape, as_class.dtype, sliced(as_class.shape, as_class.__getitem__))
