"""What every generator's model offers, and two frames: for a plain loop, and for a fast kernel."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import Any, Protocol

import numpy as np

from flickergen.design.design import Design
from flickergen.sim.jit import kernel
from flickergen.sim.vectors import load, store, transposed

BLOCK_STEP = 16
"""A BlockModel's block is a multiple of this many samples, whose draws always fill whole words."""
_CHUNK = 1 << 18  # values that a BlockModel makes at once
_LEAST_ROWS = 1024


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
    """samples[:] = by_channel.T, a cache line of each channel at a time, and four channels at once."""
    channels, count = by_channel.shape
    for start in range(0, count, BLOCK_STEP):
        for c in range(0, channels - 3, 4):
            for n in range(start, start + BLOCK_STEP, 4):
                at = c * count + n
                first, second = load(by_channel, at, 4), load(by_channel, at + count, 4)
                third, fourth = load(by_channel, at + 2 * count, 4), load(by_channel, at + 3 * count, 4)
                rows = transposed(first, second, third, fourth)
                for k in range(4):
                    store(samples, (n + k) * channels + c, rows[k])
        for c in range(channels - channels % 4, channels):
            for n in range(BLOCK_STEP):
                samples[np.uint64(start + n), np.uint64(c)] = by_channel[np.uint64(c), np.uint64(start + n)]
