"""The draws of model.py in bulk, for fast.py."""

import numpy as np

from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel import weighted
from flickergen.design.parallel.table_filter import TableFilter
from flickergen.design.parallel.weighted import NUMBER_BITS, WORD_BITS
from flickergen.sim.jit import kernel
from flickergen.sim.lfsr import Lfsr, bits_at

_BATCH = 1024  # draws that stay in the cache


def weigh(
    words: np.ndarray, first_bit: int, thresholds: weighted.Thresholds, source: int, indexes: np.ndarray
) -> None:
    """Turn each word of one source into a table's index: 8 + the magnitude, or 7 - the magnitude.

    Only the middle loop can be vectorised, so it stands apart.
    """
    channels, count, _ = indexes.shape
    drawn = np.empty(_BATCH, np.int32)
    for channel in range(channels):
        for start in range(0, count, _BATCH):
            batch = indexes[channel, start : start + _BATCH, source]
            for n in range(len(batch)):
                drawn[n] = bits_at(words, channel, first_bit + (start + n) * WORD_BITS, WORD_BITS)
            for n in range(len(batch)):
                number, magnitude = np.int32(drawn[n] & ((1 << NUMBER_BITS) - 1)), 0
                for threshold in thresholds:
                    magnitude += int(number < np.int32(threshold))
                drawn[n] = 7 - magnitude if drawn[n] == number else 8 + magnitude
            for n in range(len(batch)):
                batch[n] = drawn[n]


class WeightedDraws:
    """Read as an `Lfsr` is. A draw has four bits for each of the `sources`, source 0 lowest."""

    def __init__(self, thresholds: weighted.Thresholds, sources: int, seed: int, channels: range) -> None:
        self._thresholds, self._channels, self._weigh = thresholds, len(channels), kernel(weigh)
        seeds = [weighted.source_seed(seed, source) for source in range(sources)]
        self._lfsrs = [Lfsr(DEGREE_127, WORD_BITS, each, channels) for each in seeds]

    def read(self, count: int) -> np.ndarray:
        """The next draws, as uint64 of shape (count, channels)."""
        places = INDEX_BITS * np.arange(len(self._lfsrs), dtype=np.uint64)
        return (self._indexes(count) << places).sum(axis=2).T

    def read_octets(self, count: int) -> np.ndarray:
        """The next draws as a row of bytes for each channel. `count` must be even."""
        pairs = self._indexes(count).reshape(self._channels, -1).view("<u2")
        return (pairs | pairs >> INDEX_BITS).astype(np.uint8)

    def _indexes(self, count: int) -> np.ndarray:
        """Of shape (channels, count, sources)."""
        indexes = np.empty((self._channels, count, len(self._lfsrs)), np.uint8)
        for source, lfsr in enumerate(self._lfsrs):
            self._weigh(*lfsr.read_words(count), self._thresholds, source, indexes)
        return indexes


def random_source(p: TableFilter, seed: int, channels: range) -> Lfsr | WeightedDraws:
    """A design's random source."""
    if p.thresholds is None:
        return Lfsr(DEGREE_127, p.draw_bits, seed, channels)
    return WeightedDraws(p.thresholds, p.draw_bits // INDEX_BITS, seed, channels)
