"""The samples of model.py for many channels, which run side by side in a vector's elements.

It works term by term over a batch of samples, in loops that a compiler can vectorise. Arrays are flat: sample
n of channel c is at n * GROUP + c.
"""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.parallel.start import start_state
from flickergen.sim.jit import called_by_kernel, kernel
from flickergen.sim.parallel.resonators import resonate, resonator_rows
from flickergen.sim.parallel.weighted import random_source
from flickergen.sim.vectors import aligned

# numba would widen << and >> to 64 bits, and so halve the vectors.
shift_left, shift_right = np.left_shift, np.right_shift
Array = np.ndarray

GROUP = 64  # channels
_BATCH = 2048  # values that stay in the cache
_CHUNK = 1 << 13  # samples whose random bits are made at once


@called_by_kernel
def cut_nibbles(random_words: Array, first: int, stride: int, u: Array) -> None:
    """u[n, c] is nibble first + n * stride of channel c's random bits."""
    rows = len(u) // GROUP
    for n in range(rows):
        nibble = first + n * stride
        word, place = np.uint64(nibble >> 4), np.uint64(4 * (nibble & 15))
        for c in range(GROUP):
            u[n * GROUP + c] = random_words[word, c] >> place & np.uint64(15)


@called_by_kernel
def look_up(table: Array, u: Array, found: Array) -> None:
    """found = table[u], by choices that work on whole vectors. table[15 - u] is ~table[u]."""
    a, b, c, d, e, f, g, h = table[:8]
    for i in range(len(u)):
        x = ~u[i] if u[i] & 8 else u[i]
        low = (d if x & 1 else c) if x & 2 else (b if x & 1 else a)
        high = (h if x & 1 else g) if x & 2 else (f if x & 1 else e)
        entry = high if x & 4 else low
        found[i] = ~entry if u[i] & 8 else entry


@called_by_kernel
def accumulate(term: Array, packed: Array, values: Array, total: Array) -> None:
    """`values` begins with the accumulator's next two values, whose difference is the core's step."""
    _, _, above, below, up, down, leak_shift = term
    for i in range(len(total)):
        entry, now = shift_right(shift_left(packed[i], above), below), values[i]
        values[i + 2 * GROUP] = values[i + GROUP] + entry - shift_right(now, leak_shift)
        total[i] += shift_left(shift_right(now, down), up)


@called_by_kernel
def add_tap(term: Array, packed: Array, total: Array) -> None:
    _, _, above, below, up, _, _ = term
    for i in range(len(total)):
        total[i] += shift_left(shift_right(shift_left(packed[i], above), below), up)


def run(
    random_words: Array,
    first_nibble: int,
    sources: Array,
    tables: Array,
    terms: Array,
    output: Array,
    resonators: Array,
    work: Array,
    past: Array,
    ringing: Array,
    samples: Array,
) -> None:
    """Fill `samples`. `past` has a row for each table's latest entries, then each accumulator's values.

    `work` has the same rows with room for a batch, and two more. `ringing` has each resonator's state.
    """
    offset, guard_bits, least, most = output
    history, stride = past.shape[1], sources[-1] + 1 if len(sources) else 1
    rows, draws, totals = work[:-2], work[-2], work[-1]
    rows[:, :history] = past
    for start in range(0, len(samples), _BATCH):
        sample = samples[start : start + _BATCH]
        u, total = draws[: len(sample)], totals[: len(sample)]
        first, source = first_nibble + start // GROUP * stride, 0
        cut_nibbles(random_words, first, stride, u)
        total.fill(offset)
        for r in range(len(resonators)):
            resonate(resonators[r], u, ringing[r], total)
        for t in range(len(tables)):
            if sources[t] != source:
                source = sources[t]
                cut_nibbles(random_words, first + source, stride, u)
            look_up(tables[t], u, rows[t][history:])
        for t, term in enumerate(terms):
            packed = rows[term[0]][history - term[1] * GROUP :]
            if len(tables) + t < len(rows):
                accumulate(term, packed, rows[len(tables) + t], total)
            else:
                add_tap(term, packed, total)
        for i in range(len(sample)):
            sample[i] = min(max(shift_right(total[i], guard_bits), least), most)
        for r in range(len(rows)):
            kept, latest = rows[r], rows[r][len(sample) :]
            for i in range(history):
                kept[i] = latest[i]
    past[:] = rows[:, :history]


class Model:
    def __init__(self, design: Design[Parameters], channels: range) -> None:
        p = design.parameters
        self._run, self._channels, word = kernel(run), len(channels), word_of(p)
        sources, tables, terms = _pack_tables(p, word)
        output = np.array([p.offset, p.guard_bits, *p.sample_range], word)
        count = len(p.accumulators)
        work = aligned(np.zeros((len(tables) + count + 2, p.lead * GROUP + _BATCH), word))
        self._constants = sources, tables, terms, output, resonator_rows(p), work
        self._groups = []
        for first in range(0, len(channels), GROUP):
            group = range(channels[first], channels[first] + GROUP)
            past = np.zeros((len(tables) + count, p.lead, GROUP), word)
            values, steps = start_state(design, group)
            past[len(tables) :, 0], past[len(tables) :, 1] = values[:count], (values + steps)[:count]
            ringing = np.stack([values, values, steps], axis=-1)[count:]
            random = random_source(p, design.spec.seed, group)
            self._groups.append((first, random, past.reshape(len(past), p.lead * GROUP), ringing))
        self.read(p.lead)

    def read(self, count: int) -> np.ndarray:
        samples = np.empty((count, self._channels), np.int32)
        direct = self._channels == GROUP
        spare = np.empty((0 if direct else min(count, _CHUNK), GROUP), np.int32)
        for start in range(0, count, _CHUNK):
            for first, random, past, ringing in self._groups:
                chunk = samples[start : start + _CHUNK, first : first + GROUP]
                block = chunk if direct else spare[: len(chunk)]
                words, first_bit = random.read_words(len(chunk))
                self._run(words, first_bit // INDEX_BITS, *self._constants, past, ringing, block.reshape(-1))
                if not direct:
                    chunk[:] = block[:, : chunk.shape[1]]
        return samples


def word_of(p: Parameters) -> np.dtype:
    """The narrower of the two types that holds the accumulators and the sum."""
    return np.dtype(np.int32 if max([p.sum_bits] + [a.width for a in p.accumulators]) <= 32 else np.int64)


def _pack_tables(p: Parameters, word: np.dtype) -> tuple[Array, Array, Array]:
    """Tables side by side in words, so that one look-up serves several terms.

    Gives each packed table's source, the packed tables, and a row for each term: its packed table, its
    age, the shifts left and right that cut its entry out, its exponent as a shift up or down, and its
    leak shift.
    """
    word_bits = 8 * word.itemsize
    sources: list[int] = []
    tables: list[np.ndarray] = []
    terms, used = [], 0
    timing = [(0, 0, a.leak_shift) for a in p.accumulators] + [(tap.source, tap.age, 0) for tap in p.taps]
    for term, (source, age, leak_shift) in zip(p.terms, timing, strict=True):
        bits = max(max(term.table), ~min(term.table)).bit_length() + 1
        if sources[-1:] != [source] or used + bits > word_bits:
            sources, tables, used = [*sources, source], [*tables, np.zeros(len(term.table), np.int64)], 0
        tables[-1] |= np.array(term.table) % 2**bits << used
        up, down = max(0, term.exponent), min(max(0, -term.exponent), word_bits - 1)
        terms.append((len(tables) - 1, age, word_bits - used - bits, word_bits - bits, up, down, leak_shift))
        used += bits
    packed = np.array(tables).astype(word).reshape(-1, 2**INDEX_BITS)
    return np.array(sources, np.int64), packed, np.array(terms, word).reshape(-1, 7)
