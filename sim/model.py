"""What every generator's model offers, and the frame of a model that is a loop over Python's integers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Any, Protocol

import numpy as np

from flickergen.design.design import Design


class Model(Protocol):
    """A golden model or a fast one. It is made for a design and a range of channels, at sample 0."""

    def read(self, count: int) -> np.ndarray:
        """The next samples, of shape (count, channels): int32 for a core, float64 otherwise.

        They may lie in memory in any order, which spares a copy where the caller makes one anyway.
        """


class LoopModel(ABC):
    """A Model that takes each channel's samples from `samples`, one by one. Numba has no part in it."""

    def __init__(self, design: Design[Any], channels: range, compiled: bool = False) -> None:
        self._channels = [self.samples(design, channel) for channel in channels]

    def read(self, count: int) -> np.ndarray:
        return np.array([list(islice(channel, count)) for channel in self._channels], np.int32).T

    @abstractmethod
    def samples(self, design: Design[Any], channel: int) -> Iterator[int]:
        """From sample 0 on, without end."""
