"""A design's deviation, measured on a long run of its integer output."""

import math
from dataclasses import dataclass

import numpy as np

import flickergen
from support.expected import expected_density
from support.references import has_reference, reference_of
from support.welch import Welch, band_means

_BLOCK = 1 << 18
_SEGMENT = 4096
_REFERENCE_SEGMENT = 1 << 16
_SAMPLES_AGAINST_A_REFERENCE = 1 << 24
_FEWEST_CYCLES = 1 << 13  # in the run, of the lowest frequency measured
_RESOLVED_DB = 0.01
_SHARE_ANALYSED = 32  # of the run, at each rate: the slowest rates need all of it, and the fastest little
_BOXCAR_CUBED = np.convolve(np.convolve(np.ones(4), np.ones(4)), np.ones(4)) / 64
_LOW_PASS = np.r_[np.convolve(_BOXCAR_CUBED, np.ones(4) / 4), 0, 0, 0].reshape(4, 4)


@dataclass(frozen=True)
class Measured:
    """Means over bands. The errors are from the law, at the design's own `psd_1hz`."""

    hz: np.ndarray
    error_db: np.ndarray
    predicted_db: np.ndarray
    standard_error_db: np.ndarray

    @property
    def deviation_db(self):
        """Over the bands that the run resolves."""
        return float(np.ptp(self.error_db[self.standard_error_db < _RESOLVED_DB]) / 2)

    def agrees(self, within_db=0.0):
        """Every band is as predicted, in absolute level, give or take 4.5 standard errors."""
        misses = np.abs(self.error_db - self.predicted_db) - 4.5 * self.standard_error_db
        return bool(misses.max() <= within_db)


def measure(design, samples=1 << 32):
    """Over as much of the band as the run resolves. A filter needs far fewer samples than a schedule."""
    if has_reference(design):
        return against_reference(design, min(samples, _SAMPLES_AGAINST_A_REFERENCE), _REFERENCE_SEGMENT)[0]
    return periodogram(design, samples)


def against_reference(design, samples, segment):
    """By cross-spectrum with the same random bits through the unrounded filter; and the level in dB."""
    source, reference = flickergen.stream(design), reference_of(design)
    welch, powers = Welch(segment), np.zeros(2)
    for _ in range(samples // _BLOCK):
        x, y = source.read(_BLOCK).astype(float), reference.read(_BLOCK)
        welch.add(x, y, x - y)
        powers += x @ x, y @ y
    cycles, spectra = welch.cycles[4:-1], welch.cross_density()[..., 4:-1].real
    low, high = design.spec.band_cycles
    edges = np.geomspace(low, high, 2 + round(8 * math.log2(high / low)))
    bins = np.histogram(cycles, edges)[0]
    noise = band_means(cycles, spectra[2, 2] / spectra[1, 1], edges)[1]
    standard_errors = 8.7 * np.sqrt(noise / (welch.segments * bins[bins > 0]))
    measured = welch.gain_over_reference()[4:-1] * reference.density(cycles)
    everywhere = np.geomspace(1e-14, 0.5, 20_000)
    variance = np.trapezoid(reference.density(everywhere), everywhere) * powers[0] / powers[1]
    return _in_bands(design, cycles, measured, edges, standard_errors), 10 * math.log10(variance)


def periodogram(design, samples, density=None):
    """Assumes nothing about the generator. `density` takes the place of the design's prediction.

    The stream is decimated by 4 again and again, and each rate gives two octaves of the spectrum.
    """
    low, high = max(design.spec.band_cycles[0], _FEWEST_CYCLES / samples), design.spec.band_cycles[1]
    rates = [_Rate(4**j, samples // _SHARE_ANALYSED) for j in range(max(1, math.ceil(-math.log(8 * low, 4))))]
    stream = flickergen.stream(design)
    for _ in range(samples // _BLOCK):
        block = stream.read(_BLOCK).astype(np.float32)
        for rate in rates:
            block = rate.add(block)
    cycles, measured, weights = map(np.concatenate, zip(*(r.spectrum() for r in rates[::-1]), strict=True))
    inside = (cycles >= low) & (cycles <= high)
    cycles, measured, weights = cycles[inside], measured[inside], weights[inside]
    edges = _edges(cycles, weights, wanted=samples / 4096)
    # Overlapping Hann windows give 0.49 of an independent estimate for each bin and segment.
    standard_errors = 10 / math.log(10) / np.sqrt(0.49 * np.histogram(cycles, edges, weights=weights)[0])
    return _in_bands(design, cycles, measured / 4 ** (design.spec.width - 1), edges, standard_errors, density)


def moments(design, samples=1 << 24):
    """The mean and the RMS in output steps, the skew, and the excess kurtosis."""
    stream, sums = flickergen.stream(design), np.zeros(4)
    for _ in range(samples // _BLOCK):
        x = stream.read(_BLOCK).astype(float)
        square = x * x
        sums += x.sum(), square.sum(), square @ x, square @ square
    mean, second, third, fourth = sums / samples
    return mean, math.sqrt(second), (third - 3 * mean * second) / second**1.5, fourth / second**2 - 3


class _Rate:
    def __init__(self, factor, budget):
        self._factor, self._budget = factor, budget
        self._welch, self._left_over = Welch(_SEGMENT), np.zeros(0, np.float32)

    def add(self, block):
        """Analyse a block, and give it at a quarter of the rate."""
        if self._budget > 0:
            self._welch.add(block)
            self._budget -= len(block)
        block = np.r_[self._left_over, block]
        count = max(0, len(block) // 4 - 3)
        self._left_over = block[4 * count :]
        phases = _LOW_PASS.astype(np.float32) @ block[: len(block) // 4 * 4].reshape(-1, 4).T
        return sum(phase[i : i + count] for i, phase in enumerate(phases))

    def spectrum(self):
        own = self._welch.cycles
        used = (own > 1 / 32) & (own <= (1 / 8 if self._factor > 1 else 0.499))
        cycles = own[used] / self._factor
        droop = (np.sinc(own[used]) / np.sinc(cycles)) ** 8
        density = self._welch.density()[used] * self._factor / droop
        return cycles, density, np.full(len(cycles), self._welch.segments)


def _edges(cycles, weights, wanted):
    """Bands of 1/24 to 1/3 octave, as narrow as leaves them `wanted` estimates."""
    edges, gathered = [cycles[0] * (1 - 1e-9)], 0
    for f, weight in zip(cycles[:-1], weights, strict=False):
        gathered += 0.49 * weight
        octaves = math.log2(f / edges[-1])
        if (octaves > 1 / 3 or (octaves > 1 / 24 and gathered > wanted)) and cycles[-1] / f > 2 ** (
            octaves / 2
        ):
            edges.append(f * (1 + 1e-9))
            gathered = 0
    return np.array([*edges, cycles[-1]])


def _in_bands(design, cycles, measured, edges, standard_errors, density=None):
    law = design.psd_1hz * expected_density(design.spec, cycles * design.rate) * design.rate
    centres, errors = band_means(cycles, measured / law, edges)
    _, predicted = band_means(cycles, (density or design.parameters.density)(cycles) / law, edges)
    return Measured(centres * design.rate, 10 * np.log10(errors), 10 * np.log10(predicted), standard_errors)
