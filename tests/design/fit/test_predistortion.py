"""A low crest factor meets its tolerance, or is refused with one that it meets."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import flickergen
from flickergen.design.fit import peaks
from support.expected import expected_density
from support.targets import NAVMAT
from support.welch import band_means

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::flickergen.FlickergenWarning")


def measured_errors_db(design, edges_hz, samples=1 << 23, segment=1 << 12):
    x = flickergen.stream(design).read(samples).astype(np.float32)
    assert 20 * np.log10(np.abs(x).max() / x.std()) == pytest.approx(design.spec.crest, abs=0.1)
    spectrum = np.array(signal.welch(x, design.rate, nperseg=segment, detrend=False), float)
    hz, density = spectrum[:, (spectrum[0] >= edges_hz[0]) & (spectrum[0] <= edges_hz[-1])]
    wanted = design.psd_1hz * expected_density(design.spec, hz) * 4 ** (design.spec.width - 1)
    return 10 * np.log10(band_means(hz, density / wanted, edges_hz)[1])


@pytest.mark.parametrize("flags", [{}, pytest.param({"lanes": 4, "psd": 1e-4}, marks=slow)], ids=str)
def test_pink_noise_keeps_its_tolerance_behind_a_hard_limiter(flags, monkeypatch):
    edges_hz = np.geomspace(100, 20_000, 7)
    design = flickergen.fit(crest=2, **flags)
    assert design.deviation_db <= 0.05
    assert np.abs(measured_errors_db(design, edges_hz)).max() < 0.05 + 0.04  # and the estimate's scatter

    monkeypatch.setattr(peaks, "_with_predistortion", lambda bent, *_: bent)
    assert np.abs(measured_errors_db(flickergen.fit(crest=2, **flags), edges_hz)).max() > 0.15


@slow
def test_a_table_keeps_its_own_level():
    design = flickergen.fit(**NAVMAT, crest=4, tolerance=0.3, full_scale=20)
    errors_db = measured_errors_db(replace(design, psd_1hz=1 / 20**2), np.geomspace(24, 1950, 12))
    assert np.abs(errors_db).max() < 0.3 + 0.05


@slow
def test_distortion_above_the_target_is_refused_with_a_tolerance_that_holds():
    flags = {"signal": "eia-426b", "form": "parallel"}
    with pytest.raises(flickergen.SpecError, match="adds distortion") as refusal:
        flickergen.fit(**flags)
    design = flickergen.fit(**flags | refusal.value.advice[0])
    errors_db = measured_errors_db(design, np.geomspace(*design.spec.held_hz, 60), segment=1 << 16)
    assert np.ptp(errors_db) / 2 > 0.5  # which is the tolerance that was refused
    assert np.abs(errors_db).max() <= design.spec.tolerance < 2.5


def test_floating_point_refuses_a_tolerance_that_was_given_and_both_its_ways_out_work():
    flags = {"generator": "gaussian", "low_cut": (200, 6), "crest": 5, "tolerance": 0.2}
    with pytest.raises(flickergen.SpecError, match="adds distortion") as refusal:
        flickergen.fit(**flags)
    assert [list(way) for way in refusal.value.advice] == [["period"], ["tolerance"]]
    for way in refusal.value.advice:
        design = flickergen.fit(**flags | way)
        assert design.deviation_db <= design.spec.tolerance
