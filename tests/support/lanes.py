"""Measurements of a core with lanes: in narrow bins, and lane by lane."""

import numpy as np

import flickergen
from support.expected import expected_density
from support.references import reference_of
from support.welch import Welch

_BLOCK = 1 << 18


def error_in_narrow_bins(design, samples, segment):
    """Frequencies in the band, each bin's error from the target in dB, and that error's standard error.

    The yardstick has the same random bits but knows nothing of blocks, so images and tones stand out.
    """
    source, reference, welch = flickergen.stream(design), reference_of(design), Welch(segment)
    for _ in range(samples // _BLOCK):
        welch.add(source.read(_BLOCK), reference.read(_BLOCK))
    low, high = design.spec.band_cycles
    used = (welch.cycles >= max(low, 8 / segment)) & (welch.cycles <= high)
    cycles, spectra = welch.cycles[used], welch.cross_density()[..., used]
    own, yardstick = spectra[0, 0].real, spectra[1, 1].real
    incoherent = 1 - np.abs(spectra[0, 1]) ** 2 / (own * yardstick)
    wanted = design.psd_1hz * expected_density(design.spec, cycles * design.rate) * design.rate
    error_db = 10 * np.log10(own / yardstick * reference.density(cycles) / wanted)
    return cycles, error_db, 8.7 * np.sqrt(np.abs(incoherent) / welch.segments)


def lane_powers_db(design, samples):
    """Each lane's power less the mean of all. The rows are for samples, their steps, and the steps' steps."""
    lanes, reference = design.spec.lanes, reference_of(design)
    x = np.array([flickergen.stream(design).read(samples), reference.read(samples)], float)
    powers = np.array(
        [np.mean(np.diff(x, n)[:, lanes - n :].reshape(2, -1, lanes) ** 2, axis=1) for n in range(3)]
    )
    levels = 10 * np.log10(powers[:, 0] / powers[:, 1])
    return levels - levels.mean(axis=1, keepdims=True)


def lane_mean_steps(design, samples):
    """How far each lane's mean lies from the mean of the lane before, in LSBs, less the yardstick's own."""
    x = flickergen.stream(design).read(samples + 1) - reference_of(design).read(samples + 1)
    return np.diff(x).reshape(-1, design.spec.lanes).mean(axis=0)
