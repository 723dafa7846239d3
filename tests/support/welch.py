"""Spectra and cross-spectra of long streams, in constant memory."""

import numpy as np
from scipy import fft, signal


class Welch:
    """Averaged one-sided spectra of one or more signals, in units squared per (cycle per sample).

    Hann windows overlap by half. Nothing is detrended.
    """

    def __init__(self, segment: int) -> None:
        self._segment = segment
        self._window = signal.get_window("hann", segment)
        self._left_over: np.ndarray | None = None
        self._sum: np.ndarray | float = 0.0
        self.segments = 0
        self.cycles = fft.rfftfreq(segment)

    def add(self, *signals: np.ndarray) -> None:
        """Go on with the next block of each signal."""
        data = np.array(signals, float)
        if self._left_over is not None:
            data = np.hstack([self._left_over, data])
        hop = self._segment // 2
        count = max(0, data.shape[1] // hop - 1)
        if count:
            frames = np.lib.stride_tricks.sliding_window_view(data, self._segment, axis=1)[:, ::hop]
            spectra = fft.rfft(frames * self._window)
            self._sum = self._sum + np.einsum("isf,jsf->ijf", spectra, spectra.conj())
        self.segments += count
        self._left_over = data[:, count * hop :]

    def cross_density(self) -> np.ndarray:
        """Of shape (signals, signals, frequencies)."""
        return 2 * np.asarray(self._sum) / (self.segments * np.sum(self._window**2))

    def density(self) -> np.ndarray:
        """Of the first signal."""
        return self.cross_density()[0, 0].real

    def gain_over_reference(self) -> np.ndarray:
        """The first signal's density over the second's: its coherent gain, plus all that is incoherent.

        Where the second is the same random input through an unrounded filter of known density, the
        randomness of that input cancels, and seconds of signal resolve 0.001 dB.
        """
        spectra = self.cross_density()
        return spectra[0, 0].real / spectra[1, 1].real


def band_means(cycles: np.ndarray, values: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean frequency and the mean value between each pair of edges that has any."""
    counts = np.histogram(cycles, edges)[0]
    centres, means = (np.histogram(cycles, edges, weights=w)[0][counts > 0] for w in (cycles, values))
    return centres / counts[counts > 0], means / counts[counts > 0]
