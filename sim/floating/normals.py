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
from flickergen.sim.jit import kernel

_TAIL = 3.6541528853610088  # where 256 layers of equal area close at the top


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


def fill(states: np.ndarray, widths: np.ndarray, heights: np.ndarray, draws: np.ndarray) -> None:
    """Fill each row of `draws` from that row of `states`, which holds SFC64's a, b, c and counter.

    A word's low byte picks a layer, and its top 53 bits a place across it. A place that lies under the layer
    above is accepted at once. Any other is in the tail or in a wedge, and is tested against the curve.
    """
    u64 = np.uint64

    def split_mix(counter: np.uint64, step: int) -> np.uint64:
        z = counter + u64(step) * u64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
        return z ^ (z >> u64(31))

    def uniform(word: np.uint64) -> float:
        return (np.int64(word >> u64(11)) + 1) * 2.0**-53

    def across(word: np.uint64) -> float:
        return (np.int64(word >> u64(11)) - (1 << 52)) * 2.0**-52 * widths[word & u64(255)]

    for channel in range(len(draws)):
        a, b, c, counter = states[channel, 0], states[channel, 1], states[channel, 2], states[channel, 3]
        row = draws[channel]
        for n in range(len(row)):
            word = a + b + counter
            a, b, c = b ^ (b >> u64(11)), c + (c << u64(3)), ((c << u64(24)) | (c >> u64(40))) + word
            counter += u64(1)
            x, layer, spent = across(word), word & u64(255), 0
            while abs(x) >= widths[layer + u64(1)]:
                first, second = split_mix(word, spent + 1), split_mix(word, spent + 2)
                spent += 2
                if layer == 0:
                    beyond = -math.log(uniform(first)) / widths[1]
                    if beyond * beyond < -2 * math.log(uniform(second)):
                        x = math.copysign(widths[1] + beyond, x)
                        break
                else:
                    foot, top = heights[layer], heights[layer + u64(1)]
                    if foot + (top - foot) * uniform(first) < math.exp(-x * x / 2):
                        break
                    x, layer = across(second), second & u64(255)
            row[n] = x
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
        return self.read_into(np.empty((len(self._states), count)))

    def read_into(self, draws: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            kernel(fill, self._compiled)(self._states, *ziggurat(), draws)
        return draws
