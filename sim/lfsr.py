"""The random source: `draws_of` gives its draws one by one, and `Lfsr` gives the same ones in bulk.

Over GF(2), p(x)^64 = p(x^64), so whole 64-bit words of the sequence obey the same recurrence as its bits.
"""

from collections.abc import Iterator

import numpy as np

from flickergen.design.numerics import lfsr
from flickergen.sim.jit import called_by_kernel, kernel


def draws_of(exponents: lfsr.Exponents, bits: int, seed: int, channel: int) -> Iterator[int]:
    """The golden model of hdl/lfsr.py, with the same arguments."""
    (state,) = lfsr.start_states(exponents, seed, range(channel, channel + 1))
    while True:
        state, draw = divmod(lfsr.extend(state, exponents, exponents[0] + bits), 1 << bits)
        yield draw


def recur(words: np.ndarray, known: int, lags: tuple[int, ...]) -> None:
    """Fill `words` from index `known` on. A block no longer than the shortest lag can be vectorised."""
    a, b, c, d = lags
    for start in range(known, len(words), a):
        fresh = words[start : start + a]
        wa, wb, wc, wd = words[start - a :], words[start - b :], words[start - c :], words[start - d :]
        for i in range(len(fresh)):
            fresh[i] = wa[i] ^ wb[i] ^ wc[i] ^ wd[i]


@called_by_kernel
def bits_at(words: np.ndarray, channel: int, position: int, bits: int) -> np.uint64:
    """The shift up is in two parts, since one of 64 would be undefined."""
    word, down, one = np.uint64(position >> 6), np.uint64(position & 63), np.uint64(1)
    low, high = words[word, np.uint64(channel)], words[word + one, np.uint64(channel)]
    return (low >> down | high << one << np.uint64(63) - down) & ~np.uint64(0) >> np.uint64(64 - bits)


def unpack(words: np.ndarray, first_bit: int, bits: int, draws: np.ndarray) -> None:
    """Cut `draws` out of the words."""
    for n in range(draws.shape[0]):
        for channel in range(draws.shape[1]):
            draws[n, channel] = bits_at(words, channel, first_bit + n * bits, bits)


class Lfsr:
    """Fresh draws of `bits` bits (at most 64) for each of the channels.

    The other arguments are those of the hardware's Lfsr. With `compiled` false, it runs as plain Python.
    """

    def __init__(
        self, exponents: lfsr.Exponents, bits: int, seed: int, channels: range, compiled: bool = True
    ) -> None:
        self._degree, self._bits, self._compiled = exponents[0], bits, compiled
        self._lags = tuple((self._degree - tap) * len(channels) for tap in exponents[1:])
        self._words = np.empty((self._degree, len(channels)), np.uint64)
        for column, state in enumerate(lfsr.start_states(exponents, seed, channels)):
            sequence = lfsr.extend(state, exponents, 64 * self._degree)
            self._words[:, column] = np.frombuffer(sequence.to_bytes(8 * self._degree, "little"), "<u8")
        self._first_bit = 0

    def read_octets(self, count: int) -> np.ndarray:
        """The next draws as a row of bytes for each channel. Every read must end with a whole word."""
        words, _ = self.read_words(count)
        return np.ascontiguousarray(words[: -self._degree].T).view(np.uint8)

    def read_words(self, count: int) -> tuple[np.ndarray, int]:
        """The next `count` draws still packed: words of shape (some, channels), and the first bit's place."""
        first_bit = self._first_bit
        spent, self._first_bit = divmod(first_bit + count * self._bits, 64)
        words = np.empty((spent + self._degree, self._words.shape[1]), np.uint64)
        words[: self._degree] = self._words
        kernel(recur, self._compiled)(words.reshape(-1), self._words.size, self._lags)
        self._words = words[spent:].copy()
        return words, first_bit

    def read(self, count: int) -> np.ndarray:
        """The next draws, as uint64 of shape (count, channels)."""
        draws = np.empty((count, self._words.shape[1]), np.uint64)
        kernel(unpack, self._compiled)(*self.read_words(count), self._bits, draws)
        return draws
