"""What every Barnes-Jarvis design promises of its samples."""

import math

import numpy as np
import pytest
from scipy import special, stats

import flickergen
from flickergen.design.parallel import weighted
from support.long_runs import against_reference


def assert_measures_as_predicted(design, samples=1 << 20, segment=1 << 14):
    measured, level_db = against_reference(design, samples, segment)
    assert np.all(np.abs(measured.error_db) <= design.deviation_db + 4 * measured.standard_error_db + 1e-5)
    assert level_db == pytest.approx(design.spec.level_db, abs=0.02)
    return measured


def assert_gaussian(design, samples=1 << 21):
    x = flickergen.stream(design).read(samples)
    z = np.sort(x - x.mean()) / x.std()
    assert abs(stats.skew(z)) < 0.02
    assert abs(stats.kurtosis(z)) < 0.03
    assert np.abs(special.ndtr(z) - (np.arange(samples) + 0.5) / samples).max() < 0.003
    assert abs(x.mean()) < 0.03 * x.std()


def assert_stationary_from_sample_0(design, channels=6000):
    """Over an ensemble, the variances of the samples and of their differences are the spectrum's."""
    x = flickergen.stream(design, channels).read(65) / 2 ** (design.spec.width - 1)
    hz = np.geomspace(1e-11, design.rate / 2, 20_000)
    density = design.psd(hz)
    for lag in (1, 8, 64):
        expected = np.trapezoid(4 * np.sin(np.pi * hz * lag / design.rate) ** 2 * density, hz)
        assert np.mean((x[lag] - x[0]) ** 2) == pytest.approx(expected, rel=0.07)
    assert np.mean(x[[0, 1, 64]] ** 2, axis=1) == pytest.approx(design.rms**2, rel=0.07)
    assert abs(x[0].mean()) < 4 * design.rms / channels**0.5


def assert_tails_count_as_calculated(design, samples, batches=32):
    """Peaks come in runs, so a count's scatter is taken from batches. Gives the ratios that were counted."""
    sigmas, calculated = map(np.array, design.tails)
    levels = np.floor(sigmas * design.rms * 2 ** (design.spec.width - 1))
    stream, counts = flickergen.stream(design), np.zeros((batches, len(levels)))
    block = min(samples // batches, 1 << 18)
    for i in range(samples // block):
        magnitudes = np.abs(stream.read(block))
        for j, level in enumerate(levels):
            magnitudes = magnitudes[magnitudes > level]
            counts[i % batches, j] += len(magnitudes)
    of_a_gaussian = samples // block * block * 2 * special.ndtr(-sigmas)
    counted, expected = counts.sum(axis=0), calculated * of_a_gaussian
    scatter = np.sqrt(np.maximum(batches * counts.var(axis=0, ddof=1), expected))
    assert np.all(np.abs(counted - expected) <= 4 * scatter + 0.02 * expected + 2 * (expected > 0))
    return counted / of_a_gaussian


def exact_ratios(design, sigmas, *lane):
    """Whole-number convolution of the recent draws' parts, on a grid of 1/500 sigma. No saddle point."""
    p = design.parameters
    rms = design.rms * 2 ** (p.width - 1)
    parts = np.rint(p.draw_parts(*lane) / rms * 500).astype(int)
    chances, density = weighted.chances(p.thresholds), np.zeros(30_001)
    density[15_000] = 1
    large = [part for part in parts if part**2 @ chances > 250]
    for part in large:
        shifted = (np.roll(density, size) + np.roll(density, -size) for size in part)
        density = sum(chance / 2 * each for chance, each in zip(chances, shifted, strict=True))
    grid = np.arange(-15_000, 15_001) / 500
    rest = math.sqrt(max(1e-6, 1 - density @ grid**2))
    return np.array([density @ special.ndtr((grid - s) / rest) / special.ndtr(-s) for s in sigmas])
