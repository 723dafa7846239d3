"""What every generator's model offers, and two frames: for a plain loop, and for a fast kernel."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Any, Protocol

import numpy as np

from flickergen.design.design import Design
from flickergen.sim.jit import kernel

_CHUNK = 1 << 18  # values that a BlockModel makes at once
_LEAST_ROWS = 256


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


class BlockModel(ABC):
    """A Model that makes whole blocks of samples, and keeps what a read leaves of the last one."""

    def __init__(self, channels: int, block: int) -> None:
        self._block, self._at_once = block, block * math.ceil(max(_CHUNK // channels, _LEAST_ROWS) / block)
        self._unread = np.empty((0, channels), np.int32)

    def read(self, count: int) -> np.ndarray:
        kept = len(self._unread)
        if count <= kept:
            samples, self._unread = self._unread[:count], self._unread[count:]
            return samples
        samples = np.empty((count + (kept - count) % self._block, self._unread.shape[1]), np.int32)
        samples[:kept] = self._unread
        for start in range(kept, len(samples), self._at_once):
            rows = samples[start : start + self._at_once]
            if rows.shape[1] == 1:
                self.fill(rows.reshape(1, -1))
            else:
                self.fill(by_channel := np.empty(rows.shape[::-1], np.int32))
                kernel(interleave)(by_channel, rows)
        self._unread = samples[count:].copy()
        return samples[:count]

    @abstractmethod
    def fill(self, outputs: np.ndarray) -> None:
        """With the next blocks. Each channel has a row."""


def interleave(by_channel: np.ndarray, samples: np.ndarray) -> None:
    """samples[:] = by_channel.T, in stretches that stay in the cache."""
    for start in range(0, len(samples), 128):
        rows = samples[start : start + 128]
        for channel in range(len(by_channel)):
            stretch = by_channel[channel, start:]
            for n in range(len(rows)):
                rows[n, channel] = stretch[n]
