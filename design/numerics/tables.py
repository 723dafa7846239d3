"""Sixteen-entry tables that turn four random bits into a nearly Gaussian number.

An entry t stands for t + 1/2, so 3 and -4 stand for 3.5 and -3.5. The lower half of a table is the upper
half inverted and reversed, so the entries average -1/2. A right shift rounds down, which takes away 1/2 on
average too. The two cancel, and `table[u] - (accumulator >> k)` has no bias.

Frozen: saved designs depend on it.
"""

import itertools
import math
from functools import cache

import numpy as np

from flickergen.design.numerics.exceedance import gaussian_exceedance

Table = tuple[int, ...]

INDEX_BITS = 4
# With their negatives, these have the variance, skew and kurtosis of a standard Gaussian.
LEVELS = np.array([0.0739, 0.2236, 0.3792, 0.546, 0.732, 0.9522, 1.2426, 2.1251])
NUDGES = np.array(list(itertools.product((0, -1, 1), repeat=len(LEVELS))))
"""Every way to move the entries of half a table by at most one."""
_UP_OR_DOWN = np.array(list(itertools.product((0, 1), repeat=len(LEVELS))))
_GAIN_WEIGHT = 100  # an error in gain adds to the signal itself, and so does this much more harm than noise
_BINS, _BINS_PER_SIGMA = 16384, 1024  # a sum's distribution is found by FFT, out to 8 sigma


def rounded_levels(rms: float) -> np.ndarray:
    """The upper half of a table with about this RMS, as the half-integers that it stands for.

    Each entry is rounded up or down, whichever way keeps the table's gain on the levels. What is left of
    the error is uncorrelated with them, so even a table of one or two bits has nearly the right gain.
    """
    wanted = rms * LEVELS
    choices = np.floor(wanted - 0.5) + 0.5 + _UP_OR_DOWN
    errors = choices - wanted
    return choices[
        np.argmin(np.mean(errors**2, axis=1) + _GAIN_WEIGHT * np.mean(errors * LEVELS, axis=1) ** 2)
    ]


def table_of(upper_half: np.ndarray) -> Table:
    upper = [math.floor(value) for value in upper_half]
    return (*(~entry for entry in reversed(upper)), *upper)


def upper_half(table: Table) -> np.ndarray:
    return np.array(table[len(LEVELS) :]) + 0.5


def distance_from_gaussian(
    terms: np.ndarray, variance: float, chances: np.ndarray | None = None
) -> tuple[float, float]:
    """The Kolmogorov distance and the excess kurtosis of a sum with this variance.

    Each row of `terms` is an independent term that takes its values, or their negatives, with these
    `chances`, or else with equal ones. Whatever variance they leave comes from so many small terms that it
    is Gaussian.
    """
    terms = terms / math.sqrt(variance)
    chances = np.full(terms.shape[1], 1 / terms.shape[1]) if chances is None else chances
    shares = terms**2 @ chances
    kurtosis = float(np.sum(terms**4 @ chances - 3 * shares**2))
    largest = [row for row in np.argsort(-shares)[:24] if shares[row] > 1e-3]
    radians = 2 * np.pi * np.fft.rfftfreq(_BINS) * _BINS_PER_SIGMA
    characteristic = np.exp(-0.5 * max(0.0, 1 - shares[largest].sum()) * radians**2)
    for row in largest:
        bins = np.rint(terms[row] * _BINS_PER_SIGMA).astype(int) % _BINS
        characteristic *= np.fft.rfft(np.bincount(bins, chances, minlength=_BINS)).real
    above = np.cumsum(np.fft.irfft(characteristic)[_BINS // 2 : 0 : -1])[::-1]
    return float(np.abs(above - _gaussian_above_each_bin()).max()), kurtosis


@cache
def _gaussian_above_each_bin() -> np.ndarray:
    return gaussian_exceedance((np.arange(_BINS // 2) + 0.5) / _BINS_PER_SIGMA) / 2
