"""The samples of model.py, fast.

An accumulator's next value needs its last, so one channel cannot be vectorised over time. In place of that,
four accumulators move side by side in one vector. While the processor waits for them it adds the taps: each
byte of random bits looks up what it gives to eight samples. From 32 channels on, many_channels.py takes over.
"""

import math

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.parallel.start import start_state
from flickergen.sim import model
from flickergen.sim.jit import called_by_kernel, kernel
from flickergen.sim.parallel import many_channels
from flickergen.sim.parallel.resonators import resonate, resonator_rows
from flickergen.sim.parallel.weighted import random_source
from flickergen.sim.vectors import Vector, aligned, join, load, store, unzip

Array = np.ndarray

_BLOCK = 16  # samples, whose draws fill whole words
_BATCH = 1024  # samples that stay in the cache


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
    """Eight totals plus their taps. `tables` is from `_tap_tables`, and reads the bytes from `first` on."""
    for j in range(len(tables)):
        eight = eight + load(tables, 8 * (256 * j + np.int64(octets[np.uint64(first + j)])), 8)
    return eight


@called_by_kernel
def pair_sums(first: Vector, second: Vector) -> Vector:
    evens, odds = unzip(first, second)
    return evens + odds


@called_by_kernel
def accumulate(
    four: Array, state: Array, u: Array, taps: Array, octets: Array, draw_bits: int, total: Array
) -> None:
    """Add four accumulators, and the taps, to `total`. `four` is one of `_accumulators_in_fours`.

    `state` has the accumulators, and then their next values. The difference is the core's step.
    """
    leak_shift, down, weight = load(four, 64, 4), load(four, 68, 4), load(four, 72, 4)
    down, weight = join(down, down), join(weight, weight)
    now, following = load(state, 0, 4), load(state, 4, 4)

    def two_samples(now: Vector, following: Vector, n: int) -> tuple[Vector, Vector, Vector]:
        third = following + load(four, 4 * u[n], 4) - (now >> leak_shift)
        fourth = third + load(four, 4 * u[n + 1], 4) - (following >> leak_shift)
        return (join(now, following) >> down) * weight, third, fourth

    for i in range(len(total) // 8):
        eight = with_taps(load(total, 8 * i, 8), taps, octets, i * draw_bits)
        a, now, following = two_samples(now, following, 8 * i)
        b, now, following = two_samples(now, following, 8 * i + 2)
        c, now, following = two_samples(now, following, 8 * i + 4)
        d, now, following = two_samples(now, following, 8 * i + 6)
        store(total, 8 * i, eight + pair_sums(pair_sums(a, b), pair_sums(c, d)))
    store(state, 0, join(now, following))


def run(
    octets: Array,
    draw_bits: int,
    fours: Array,
    taps: Array,
    resonators: Array,
    output: Array,
    work: Array,
    accumulators: Array,
    ringing: Array,
    samples: Array,
) -> None:
    """Fill `samples`. `octets` has their random bits, after those of the earlier draws that the taps read."""
    offset, guard_bits, least, most = output
    earlier, indexes = len(octets) - len(samples) * draw_bits // 8, np.empty(_BATCH, np.uint8)
    for start in range(0, len(samples), _BATCH):
        batch, bits = samples[start : start + _BATCH], octets[start * draw_bits // 8 :]
        u, total = indexes[: len(batch)], work[: len(batch)]
        total.fill(offset)
        if len(fours) or len(resonators):
            cut_indexes(bits[earlier:], draw_bits, u)
        for i in range(len(fours)):
            accumulate(fours[i], accumulators[i], u, taps[:0] if i else taps[:], bits, draw_bits, total)
        if not len(fours):
            for i in range(len(total) // 8):
                store(total, 8 * i, with_taps(load(total, 8 * i, 8), taps, bits, i * draw_bits))
        for r in range(len(resonators)):
            resonate(resonators[r], u, ringing[r], total)
        for n in range(len(batch)):  # >> would widen to 64 bits, and so halve the vectors
            batch[n] = min(max(np.right_shift(total[n], guard_bits), least), most)


class _FewChannels(model.BlockModel):
    def __init__(self, design: Design[Parameters], channels: range) -> None:
        super().__init__(len(channels), _BLOCK)
        p, word = design.parameters, many_channels.word_of(design.parameters)
        fours, count = _accumulators_in_fours(p, word), len(p.accumulators)
        output = np.array([p.offset, p.guard_bits, *p.sample_range], word)
        work = aligned(np.zeros(_BATCH, word))
        self._constants = p.draw_bits, fours, _tap_tables(p, word), resonator_rows(p), output, work
        self._draw_bits, self._channels = p.draw_bits, []
        for i, (values, steps) in enumerate(
            zip(*(part.T for part in start_state(design, channels)), strict=True)
        ):
            accumulators = np.zeros((2, 4 * len(fours)), word)
            accumulators[:, :count] = values[:count], (values + steps)[:count]
            self._channels.append(
                (
                    random_source(p, design.spec.seed, channels[i : i + 1]),
                    np.zeros(_earlier_bytes(p), np.uint8),
                    accumulators.reshape(2, -1, 4).transpose(1, 0, 2).copy(),
                    np.stack([values, values, steps], axis=-1)[count:, None].copy(),
                )
            )
        self.read(p.lead)

    def fill(self, outputs: Array) -> None:
        for row, (random, earlier, accumulators, ringing) in zip(outputs, self._channels, strict=True):
            fresh = random.read_words(len(row))[0].reshape(-1).view(np.uint8)
            octets = np.concatenate([earlier, fresh[: len(row) * self._draw_bits // 8]])
            kernel(run)(octets, *self._constants, accumulators, ringing, row)
            earlier[:] = octets[-len(earlier) :]


def Model(design: Design[Parameters], channels: range) -> model.Model:
    are_many = len(channels) >= many_channels.GROUP // 2
    return (many_channels.Model if are_many else _FewChannels)(design, channels)


def _accumulators_in_fours(p: Parameters, word: np.dtype) -> Array:
    """For each four, a column for each of them: its table, its leak shift, and its exponent.

    The exponent is a shift down and then a weight. Columns of zeros fill the last four.
    """
    columns = np.zeros((4 * math.ceil(len(p.accumulators) / 4), 2**INDEX_BITS + 3), word)
    for column, a in zip(columns, p.accumulators, strict=False):
        down = min(max(0, -a.exponent), 8 * word.itemsize - 1)
        column[:] = *a.table, a.leak_shift, down, 1 << max(0, a.exponent)
    return aligned(columns.reshape(-1, 4, columns.shape[1]).transpose(0, 2, 1))


def _earlier_bytes(p: Parameters) -> int:
    return math.ceil(p.lead * p.draw_bits / 8)


def _tap_tables(p: Parameters, word: np.dtype) -> Array:
    """tables[j, value] is what byte j adds to each of eight samples. Byte 0 is the first that is read."""
    earlier, values = _earlier_bytes(p), np.arange(256)
    tables, used = np.zeros((earlier + p.draw_bits, 256, 8), word), 0
    for tap in p.taps:
        entries = np.array(tap.table, word) << tap.exponent
        for sample in range(8):
            byte, bit = divmod(8 * earlier + (sample - tap.age) * p.draw_bits + INDEX_BITS * tap.source, 8)
            tables[byte, :, sample] += entries[values >> bit & 15]
            used = max(used, byte + 1)
    return aligned(tables[:used])
