"""A record's density from a few cycles per record up to the Nyquist frequency, in bounded memory.

Welch's method, with Hann windows that overlap by half and a straight line removed from each. What lies
below the reach of the longest segment comes from a decimated copy, treated in the same way.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

_LONGEST_SEGMENT = 1 << 16
_DECIMATION, _TAPS_PER_PHASE = 64, 8
_HANDOVER_CYCLES = 64 / _LONGEST_SEGMENT  # inside the decimating filter's flat part, which ends at 0.1/64
_FIRST_BIN = 3  # the bins below lose power with the straight line


class Bins(NamedTuple):
    """Rising frequencies, in cycles per sample."""

    cycles: np.ndarray
    density: np.ndarray
    width: np.ndarray
    averages: np.ndarray
    """Summed over neighbouring bins, the number of independent periodogram values that they are worth."""

    def within(self, low: float, high: float) -> "Bins":
        chosen = (self.cycles >= low) & (self.cycles <= high)
        return Bins(*(field[chosen] for field in self))


class LongSpectrum:
    """For a record of `count` samples, resolved as by segments of about `segment` samples."""

    def __init__(self, count: int, segment: float) -> None:
        hops = max(2, round(2 * count / min(segment, _LONGEST_SEGMENT)))
        self._hop, self._segments = count // hops, hops - 1
        self._size = fft.next_fast_len(2 * self._hop, real=True)
        self._window = np.sin(np.pi * np.arange(2 * self._hop) / (2 * self._hop)) ** 2
        ramp = np.linspace(-1, 1, 2 * self._hop)
        self._ramp = ramp / np.linalg.norm(ramp)
        self._power = np.zeros(self._size // 2 + 1)
        self._added = 0
        self._unframed = self._undecimated = np.empty(0)
        self._slower = None
        if segment > _LONGEST_SEGMENT:
            self._slower = LongSpectrum(count // _DECIMATION - _TAPS_PER_PHASE + 1, segment / _DECIMATION)

    def add(self, block: np.ndarray) -> None:
        data = np.concatenate([self._unframed, block])
        count = min(max(0, len(data) // self._hop - 1), self._segments - self._added)
        if count:
            frames = sliding_window_view(data, 2 * self._hop)[:: self._hop][:count]
            frames = frames - frames.mean(axis=1, keepdims=True)
            frames -= np.outer(frames @ self._ramp, self._ramp)
            spectra = fft.rfft(frames * self._window, self._size)
            self._power += np.sum(spectra.real**2 + spectra.imag**2, axis=0)
        self._added += count
        self._unframed = data[count * self._hop :]
        if self._slower:
            self._slower.add(self._decimated(block))

    def _decimated(self, block: np.ndarray) -> np.ndarray:
        data = np.concatenate([self._undecimated, block])
        rows = len(data) // _DECIMATION
        count = max(0, rows - _TAPS_PER_PHASE + 1)
        self._undecimated = data[count * _DECIMATION :]
        parts = _LOW_PASS @ data[: rows * _DECIMATION].reshape(rows, _DECIMATION).T
        return np.sum([part[i : i + count] for i, part in enumerate(parts)], axis=0)

    def bins(self) -> Bins:
        cycles = np.arange(_FIRST_BIN, (self._size + 1) // 2) / self._size
        density = 2 * self._power[_FIRST_BIN:][: len(cycles)] / (self._segments * np.sum(self._window**2))
        # The sum of the squared windows weights the samples; this is its (sum)^2 / (sum of squares).
        effective_length = 36 * self._hop * self._segments**2 / (38 * self._segments - 3)
        width = np.full(len(cycles), 1 / self._size)
        own = Bins(cycles, density, width, width * effective_length)
        if not self._slower:
            return own
        low = self._slower.bins().within(0, _HANDOVER_CYCLES * _DECIMATION)
        low = Bins(low.cycles / _DECIMATION, low.density * _DECIMATION, low.width / _DECIMATION, low.averages)
        high = own.within(np.nextafter(_HANDOVER_CYCLES, 1), 0.5)
        return Bins(*(np.concatenate(pair) for pair in zip(low, high, strict=True)))


def _low_pass() -> np.ndarray:
    """Flat up to 0.1 of the decimated rate, and 100 dB down wherever aliases into that part come from."""
    length = _DECIMATION * _TAPS_PER_PHASE
    taps = np.sinc((np.arange(length) - (length - 1) / 2) / _DECIMATION) * np.kaiser(length, 10)
    return (taps / taps.sum()).reshape(_TAPS_PER_PHASE, _DECIMATION)


_LOW_PASS = _low_pass()
