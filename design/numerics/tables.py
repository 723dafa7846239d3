"""Sixteen-entry tables that turn four random bits into a nearly Gaussian number.

An entry t stands for t + 1/2, and table[15 - u] = ~table[u]. A floor's error is symmetric about that
same half, so `table[u] - (accumulator >> k)` has no bias at all.
"""

import math

import numpy as np
from scipy import special

Table = tuple[int, ...]

INDEX_BITS = 4
# With their negatives, these have the variance, skew and kurtosis of a standard Gaussian.
LEVELS = np.array([0.0739, 0.2236, 0.3792, 0.546, 0.732, 0.9522, 1.2426, 2.1251])


def rounded_levels(rms: float) -> np.ndarray:
    """The upper half of a table with about this RMS, as the half-integers that it stands for."""
    return np.floor(rms * LEVELS) + 0.5


def table_of(upper_half: np.ndarray) -> Table:
    upper = [math.floor(value) for value in upper_half]
    return (*(~entry for entry in reversed(upper)), *upper)


def upper_half(table: Table) -> np.ndarray:
    return np.array(table[len(LEVELS) :]) + 0.5


def distance_from_gaussian(terms: np.ndarray, variance: float) -> tuple[float, float]:
    """The Kolmogorov distance and the excess kurtosis of a sum with this variance.

    Each row of `terms` is an independent term that takes its values, or their negatives, with equal
    chance. Whatever variance they leave comes from so many small terms that it is Gaussian.
    """
    terms = terms / math.sqrt(variance)
    shares = np.mean(terms**2, axis=1)
    kurtosis = float(np.sum(np.mean(terms**4, axis=1) - 3 * shares**2))
    largest = [row for row in np.argsort(-shares)[:24] if shares[row] > 1e-3]
    bins, per_sigma = 16384, 1024
    radians = 2 * np.pi * np.fft.rfftfreq(bins) * per_sigma
    characteristic = np.exp(-0.5 * max(0.0, 1 - shares[largest].sum()) * radians**2)
    for row in largest:
        chances = np.bincount(np.rint(terms[row] * per_sigma).astype(int) % bins, minlength=bins)
        characteristic *= np.fft.rfft(chances / terms.shape[1]).real
    cumulative = np.cumsum(np.fft.fftshift(np.fft.irfft(characteristic)))
    gaussian = special.ndtr((np.arange(bins) - bins / 2 + 0.5) / per_sigma)
    return float(np.abs(cumulative - gaussian).max()), kurtosis
