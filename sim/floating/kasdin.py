"""Kasdin's exact filter as a stream.

The record doubles whenever a read passes its end. A sample always comes from the FFT of the same length,
so not even its rounding depends on how the reads are split.
"""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.floating.kasdin import Parameters
from flickergen.sim.floating.normals import Normals
from flickergen.sim.methods.fractional import convolved_from

_FIRST_LENGTH = 16
_BATCH_VALUES = 1 << 20


class Model:
    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        self._design, self._channels, self._compiled = design, channels, compiled
        self._length = 0
        self._unread = np.empty((0, len(channels)))

    def read(self, count: int) -> np.ndarray:
        self._design.parameters.check_length(self._length - len(self._unread) + count, len(self._channels))
        samples = np.empty((count, len(self._channels)))
        done = 0
        while done < count:
            if not len(self._unread):
                self._double()
            taken = min(count - done, len(self._unread))
            samples[done : done + taken], self._unread = self._unread[:taken], self._unread[taken:]
            done += taken
        return samples

    def _double(self) -> None:
        p, seed = self._design.parameters, self._design.spec.seed
        length = 2 * self._length or _FIRST_LENGTH
        self._unread = self._unread.copy()  # frees the samples already read
        fresh = np.empty((length - self._length, len(self._channels)))
        batch = max(1, _BATCH_VALUES // length)
        for first in range(0, len(self._channels), batch):
            source = Normals(seed, self._channels[first : first + batch], self._compiled)
            fresh[:, first : first + batch] = convolved_from(self._length, source.read(length), p.alpha).T
        fresh *= p.gain
        self._length, self._unread = length, fresh
