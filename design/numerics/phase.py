"""The phase of the filter that has a given magnitude and answers soonest."""

import math
from collections.abc import Callable

import numpy as np

_STEP = 0.01  # of the logarithm of the frequency
_MARGIN = 7.0  # of the same, at each end: the kernel has fallen to a thousandth there


def minimum_phase(density: Callable[[np.ndarray], np.ndarray], cycles: np.ndarray) -> np.ndarray:
    """In radians, for a density over cycles per sample that levels off towards 0 and 0.5.

    This is Bode's relation: the phase is the magnitude's slope on log-log axes, smoothed by the kernel
    log coth |x / 2|. It holds for a sampled filter on the axis x = log tan(pi f), where any number of decades
    costs little.
    """
    wanted = np.log(np.tan(np.pi * np.minimum(cycles, 0.4999)))
    x = np.arange(wanted.min() - _MARGIN, max(0, wanted.max()) + _MARGIN, _STEP)
    slopes = np.diff(np.log(density(np.arctan(np.exp(x)) / np.pi))) / (2 * _STEP)
    half = math.ceil(_MARGIN / _STEP)
    kernel = -np.log(np.tanh(np.abs(np.arange(-half, half) + 0.5) * _STEP / 2))
    smoothed = np.convolve(slopes, kernel / kernel.sum())[half - 1 :][: len(x)]
    return np.interp(wanted, x, np.pi / 2 * smoothed)
