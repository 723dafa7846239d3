"""The samples of model.py, fast.

It works term by term over a block of samples, in loops that a compiler can
vectorise. Channels run side by side in lanes, and arrays are flat: sample n of lane c is at n * lanes + c.
"""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.parallel.start import start_state
from flickergen.sim.jit import called_by_kernel, kernel
from flickergen.sim.parallel.weighted import random_source

# numba would widen << and >> to 64 bits, and so halve the vector lanes.
shift_left, shift_right = np.left_shift, np.right_shift
Array = np.ndarray
Lanes = tuple[int, ...]
"""Only its length counts, which unlike a number is known when the loops are compiled."""

_LANES, _FEWEST_IN_LANES = 64, 32
_LINE_BYTES = 64  # a vector that straddles two cache lines takes twice as long
_BLOCK = 2048  # values that stay in the cache
_CHUNK = 1 << 19  # values whose random bits are made at once


@called_by_kernel
def cut_nibbles(random_words: Array, first: int, stride: int, lanes: Lanes, u: Array) -> None:
    """u[n, c] is nibble first + n * stride of lane c's random bits."""
    rows = len(u) // len(lanes)
    if len(lanes) == 1:
        octets = random_words.reshape(-1).view(np.uint8)[first >> 1 : (first + rows * stride >> 1) + 1]
        nibbles = np.empty(2 * len(octets), np.uint8)
        for i in range(len(octets)):
            nibbles[2 * i], nibbles[2 * i + 1] = octets[i] & 15, octets[i] >> 4
        wanted = nibbles[first & 1 :]
        for n in range(rows):
            u[n] = wanted[n] if stride == 1 else wanted[n * stride]
        return
    for n in range(rows):
        nibble = first + n * stride
        word, place = np.uint64(nibble >> 4), np.uint64(4 * (nibble & 15))
        for c in range(len(lanes)):
            u[n * len(lanes) + c] = random_words[word, c] >> place & np.uint64(15)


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
def accumulate(term: Array, packed: Array, lanes: Lanes, values: Array, total: Array) -> None:
    """`values` begins with the accumulator's next two values, whose difference is the core's step."""
    _, _, above, below, up, down, leak_shift = term
    one = len(lanes)
    if one > 1:
        for i in range(len(total)):
            entry, now = shift_right(shift_left(packed[i], above), below), values[i]
            values[i + 2 * one] = values[i + one] + entry - shift_right(now, leak_shift)
            total[i] += shift_left(shift_right(now, down), up)
        return
    # Alone, the recurrence cannot be vectorised, so all else is kept out of its loop.
    now, step, k = np.int64(values[0]), np.int64(values[1]) - values[0], np.int64(leak_shift) & 63
    for i in range(len(total)):
        values[i] = shift_right(shift_left(packed[i], above), below)
    for i in range(len(total)):
        values[i], now, step = now, now + step, values[i] - (now >> k)
    values[len(total)], values[len(total) + 1] = now, now + step
    for i in range(len(total)):
        total[i] += shift_left(shift_right(values[i], down), up)


@called_by_kernel
def add_tap(term: Array, packed: Array, total: Array) -> None:
    _, _, above, below, up, _, _ = term
    for i in range(len(total)):
        total[i] += shift_left(shift_right(shift_left(packed[i], above), below), up)


@called_by_kernel
def resonate(resonator: Array, u: Array, lanes: Lanes, state: Array, total: Array) -> None:
    """`resonator` is a row of `_resonator_rows`. `state` has three values for each lane.

    The sum takes the position of a sample ago, which lines it up with the accumulators.
    """
    spring_shift, speed_shift, trim_shift, trim_sign, damping_shift, up, down = resonator[:7]
    position_table, velocity_table = resonator[7:23], resonator[23:]
    for lane in range(len(lanes)):
        shown, position, velocity = state[lane]
        for i in range(lane, len(total), len(lanes)):
            total[i] += (shown >> down) << up
            push = position_table[u[i]] + (velocity >> speed_shift) + trim_sign * (velocity >> trim_shift)
            pull = velocity_table[u[i]] - (position >> spring_shift) - (velocity >> damping_shift)
            shown, position, velocity = position, position + push, velocity + pull
        state[lane, 0], state[lane, 1], state[lane, 2] = shown, position, velocity


def run(
    random_words: Array,
    first_nibble: int,
    lanes: Lanes,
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

    `work` has the same rows with room for a block, and two more. `ringing` has each resonator's state.
    """
    one, (offset, guard_bits, least, most) = len(lanes), output
    history, stride = past.shape[1], sources[-1] + 1 if len(sources) else 1
    rows, draws, totals = work[:-2], work[-2], work[-1]
    rows[:, :history] = past
    for start in range(0, len(samples), _BLOCK):
        sample = samples[start : start + _BLOCK]
        u, total = draws[: len(sample)], totals[: len(sample)]
        first, source = first_nibble + start // one * stride, 0
        cut_nibbles(random_words, first, stride, lanes, u)
        total.fill(offset)
        for r in range(len(resonators)):
            resonate(resonators[r], u, lanes, ringing[r], total)
        for t in range(len(tables)):
            if sources[t] != source:
                source = sources[t]
                cut_nibbles(random_words, first + source, stride, lanes, u)
            look_up(tables[t], u, rows[t][history:])
        for t, term in enumerate(terms):
            packed = rows[term[0]][history - term[1] * one :]
            if len(tables) + t < len(rows):
                accumulate(term, packed, lanes, rows[len(tables) + t], total)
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
        self._run, self._channels = kernel(run), len(channels)
        self._lanes = lanes = _LANES if len(channels) >= _FEWEST_IN_LANES else 1
        word = np.dtype(np.int32 if max([p.sum_bits] + [a.width for a in p.accumulators]) <= 32 else np.int64)
        sources, tables, terms = _pack_tables(p, word)
        output = np.array([p.offset, p.guard_bits, *p.sample_range], word)
        history = p.lead + -p.lead % max(1, _LINE_BYTES // word.itemsize // lanes)
        work = _aligned(len(tables) + len(p.accumulators) + 2, history * lanes + _BLOCK, word)
        self._constants = tuple(range(lanes)), sources, tables, terms, output, _resonator_rows(p), work
        self._groups = []
        for first in range(0, len(channels), lanes):
            group = range(channels[first], channels[first] + lanes)
            past = np.zeros((len(tables) + len(p.accumulators), history, lanes), word)
            values, steps = start_state(design, group)
            count = len(p.accumulators)
            past[len(tables) :, 0], past[len(tables) :, 1] = values[:count], (values + steps)[:count]
            ringing = np.stack([values, values, steps], axis=-1)[count:]
            random = random_source(p, design.spec.seed, group)
            self._groups.append((first, random, past.reshape(len(past), history * lanes), ringing))
        self.read(p.lead)

    def read(self, count: int) -> np.ndarray:
        samples = np.empty((count, self._channels), np.int32)
        rows = _CHUNK // self._lanes
        direct = self._channels == self._lanes
        spare = np.empty((0 if direct else min(count, rows), self._lanes), np.int32)
        for start in range(0, count, rows):
            for first, random, past, ringing in self._groups:
                chunk = samples[start : start + rows, first : first + self._lanes]
                block = chunk if direct else spare[: len(chunk)]
                words, first_bit = random.read_words(len(chunk))
                self._run(words, first_bit // INDEX_BITS, *self._constants, past, ringing, block.reshape(-1))
                if not direct:
                    chunk[:] = block[:, : chunk.shape[1]]
        return samples


def _aligned(rows: int, columns: int, word: np.dtype) -> Array:
    room = np.zeros(rows * columns + _LINE_BYTES, word)
    return room[-room.ctypes.data % _LINE_BYTES // word.itemsize :][: rows * columns].reshape(rows, -1)


def _resonator_rows(p: Parameters) -> Array:
    """For each resonator: its shifts and the sign of its trim, its exponent up or down, and its tables."""
    rows = np.zeros((len(p.all_resonators), 7 + 2 * 2**INDEX_BITS), np.int64)
    for row, r in zip(rows, p.all_resonators, strict=True):
        t = r.tuning
        row[:5] = t.spring_shift, t.speed_shift, t.speed_shift + abs(t.trim), np.sign(t.trim), t.damping_shift
        row[5:] = max(0, r.exponent), max(0, -r.exponent), *r.position_table, *r.velocity_table
    return rows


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
