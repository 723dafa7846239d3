"""Beyond the spectrum: a fitted design's samples are stationary, nearly Gaussian, and free of tones."""

import numpy as np
import pytest
from scipy import signal, stats

import flickergen
from flickergen.design.octaves.fit import closest, row_densities
from support import octave_accuracy as targets
from support.designs import fitted
from support.statistics import assert_stationary_from_sample_0, assert_tails_count_as_calculated
from support.sweeps import slow

WHITE = {"alpha": 0}
BAND = {"spectrum": "3k:1,4.5k:1", "values": "psd", "level": -20}
NARROW = {"spectrum": "11933:1,13048:1", "values": "psd", "level": -20}


def octaves(**flags):
    return fitted(form="octaves", **flags)


def phase_scores(design, period=8, count=1 << 22):
    """Each phase's mean and variance less those of all, in standard errors that are taken from batches."""
    x = flickergen.stream(design).read(count).reshape(64, -1, period) / (design.rms * 2**15)
    variances = np.mean(x**2, axis=1)
    batches = np.array([x.mean(axis=1), variances - variances.mean(axis=1, keepdims=True)])
    return batches.mean(axis=1) / stats.sem(batches, axis=1)


@pytest.mark.parametrize("flags", [WHITE, BAND, slow({}), slow({"alpha": -2}), slow({"crest": 9})], ids=str)
def test_every_phase_has_the_same_variance_and_no_offset(flags):
    assert np.abs(phase_scores(octaves(**flags))).max() < 4.5


def test_a_fit_that_ignores_images_fails_that(monkeypatch):
    for name, value in (("_MOST_IMAGE", 1e3), ("_MOST_RIPPLE", 1e3), ("_RIPPLE_COST", 0)):
        monkeypatch.setattr(row_densities, name, value)
    careless = closest.closest(octaves(**WHITE).spec, np.inf).design
    assert np.abs(phase_scores(careless, count=1 << 20)[1]).max() > 10


@pytest.mark.parametrize("flags", [WHITE, slow({}), slow(BAND), slow({"alpha": 3})], ids=str)
def test_no_tone_or_image_stands_at_a_rows_rate(flags):
    design = octaves(**flags)
    x = flickergen.stream(design).read(1 << 21) / 2**15
    hz, density = signal.welch(x, design.rate, "blackmanharris", 1 << 13, detrend=False)
    excess = density / design.psd(hz)
    for r in range(1, 6):
        assert excess[(1 << 13 - r) - 3 :][:6].max() < 1.4  # 500 segments scatter by 5%


@pytest.mark.parametrize("flags", [WHITE, NARROW, slow({}), slow(BAND), slow({"alpha": -2})], ids=str)
def test_the_kurtosis_is_within_0_1_as_the_summary_says(flags):
    design = octaves(**flags)
    measured = stats.kurtosis(flickergen.stream(design).read(1 << 22).astype(float))
    assert abs(measured) < 0.1
    assert measured == pytest.approx(float(design.parameters.summary()["Kurtosis"].split()[0]), abs=0.02)


@pytest.mark.slow
def test_so_is_that_of_narrow_bands_anywhere():
    rng = np.random.default_rng(1)
    for low, width in zip(10 ** rng.uniform(3.3, 4.25, 60), 10 ** rng.uniform(-1.7, -0.5, 60), strict=True):
        design = octaves(**NARROW | {"spectrum": ((low, 1), (low * (1 + width), 1))})
        assert abs(design.parameters.excess_kurtosis()) < 0.1


@pytest.mark.slow
def test_a_sharp_peak_leaves_the_phases_within_0_3_percent():
    design = flickergen.fit(form="octaves", **targets.resonance(9500)[0])
    x = flickergen.stream(design).read(1 << 25).reshape(-1, 4)
    variances = np.mean(np.square(x, dtype=float), axis=0)
    assert np.ptp(variances) / variances.mean() < 0.003 + 0.001  # the second part is the scatter


@pytest.mark.slow
@pytest.mark.parametrize("flags", [WHITE, {}, NARROW], ids=str)
def test_the_tails_count_as_calculated(flags):
    assert_tails_count_as_calculated(octaves(**flags), 1 << 25)


@pytest.mark.slow
def test_the_start_is_stationary():
    assert_stationary_from_sample_0(octaves())
