"""Short vectors, for the fast kernels whose loops a compiler cannot vectorise by itself.

In Python a vector is a small numpy array. Compiled, it is one of LLVM's vectors (see vector_lowering.py),
which every processor runs with the instructions that it has. Two vectors of one type, or a vector and a
number after it, take `+`, `-`, `*`, `^` and `>>`. The result has the vector's type. Compiled code checks no
index, and a shift must be less than the bits of an element.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

Vector = np.ndarray

_LINE_BYTES = 64


def load(array: np.ndarray, start: int, length: int) -> Vector:
    """Neighbouring elements of a contiguous array, counted as if it were flat. `length` is a constant."""
    return array.reshape(-1)[start : start + length].copy()


def store(array: np.ndarray, start: int, vector: Vector) -> None:
    """The reverse of `load`."""
    array.reshape(-1)[start : start + len(vector)] = vector


def unzip(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """The elements at even places and those at odd places, of the two end to end."""
    both = np.concatenate([first, second])
    return both[::2], both[1::2]


def join(first: Vector, second: Vector) -> Vector:
    """The two end to end."""
    return np.concatenate([first, second])


def transposed(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, ...]:
    """The columns of the matrix that has these four rows of four."""
    (e, f), (g, h) = unzip(a, b), unzip(c, d)
    (a, c), (b, d) = unzip(e, g), unzip(f, h)
    return a, b, c, d


def empty_aligned(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """An array that begins on a cache line. A vector that straddles two lines takes twice as long."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + _LINE_BYTES, np.uint8)
    return room[-room.ctypes.data % _LINE_BYTES :][:size].view(dtype).reshape(shape)


def aligned(values: np.ndarray) -> np.ndarray:
    """Likewise, a copy."""
    copy = empty_aligned(values.shape, values.dtype)
    copy[...] = values
    return copy
