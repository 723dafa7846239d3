"""The noise that rounding adds, and the variance of a density."""

import math

import numpy as np

# The error of rounding is a sawtooth. Its first eight harmonics are taken one by one, and the others in
# groups that each span a ratio of 1.6, up to the 47 millionth. A group has the sum of its members' variances.
_EDGES = np.concatenate([np.arange(0.5, 8), 8.5 * 1.6 ** np.arange(34)])
_HARMONICS = np.sqrt(np.ceil(_EDGES[:-1]) * np.floor(_EDGES[1:]))
_VARIANCES = np.where(_HARMONICS < 8.5, _HARMONICS**-2, -np.diff(1 / _EDGES)) / (2 * np.pi**2)


def difference_gain(cycles: np.ndarray) -> np.ndarray:
    """The power gain of taking each sample less the one before."""
    return 4 * np.sin(np.pi * cycles) ** 2


def rounding_density(cycles: np.ndarray, step_rms: float, dropped_bits: int) -> np.ndarray:
    """The one-sided density of the error from dropping low bits, in (kept LSBs)^2 per (cycle per sample).

    `step_rms` is how far the signal moves per sample, in kept LSBs. From about a half up, the error is
    white with a variance of 1/12. Below that it lingers: harmonic m of the sawtooth has the variance
    1 / (2 pi^2 m^2), and a correlation of exp(-2 pi^2 m^2 step^2) from one sample to the next.
    """
    decay = -np.expm1(-2 * (np.pi * _HARMONICS * step_rms) ** 2)
    slow = decay < 1 - 1e-6
    decay = decay[slow]
    chord = difference_gain(cycles[:, None])
    coloured = (decay * (2 - decay) / (decay**2 + (1 - decay) * chord)) @ _VARIANCES[slow]
    return 2 * (1 - 4.0**-dropped_bits) * (coloured + max(0.0, 1 / 12 - _VARIANCES[slow].sum()))


def quadrature(lowest_cycles: float, step: float = 0.25) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and weights with variance = weights @ density, for no corner below `lowest_cycles`.

    The grid is even in log tan(pi f), where a filter's density is smooth and dies out at both ends.
    """
    x = np.arange(math.log(math.pi * lowest_cycles) - 11, 11, step)
    return np.arctan(np.exp(x)) / np.pi, step / (2 * np.pi * np.cosh(x))


def quadrature_around(peaks: list[tuple[float, float]], taps: int) -> tuple[np.ndarray, np.ndarray]:
    """As `quadrature`, for a filter with this many taps whose poles have these (cycles, quality).

    An even grid would have to be as fine everywhere as the sharpest peak. This is Gauss-Legendre in pieces
    that shrink towards each.
    """
    lowest = min(cycles for cycles, _ in peaks) / 8
    edges = [np.linspace(0, 0.5, taps + 1), lowest * 3.0 ** np.arange(-math.log(2 * lowest, 3))]
    for cycles, quality in peaks:
        offsets = 4.0 ** np.arange(max(0, math.log(2 * quality, 4))) / (2 * quality)
        edges.append(cycles * np.exp(np.r_[-offsets, 0, offsets]))
    ends = np.unique(np.minimum(np.concatenate(edges), 0.5))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    halves = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()
