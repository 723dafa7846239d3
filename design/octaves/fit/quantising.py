"""From real taps to a row's integers.

Each tap's rounding error is carried into the taps that are still to be rounded, which steers it away from the
frequencies where the row must be quiet. That is noise shaping, or Babai's nearest plane.
"""

import math

import numpy as np
from scipy import linalg

from flickergen.design.octaves.fit.row_densities import RowLimits
from flickergen.design.octaves.parameters import MOST_TAP, Row, Size

_LARGEST_TAP = MOST_TAP - 500  # leaves room for the errors that are carried
_USUAL_ERROR = 30  # of a response, in a tap's LSBs, at the frequencies to which the errors are steered
_IMAGE_WEIGHT = 0.02  # a row at its ceiling counts as much as this relative error


def quantised(weights: np.ndarray, limits: RowLimits, size: Size) -> Row:
    """The row nearest to `weights`, which are in the LSBs of its sample."""
    shift = min(size.most_shift, math.ceil(math.log2(max(1, np.abs(weights).max() / _LARGEST_TAP))))
    exact = weights / 2**shift
    (triangle,) = linalg.qr(_error_per_tap(exact, limits), mode="r")
    taps = exact.copy()
    for k in reversed(range(size.taps)):
        carried = triangle[k] @ (taps - exact) / triangle[k, k]
        taps[k] = min(MOST_TAP, max(-MOST_TAP, round(exact[k] - carried)))
    return Row(tuple(taps.astype(int).tolist()), shift)


def _error_per_tap(taps: np.ndarray, limits: RowLimits) -> np.ndarray:
    """The length of this matrix times the taps' errors measures the relative error of the output's density.

    An error e in a response t changes its power by 2 Re(t* e) + |e|^2. In the second term, one factor is
    taken to have its usual size, which makes the whole linear.
    """
    waves = np.exp(2j * np.pi * np.outer(limits.cycles, np.arange(len(taps))))
    in_phase = 2 * ((waves @ taps).conj()[:, None] * waves).real * limits.sensitivity[:, None]
    power = _USUAL_ERROR * waves * np.maximum(limits.sensitivity, _IMAGE_WEIGHT / limits.most)[:, None]
    return np.r_[in_phase, power.real, power.imag]
