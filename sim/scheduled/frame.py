"""The frame of the four models with a schedule, each of which takes one random draw per sample."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from flickergen.design.design import Design
from flickergen.sim.lfsr import Lfsr

_DRAWS_PER_BLOCK = 1 << 15  # fits in the cache
_LEAST_BLOCK = 256


class ScheduledModel(ABC):
    """A Model that reads draws in blocks, has `_step` turn them into samples, and saturates those."""

    def __init__(self, design: Design[Any], channels: range, compiled: bool) -> None:
        p = design.parameters
        self._lfsr = Lfsr(p.exponents, p.draw_bits, design.spec.seed, channels, compiled)
        self._channels, self._limit = len(channels), 2 ** (p.width - 1)

    def read(self, count: int) -> np.ndarray:
        samples = np.empty((count, self._channels), np.int32)
        block = max(_LEAST_BLOCK, _DRAWS_PER_BLOCK // self._channels)
        for first in range(0, count, block):
            values = self._draws(min(block, count - first))
            self._step(values)
            samples[first : first + block] = values.clip(-self._limit, self._limit - 1, out=values)
        return samples

    def _draws(self, count: int) -> np.ndarray:
        return self._lfsr.read(count).view(np.int64)

    @abstractmethod
    def _step(self, draws: np.ndarray) -> None:
        """Replace draws, of shape (count, channels), by the samples before they saturate."""
