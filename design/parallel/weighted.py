"""Draws with a Gaussian's tails, for `--tails`: the same sixteen-entry tables, read with weights.

Sixteen equally likely levels end at 2.1 sigma. Here they are evenly spaced out to 6.3 sigma, and each is as
likely as a Gaussian's density there. Such a draw has a Gaussian's moment generating function, but for what
lies beyond its last level, so a sum of a few has a Gaussian's tails.

A draw takes 30 random bits. The highest is its sign. The other 29 are a number, and the draw's magnitude,
0 to 7, is the count of thresholds that are above that number. Each source has an LFSR of its own: five
words of one LFSR that lie this close together would not be independent in their highest bits.

Frozen: saved designs depend on it.
"""

import numpy as np

from flickergen.design.numerics.stationary import hashed_bytes

Thresholds = tuple[int, ...]

WORD_BITS = 30  # the most that the LFSR makes in one step with one gate for each bit
NUMBER_BITS = WORD_BITS - 1
_SPACING = 0.8365  # in sigma: the outermost level then has the least chance that there is, 2^-29
_THRESHOLD_DIGITS = 11  # binary, from the highest 1: a comparison costs a LUT for every three


def chances(thresholds: Thresholds) -> np.ndarray:
    """Of each magnitude, from 0 to 7."""
    return -np.diff([2**NUMBER_BITS, *thresholds, 0]) / 2**NUMBER_BITS


def levels(thresholds: Thresholds) -> np.ndarray:
    """The evenly spaced magnitudes that have a variance of 1 with these probabilities."""
    halves = np.arange(len(thresholds) + 1) + 0.5
    return halves / np.sqrt(halves**2 @ chances(thresholds))


def _gaussian_thresholds() -> Thresholds:
    densities = np.exp(-0.5 * (_SPACING * np.arange(0.5, 8)) ** 2)
    at_least = np.cumsum(densities[::-1])[::-1][1:] / densities.sum() * 2**NUMBER_BITS
    steps = 2 ** np.maximum(0, np.ceil(np.log2(at_least)) - _THRESHOLD_DIGITS)
    return tuple(int(threshold) for threshold in np.rint(at_least / steps) * steps)


THRESHOLDS = _gaussian_thresholds()


def source_seed(seed: int, source: int) -> int:
    """The seed of a source's LFSR."""
    return seed if source == 0 else int.from_bytes(hashed_bytes("source", seed, source, 16), "little")
