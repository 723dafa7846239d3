"""The exact lines of a record that repeats. They need no window, and chance has next to no part in them."""

import numpy as np
from scipy import fft, ndimage

from flickergen.analysis.spectrum.bins import TINY, Bins

_REPEATING_SHARE = 0.99  # of the power, which all periods must have in common
_SMOOTH = 0.1  # the relative variance between neighbouring lines. Gaussian noise has 1
_SMOOTHEST = 1e-4
_NEIGHBOURS = 33
_MEDIAN_SQUARE = 0.455  # of a normal variable, as a share of its variance


class Periods:
    """Takes the whole periods of a record that should repeat every `period` samples."""

    def __init__(self, period: int) -> None:
        self._period, self._count = period, 0
        self._sum, self._power = np.zeros(period // 2 + 1, complex), np.zeros(period // 2 + 1)
        self._pending: list[np.ndarray] = []

    def add(self, block: np.ndarray) -> None:
        self._pending.append(block)
        if whole := sum(map(len, self._pending)) // self._period:
            data = np.concatenate(self._pending)
            self._pending = [data[whole * self._period :].copy()]
            spectra = fft.rfft(data[: whole * self._period].reshape(whole, self._period))
            self._sum += spectra.sum(axis=0)
            self._power += np.sum(spectra.real**2 + spectra.imag**2, axis=0)
            self._count += whole

    def bins(self, low: float, high: float) -> Bins | None:
        """None if the record does not repeat, as when it was played and recorded on two clocks.

        A single period shows what it is by its lines between `low` and `high`, which then vary smoothly.
        """
        if not self._count:
            return None
        lines = np.arange(1, (self._period + 1) // 2)
        power = self._power[lines] / self._count
        # A second difference has 6 times the variance of one line, and little of the spectrum's own shape.
        bends = np.pad(np.diff(np.log(power + TINY), 2), 1, "edge") ** 2 / 6
        variance = ndimage.median_filter(bends, _NEIGHBOURS) / _MEDIAN_SQUARE
        width, averages = np.full(len(lines), 1 / self._period), 1 / variance.clip(_SMOOTHEST, 1)
        bins = Bins(lines * width, 2 * power * width, width, averages, np.zeros(len(lines), int))
        if self._count > 1:
            common = np.sum(np.abs(self._sum[lines] / self._count) ** 2)
            return bins if common >= _REPEATING_SHARE * power.sum() else None
        inside = bins.lie_within(low, high)
        return bins if inside.any() and np.median(variance[inside]) < _SMOOTH else None
