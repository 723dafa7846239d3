"""One named array in a file."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from flickergen.design.errors import FlickergenError
from flickergen.inputs.recordings.recording import BLOCK_SAMPLES

MOST_VARIABLES = 100_000

Reader = Callable[[int, int, range], Iterator[np.ndarray]]
"""Given the axis along which the samples run, a channel and the rows, it gives them a block at a time."""


class Variable(NamedTuple):
    name: str
    """A group, a struct or a field is parted from what it holds by a slash."""
    shape: tuple[int, ...] = ()
    dtype: np.dtype = np.dtype(float)
    read: Reader | None = None
    why_unread: str = ""
    """Without `read`: what it is, such as `a link to another file`."""
    unit: str | None = None
    settings: tuple[tuple[str, float], ...] = ()
    """The numbers among its attributes, and then those of the groups that it is in."""
    catch: str = ""
    """What a user who reads it must be told."""
    is_alias: bool = False
    """Whether it is only another name for one that is listed too."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@contextmanager
def faults_named(name: str, kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of every kind."""
    try:
        yield
    except FlickergenError:
        raise
    except Exception as error:
        raise FlickergenError(
            f"{name} is damaged or cut off, and cannot be read as {kind}: {error!s:.100}"
        ) from None


def why_no_samples(dtype: np.dtype) -> str:
    """Empty for real numbers."""
    kinds = {"O": "a pickle or an object, which is never loaded", "c": "complex", "b": "true or false"}
    return "" if dtype.kind in "iuf" else kinds.get(dtype.kind, "text, or no array of numbers")


def sliced(shape: tuple[int, ...], take: Callable[[tuple[int | slice, ...]], np.ndarray]) -> Reader:
    """The reader of anything that can be indexed as an array. Its other long axis counts the channels."""

    def read(axis: int, channel: int, rows: range) -> Iterator[np.ndarray]:
        for first in range(rows.start, rows.stop, BLOCK_SAMPLES):
            some = slice(first, min(first + BLOCK_SAMPLES, rows.stop))
            index = (some if i == axis else channel * (length > 1) for i, length in enumerate(shape))
            yield np.atleast_1d(take(tuple(index)))

    return read
