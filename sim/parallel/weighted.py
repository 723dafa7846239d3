"""The draws of model.py in bulk, for fast.py."""

import numpy as np

from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel import weighted
from flickergen.design.parallel.table_filter import TableFilter
from flickergen.design.parallel.weighted import NUMBER_BITS
from flickergen.sim.jit import kernel
from flickergen.sim.lfsr import Lfsr

_INDEXES_PER_WORD = 64 // INDEX_BITS


def weigh(words: np.ndarray, thresholds: weighted.Thresholds, indexes: np.ndarray) -> None:
    """Turn each random word into a table's index: 8 + the magnitude, or 7 - the magnitude."""
    for i in range(len(words)):
        number, magnitude = np.int32(words[i]) & ((1 << NUMBER_BITS) - 1), 0
        for threshold in thresholds:
            magnitude += int(number < threshold)
        indexes[i] = 8 + magnitude if np.int32(words[i]) >> NUMBER_BITS else 7 - magnitude


class WeightedDraws:
    """Read as an `Lfsr` is. A draw has four bits for each of the `sources`, source 0 lowest."""

    def __init__(self, thresholds: weighted.Thresholds, sources: int, seed: int, channels: range) -> None:
        self._thresholds, self._channels, self._weigh = thresholds, len(channels), kernel(weigh)
        seeds = [weighted.source_seed(seed, source) for source in range(sources)]
        self._lfsrs = [Lfsr(DEGREE_127, weighted.WORD_BITS, each, channels) for each in seeds]

    def read(self, count: int) -> np.ndarray:
        """The next draws, as uint64 of shape (count, channels)."""
        places = INDEX_BITS * np.arange(len(self._lfsrs), dtype=np.uint64)
        return (self._indexes(count) << places[:, None]).sum(axis=1)

    def read_words(self, count: int) -> tuple[np.ndarray, int]:
        """The next draws still packed: words of shape (some, channels), and the first bit's place."""
        indexes = self._indexes(count).reshape(-1, self._channels)
        padded = np.zeros(
            (self._channels, (len(indexes) // _INDEXES_PER_WORD + 1) * _INDEXES_PER_WORD), np.uint8
        )
        padded[:, : len(indexes)] = indexes.T
        octets = padded[:, ::2] | (padded[:, 1::2] << INDEX_BITS)
        return np.ascontiguousarray(octets.view("<u8").T), 0

    def _indexes(self, count: int) -> np.ndarray:
        """Of shape (count, sources, channels)."""
        indexes = np.empty((len(self._lfsrs), count * self._channels), np.uint8)
        for lfsr, row in zip(self._lfsrs, indexes, strict=True):
            self._weigh(lfsr.read(count).reshape(-1), self._thresholds, row)
        return indexes.reshape(len(self._lfsrs), count, self._channels).transpose(1, 0, 2)


def random_source(p: TableFilter, seed: int, channels: range) -> Lfsr | WeightedDraws:
    """A design's random source."""
    if p.thresholds is None:
        return Lfsr(DEGREE_127, p.draw_bits, seed, channels)
    return WeightedDraws(p.thresholds, p.draw_bits // INDEX_BITS, seed, channels)
