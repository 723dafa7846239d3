"""The samples of model.py, fast.

A row makes a whole block of samples at a time, from half a block of the row below. So the lower rows run
ahead, which changes nothing, since none depends on a row above it. Samples are held in doubles, in which the
interpolator's sums of up to 47 bits are exact.
"""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics import lfsr
from flickergen.design.octaves.halfband import COEFFICIENTS, COPY, FRACTION_BITS, WINDOW
from flickergen.design.octaves.parameters import Parameters, Row
from flickergen.design.octaves.start import EXPONENTS, start_state
from flickergen.sim.jit import called_by_kernel, kernel
from flickergen.sim.model import BlockModel
from flickergen.sim.vectors import aligned, load, store, unzip

Array = np.ndarray

_DEGREE, _TAPS = EXPONENTS[0], EXPONENTS[1:]
_WEIGHTS = tuple(c / 2**FRACTION_BITS for c in COEFFICIENTS)
_BLOCK, _SMALL_BLOCK = 1024, 64  # samples. Each row of each channel holds one
_MOST_CHANNELS_OF_LARGE_BLOCKS = 256


@called_by_kernel
def advance(octets: Array) -> None:
    """Move on by a block. As p(x)^8 = p(x^8), whole bytes of the sequence obey the recurrence of its bits."""
    spent = len(octets) - _DEGREE
    for i in range(_DEGREE):
        octets[i] = octets[np.uint64(spent + i)]
    a, b, c, d = _TAPS
    for i in range(0, spent, 8):
        fresh = (
            load(octets, i + a, 8) ^ load(octets, i + b, 8) ^ load(octets, i + c, 8) ^ load(octets, i + d, 8)
        )
        store(octets, i + _DEGREE, fresh)


@called_by_kernel
def filter_row(tables: Array, octets: Array, places: Array, evens: Array, odds: Array) -> None:
    """Eight samples are the sum of one vector for each byte that reaches them. `tables` is from `_tables`."""
    for i in range(len(places)):
        places[i] = int(octets[i]) * tables[0].size
    for i in range(len(evens) // 8):
        early, late = load(tables, places[2 * i], 8), load(tables, places[2 * i + 1], 8)
        for first in range(tables.shape[1] // 4):
            for k in range(1, 5):  # a known count is unrolled
                j = 4 * first + k
                early = early + load(tables, places[np.uint64(2 * i + j)] + 8 * j, 8)
                late = late + load(tables, places[np.uint64(2 * i + j + 1)] + 8 * j, 8)
        even, odd = unzip(early, late)
        store(evens, 8 * i, even)
        store(odds, 8 * i, odd)


@called_by_kernel
def interpolate(below: Array, midpoints: Array) -> None:
    """Not yet rounded. Sixteen at a time share most of their loads."""
    for m in range(0, len(midpoints), 16):
        total = (load(below, m + COPY, 16) + load(below, m + COPY + 1, 16)) * _WEIGHTS[0]
        for k in range(1, WINDOW // 2):
            total = total + (load(below, m + COPY - k, 16) + load(below, m + COPY + 1 + k, 16)) * _WEIGHTS[k]
        store(midpoints, m, total)


@called_by_kernel
def add_below(
    evens: Array, odds: Array, scale: float, midpoints: Array, copies: Array, most: float, samples: Array
) -> None:
    least = -most - 1
    for m in range(len(midpoints)):
        midpoint = clamp(np.floor(midpoints[m] + 0.5), least, most)
        even, odd = evens[m] * scale + midpoint, odds[m] * scale + copies[m]
        samples[2 * m], samples[2 * m + 1] = clamp(even, least, most), clamp(odd, least, most)


@called_by_kernel
def clamp(value: float, least: float, most: float) -> float:
    """min and max would look out for NaN, which takes time."""
    value = value if value > least else least
    return value if value < most else most


def run(
    tables: Array,
    scales: Array,
    most: float,
    output_scale: float,
    limit: float,
    places: Array,
    evens: Array,
    odds: Array,
    midpoints: Array,
    lfsrs: Array,
    rows: Array,
    first_block: int,
    outputs: Array,
) -> None:
    """Fill `outputs` with whole blocks. `rows[channel, r]` has a window, then row r's last block."""
    size = 2 * len(midpoints)
    for channel in range(len(outputs)):
        for start in range(0, outputs.shape[1], size):
            block = first_block + start // size
            for r in range(len(tables) - 1, -1, -1):
                if block & ((1 << r) - 1):
                    continue
                row, below = rows[channel, r], rows[channel, r + 1, (block >> r & 1) * size // 2 :]
                for k in range(WINDOW):
                    row[k] = row[size + k]
                filter_row(tables[r], lfsrs[channel, r], places, evens, odds)
                advance(lfsrs[channel, r])
                interpolate(below, midpoints)
                add_below(evens, odds, scales[r], midpoints, below[COPY + 1 :], most, row[WINDOW:])
            top, out = rows[channel, 0, WINDOW:], outputs[channel, start:]
            for n in range(size):
                out[n] = np.int32(clamp(np.rint(top[n] * output_scale), -limit, limit))


class Model(BlockModel):
    def __init__(self, design: Design[Parameters], channels: range) -> None:
        p = design.parameters
        size = _BLOCK if len(channels) <= _MOST_CHANNELS_OF_LARGE_BLOCKS else _SMALL_BLOCK
        super().__init__(len(channels), size)
        used, start = len(p.used_rows), start_state(design, channels)
        self._constants = (
            aligned(np.array([_tables(row) for row in p.used_rows], np.int32)),
            np.array([2.0**row.shift for row in p.used_rows]),
            2.0 ** (p.size.word_bits - 1) - 1,
            2.0**-p.size.fraction_bits,
            float(p.peak),
            np.zeros((size + p.size.taps) // 8, np.int32),
            *aligned(np.zeros((2, size // 2), np.int32)),
            aligned(np.zeros(size // 2)),
        )
        self._lfsrs = _first_octets(start.lfsr[:, :used], _DEGREE + size // 8)
        self._rows = aligned(np.zeros((len(channels), used + 1, WINDOW + size)))  # the last stays zero
        self._rows[:, :used, size:] = start.window[:, :used]
        self._size, self._blocks = size, 0

    def fill(self, outputs: Array) -> None:
        kernel(run)(*self._constants, self._lfsrs, self._rows, self._blocks, outputs)
        self._blocks += outputs.shape[1] // self._size


def _tables(row: Row) -> Array:
    """tables[value, j, n] is what byte j adds to sample n. There, its bit b meets tap 8 j + b - n."""
    padded = np.pad(row.taps, 8)
    met = padded[8 + np.arange(len(row.taps) + 8)[:, None] - np.arange(8)]
    signs = 2 * (np.arange(256)[:, None] >> np.arange(8) & 1) - 1
    return (signs @ met.reshape(-1, 8, 8)).transpose(1, 0, 2)


def _first_octets(registers: Array, count: int) -> Array:
    """So many bytes of each sequence, whose first bits lie along the last axis."""
    packed = np.packbits(registers[..., :_DEGREE], axis=-1, bitorder="little")
    states = (int.from_bytes(each.tobytes(), "little") for each in packed.reshape(-1, packed.shape[-1]))
    octets = b"".join(lfsr.extend(state, EXPONENTS, 8 * count).to_bytes(count, "little") for state in states)
    return np.frombuffer(octets, np.uint8).reshape(*packed.shape[:-1], count).copy()
