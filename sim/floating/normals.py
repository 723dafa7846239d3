"""The Gaussian source, pinned here because numpy's Generator may change its streams.

Each draw takes one word of Doty-Humphrey's SFC64 through Marsaglia and Tsang's ziggurat of 256 layers.
The 1.5% of draws that need more bits take them from a SplitMix64 seeded with that word. So the last bit
of another machine's exp or log could change one draw, but never the draws after it.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from flickergen.design.numerics.stationary import hashed_bytes
from flickergen.sim.jit import called_by_kernel, kernel

_TAIL = 3.6541528853610088  # where 256 layers of equal area close at the top
_BATCH = 2048
u64 = np.uint64


@cache
def ziggurat() -> tuple[np.ndarray, np.ndarray]:
    """Each layer's width, and exp(-x^2 / 2) there. The base layer's width stands for the tail's area too."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths, heights = [area / height, _TAIL], [0.0, height]
    for _ in range(254):
        heights.append(heights[-1] + area / widths[-1])
        widths.append(math.sqrt(-2 * math.log(heights[-1])))
    return np.array([*widths, 0.0]), np.array([*heights, 1.0])


@called_by_kernel
def split_mix(counter: np.uint64, step: int) -> np.uint64:
    z = counter + u64(step) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@called_by_kernel
def uniform(word: np.uint64) -> float:
    return (np.int64(word >> u64(11)) + 1) * 2.0**-53


@called_by_kernel
def across(word: np.uint64, widths: np.ndarray) -> float:
    """A word's low byte picks a layer, and its top 53 bits a place across it."""
    return (np.int64(word >> u64(11)) - (1 << 52)) * 2.0**-52 * widths[word & u64(255)]


@called_by_kernel
def settle(word: np.uint64, widths: np.ndarray, heights: np.ndarray) -> float:
    """A place beyond the layer above is in the tail or in a wedge, and is tested against the curve."""
    x, layer, spent = across(word, widths), word & u64(255), 0
    while abs(x) >= widths[layer + u64(1)]:
        first, second = split_mix(word, spent + 1), split_mix(word, spent + 2)
        spent += 2
        if layer == 0:
            beyond = -math.log(uniform(first)) / widths[1]
            if beyond * beyond < -2 * math.log(uniform(second)):
                return math.copysign(widths[1] + beyond, x)
        else:
            foot, top = heights[layer], heights[layer + u64(1)]
            if foot + (top - foot) * uniform(first) < math.exp(-x * x / 2):
                return x
            x, layer = across(second, widths), second & u64(255)
    return x


def fill(
    states: np.ndarray, widths: np.ndarray, heights: np.ndarray, counts: np.ndarray, draws: np.ndarray
) -> None:
    """Put so many draws into each row from that row of `states`, which holds SFC64's a, b, c and counter.

    The few draws that are not accepted at once are settled after each batch, which keeps the main loop short.
    """
    places, words = np.empty(_BATCH, np.uint64), np.empty(_BATCH, np.uint64)
    for channel in range(len(draws)):
        a, b, c, counter = states[channel, 0], states[channel, 1], states[channel, 2], states[channel, 3]
        for start in range(0, counts[channel], _BATCH):
            batch, doubtful = draws[channel, start : min(start + _BATCH, counts[channel])], u64(0)
            for n in range(len(batch)):
                word = a + b + counter
                a, b, c = b ^ (b >> u64(11)), c + (c << u64(3)), ((c << u64(24)) | (c >> u64(40))) + word
                counter += u64(1)
                batch[n] = x = across(word, widths)
                if abs(x) >= widths[(word & u64(255)) + u64(1)]:
                    places[doubtful], words[doubtful] = n, word
                    doubtful += u64(1)
            for i in range(doubtful):
                batch[places[i]] = settle(words[i], widths, heights)
        states[channel, 0], states[channel, 1], states[channel, 2], states[channel, 3] = a, b, c, counter


class Normals:
    """Standard normal draws. Each channel has a stream for each name, which no other channel changes."""

    def __init__(
        self, seed: int, channels: range, compiled: bool = True, names: Sequence[str] = ("normals",)
    ) -> None:
        keys = b"".join(hashed_bytes(name, seed, channel, 32) for channel in channels for name in names)
        self._states = np.frombuffer(keys, "<u8").astype(np.uint64).reshape(-1, 4)
        self._compiled = compiled

    def read(self, count: int) -> np.ndarray:
        """The next draws, of shape (channels * names, count)."""
        return self.read_into(np.empty((len(self._states), count)), np.full(len(self._states), count))

    def read_into(self, draws: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Each stream fills the start of its row, with its own count of draws."""
        with np.errstate(over="ignore"):
            kernel(fill, self._compiled)(self._states, *ziggurat(), counts, draws)
        return draws
