"""What Welch's method reads from a known density.

A window blurs narrow lines, and leaks strong parts into weak ones. On a steep table that is many dB, so a
verdict compares a record with this reading, and not with the density itself.
"""

import math
from collections.abc import Callable

import numpy as np

from flickergen.analysis.spectrum.bins import Bins
from flickergen.analysis.spectrum.welch import ALIAS_GAIN

_CELLS_PER_BIN = 4
_NEAR_BINS = 3  # on each side. They hold all but 0.01% of the window's response
_FAR_BINS = 4096  # where that response is 225 dB down


def expected_reading(
    bins: Bins, density: Callable[[np.ndarray], np.ndarray], knots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each bin, the mean of what comes from nearby, and an estimate of what leaks in from afar.

    `density` is per (cycle per sample), and bends sharply only at the `knots`.
    """
    near, far = density(bins.cycles), np.zeros(len(bins.cycles))
    for window in np.unique(bins.window[bins.window > 0]):
        chosen = bins.window == window
        cycles = bins.cycles[chosen]
        # In units of the window's own bins, as far up as anything leaks from.
        places, top = cycles * window, min(window / 2, cycles[-1] * window + _FAR_BINS)
        power = _cell_powers(lambda at, w=window: density(at / w), knots * window, top)  # type: ignore[misc]
        near[chosen], far[chosen] = _nearby(power, places), _from_afar(power, places)
        if window > bins.window.min():
            far[chosen] += ALIAS_GAIN * near.max()
    return near, far


def _cell_powers(density: Callable[[np.ndarray], np.ndarray], knots: np.ndarray, top: float) -> np.ndarray:
    """The power in each quarter of a bin, however narrow the lines in it are."""
    edges = np.r_[1e-3, np.arange(1, math.ceil(top * _CELLS_PER_BIN) + 1) / _CELLS_PER_BIN]
    edges = np.union1d(edges, knots[(knots > edges[0]) & (knots < edges[-1])])
    # Removing a straight line takes away most of what lies under one bin.
    values = density(edges) * np.minimum(edges, 1) ** 4
    # Between two edges the density is taken as exponential, whose mean this is.
    rise = np.abs(np.diff(np.log(values))) + 1e-12
    pieces = np.diff(edges) * np.maximum(values[:-1], values[1:]) * -np.expm1(-rise) / rise
    return np.bincount((edges[:-1] * _CELLS_PER_BIN).astype(int), pieces)


def _nearby(power: np.ndarray, places: np.ndarray) -> np.ndarray:
    reach = _NEAR_BINS * _CELLS_PER_BIN
    cells = np.round(places * _CELLS_PER_BIN).astype(int)[:, None] + np.arange(-reach, reach)
    distance = (cells + 0.5) / _CELLS_PER_BIN - places[:, None]
    response = (np.sinc(distance) + (np.sinc(distance - 1) + np.sinc(distance + 1)) / 2) ** 2
    mirrored = np.pad(power, reach + 1, "symmetric")  # a density is even about 0 and half the rate
    return _CELLS_PER_BIN * np.sum(mirrored[cells + reach + 1] * response, axis=1) / response.sum(axis=1)


def _from_afar(power: np.ndarray, places: np.ndarray) -> np.ndarray:
    by_bin = np.bincount(np.arange(len(power)) // _CELLS_PER_BIN, power)
    reach = min(_FAR_BINS, len(by_bin))
    # Hann's sidelobes, at their mean height, from the middle of each bin to each bin's edge.
    distance = np.abs(np.arange(-reach, reach) + 0.5)
    response = np.where(distance > _NEAR_BINS, 1 / (3 * (np.pi * distance * (distance**2 - 1)) ** 2), 0)
    # Summed directly: an FFT's rounding would bury whatever is 150 dB down.
    leaked = np.convolve(by_bin, response)[reach - 1 :][: len(by_bin) + 1]
    return leaked[np.round(places).astype(int)] + by_bin.sum() * response[0] * (reach < len(by_bin))
