"""The taps of the fast models, with lanes or without: each byte looks up what it adds to eight samples."""

import math
from collections.abc import Iterable

import numpy as np

from flickergen.design.numerics.tables import INDEX_BITS, Table
from flickergen.design.parallel.table_filter import TableFilter
from flickergen.sim.jit import called_by_kernel
from flickergen.sim.parallel.weighted import random_source
from flickergen.sim.vectors import Vector, aligned, load, store

Array = np.ndarray


class DrawBytes:
    """A design's draws, packed. `earlier` bytes of the last read come again at the start of the next."""

    def __init__(self, p: TableFilter, lead: int, seed: int, channels: range) -> None:
        self.earlier, self._draw_bits = math.ceil(lead * p.draw_bits / 8), p.draw_bits
        self._random = random_source(p, seed, channels)
        self._kept = np.zeros((len(channels), self.earlier), np.uint8)

    def read(self, count: int) -> Array:
        """A row for each channel."""
        octets = np.hstack([self._kept, self._random.read_octets(count)])
        self._kept[:] = octets[:, -self.earlier :]
        return octets

    def tap_tables(self, taps: Iterable[tuple[tuple[int, int], Table]], word: np.dtype) -> Array:
        """tables[j, value] is what byte j adds to each of eight samples. A tap is ((source, age), table)."""
        tables, used = np.zeros((self.earlier + self._draw_bits, 256, 8), word), 0
        for (source, age), entries in taps:
            for sample in range(8):
                place = 8 * self.earlier + (sample - age) * self._draw_bits + INDEX_BITS * source
                tables[place // 8, :, sample] += np.array(entries, word)[np.arange(256) >> place % 8 & 15]
                used = max(used, place // 8 + 1)
        return aligned(tables[:used])


@called_by_kernel
def cut_indexes(octets: Array, draw_bits: int, u: Array) -> None:
    """The four bits of source 0, from each draw."""
    if draw_bits == INDEX_BITS:  # a known stride can be vectorised
        for i in range(len(u) // 2):
            u[2 * i], u[2 * i + 1] = octets[i] & 15, octets[i] >> 4
    else:
        for n in range(len(u)):
            u[n] = octets[np.uint64(n * draw_bits >> 3)] >> (n * draw_bits & 7) & 15


@called_by_kernel
def with_taps(eight: Vector, tables: Array, octets: Array, first: int) -> Vector:
    """Eight totals plus their taps. `tables` is from `tap_tables`, and reads the bytes from `first` on."""
    for j in range(len(tables)):
        eight = eight + load(tables, 8 * (256 * j + int(octets[np.uint64(first + j)])), 8)
    return eight


@called_by_kernel
def add_taps(tables: Array, octets: Array, draw_bits: int, total: Array) -> None:
    for i in range(len(total) // 8):
        store(total, 8 * i, with_taps(load(total, 8 * i, 8), tables, octets, i * draw_bits))
