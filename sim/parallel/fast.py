"""The samples of model.py, fast.

An accumulator's next value needs its last, so one channel cannot be vectorised over time. In place of that,
four accumulators move side by side in one vector. While the processor waits for them it adds the taps: each
byte of random bits looks up what it gives to eight samples.
"""

import math

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.parallel.start import start_state
from flickergen.sim.jit import called_by_kernel, kernel
from flickergen.sim.model import BLOCK_STEP, BlockModel
from flickergen.sim.parallel.taps import DrawBytes, add_taps, cut_indexes, with_taps
from flickergen.sim.vectors import Vector, aligned, empty_aligned, join, load, store, unzip

Array = np.ndarray

_BATCH = 1024  # samples that stay in the cache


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
    leak_shift, down, weight = load(four[16], 0, 4), load(four[17], 0, 4), load(four[18], 0, 4)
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


@called_by_kernel
def saturate(total: Array, guard_bits: int, least: int, most: int, samples: Array) -> None:
    for n in range(len(samples)):  # >> would widen to 64 bits, and so halve the vectors
        samples[n] = min(max(np.right_shift(total[n], guard_bits), least), most)


@called_by_kernel
def resonate(resonator: Array, state: Array, u: Array, total: Array) -> None:
    """`resonator` is a row of `_resonator_rows`."""
    spring_shift, speed_shift, trim_shift, trim_sign, damping_shift, up, down = resonator[:7]
    position_table, velocity_table = resonator[7:23], resonator[23:]
    position_before, position, velocity = state
    for n in range(len(total)):
        total[n] += (position_before >> down) << up
        push = position_table[u[n]] + (velocity >> speed_shift) + trim_sign * (velocity >> trim_shift)
        pull = velocity_table[u[n]] - (position >> spring_shift) - (velocity >> damping_shift)
        position_before, position, velocity = position, position + push, velocity + pull
    state[0], state[1], state[2] = position_before, position, velocity


def run(
    draw_bits: int,
    fours: Array,
    taps: Array,
    resonators: Array,
    output: Array,
    work: Array,
    accumulators: Array,
    ringing: Array,
    octets: Array,
    samples: Array,
) -> None:
    """Fill `samples`. `octets` has their random bits, after those of the earlier draws that the taps read.

    The last four arguments have a row for each channel.
    """
    (offset, guard_bits, least, most), count = output, samples.shape[1]
    earlier, indexes = octets.shape[1] - count * draw_bits // 8, np.empty(_BATCH, np.uint8)
    for c in range(len(samples)):
        for start in range(0, count, _BATCH):
            batch, bits = samples[c, start : start + _BATCH], octets[c, start * draw_bits // 8 :]
            u, total = indexes[: len(batch)], work[: len(batch)]
            total.fill(offset)
            if len(fours) or len(resonators):
                cut_indexes(bits[earlier:], draw_bits, u)
            for i in range(len(fours)):
                accumulate(
                    fours[i], accumulators[c, i], u, taps[: 0 if i else len(taps)], bits, draw_bits, total
                )
            if not len(fours):
                add_taps(taps, bits, draw_bits, total)
            for r in range(len(resonators)):
                resonate(resonators[r], ringing[c, r], u, total)
            saturate(total, guard_bits, least, most, batch)


class Model(BlockModel):
    def __init__(self, design: Design[Parameters], channels: range) -> None:
        super().__init__(len(channels), BLOCK_STEP)
        p = design.parameters
        widest = max([p.sum_bits] + [a.width for a in p.accumulators])
        word = np.dtype(np.int32 if widest <= 32 else np.int64)
        fours, count = _accumulators_in_fours(p, word), len(p.accumulators)
        output = np.array([p.offset, p.guard_bits, *p.sample_range], word)
        self._draws = DrawBytes(p, p.lead, design.spec.seed, channels)
        scaled = (((t.source, t.age), tuple(entry << t.exponent for entry in t.table)) for t in p.taps)
        taps = self._draws.tap_tables(scaled, word)
        work = empty_aligned((_BATCH,), word)
        self._constants = p.draw_bits, fours, taps, _resonator_rows(p), output, work

        values, steps = (part.T for part in start_state(design, channels))
        pairs = np.zeros((len(channels), 2, 4 * len(fours)), word)
        pairs[:, 0, :count], pairs[:, 1, :count] = values[:, :count], (values + steps)[:, :count]
        self._accumulators = pairs.reshape(len(channels), 2, len(fours), 4).transpose(0, 2, 1, 3).copy()
        self._ringing = np.stack([values, values, steps], axis=-1)[:, count:].copy()
        self.read(p.lead)

    def fill(self, outputs: Array) -> None:
        octets = self._draws.read(outputs.shape[1])
        kernel(run)(*self._constants, self._accumulators, self._ringing, octets, outputs)


def _resonator_rows(p: Parameters) -> Array:
    """For each resonator: its shifts and the sign of its trim, its exponent up or down, and its tables."""
    rows = np.zeros((len(p.all_resonators), 7 + 2 * 2**INDEX_BITS), np.int64)
    for row, r in zip(rows, p.all_resonators, strict=True):
        t = r.tuning
        row[:5] = t.spring_shift, t.speed_shift, t.speed_shift + abs(t.trim), np.sign(t.trim), t.damping_shift
        row[5:] = max(0, r.exponent), max(0, -r.exponent), *r.position_table, *r.velocity_table
    return rows


def _accumulators_in_fours(p: Parameters, word: np.dtype) -> Array:
    """For each four, a column for each of them: its table, its leak shift, and its exponent.

    The exponent is a shift down and then a weight. Columns of zeros fill the last four.
    """
    columns = np.zeros((4 * math.ceil(len(p.accumulators) / 4), 2**INDEX_BITS + 3), word)
    for column, a in zip(columns, p.accumulators, strict=False):
        down = min(max(0, -a.exponent), 8 * word.itemsize - 1)
        column[:] = *a.table, a.leak_shift, down, 1 << max(0, a.exponent)
    return aligned(columns.reshape(-1, 4, columns.shape[1]).transpose(0, 2, 1))
