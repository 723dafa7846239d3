"""Faults that users report of other noise generators. Each measurement here is scipy's or numpy's own."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import flickergen
from support.cores import cores_with_quick, design_of, then_slow
from support.designs import fitted
from support.noise import error_db

every_core = cores_with_quick("parallel", "voss")


def scaled(design, count, channels=1):
    return flickergen.stream(design, channels).read(count) / 2 ** (design.spec.width - 1)


@every_core
def test_the_default_does_not_clip_in_a_wav(method, tmp_path):
    flickergen.generate(design_of(method), tmp_path / "noise.wav", duration=30)
    assert 0.15 < np.abs(soundfile.read(tmp_path / "noise.wav")[0]).max() < 0.7


@pytest.mark.parametrize("rate", then_slow([1, 48_000], [12e6]))
def test_the_level_depends_on_neither_the_rate_nor_the_length(rate):
    x = scaled(fitted(rate=rate), 1 << 23)
    assert 10 * np.log10(np.mean(x**2)) == pytest.approx(-20, abs=0.05)
    np.testing.assert_array_equal(scaled(fitted(rate=rate), 100), x[:100])


@pytest.mark.parametrize(
    "flags", then_slow([{}], [{"form": "cascade"}, {"generator": "voss-smooth"}]), ids=str
)
def test_the_density_is_one_sided_and_per_hertz(flags):
    x = scaled(fitted(psd=3e-4, **flags), 1 << 22)
    assert error_db(x, 48_000, lambda hz: 3e-4 / hz, np.geomspace(200, 20_000, 5)) == pytest.approx(
        0, abs=0.1
    )


def test_frequencies_are_in_hertz_at_any_rate():
    slow = fitted(rate=0.01, band=(1e-5, 4e-3), knee=1e-4)
    fast = fitted(rate=1e6, band=(1e3, 4e5), knee=1e4)
    assert slow.psd([1e-5, 1e-3]) * 0.01 == pytest.approx(fast.psd([1e3, 1e5]) * 1e6, rel=0.02)
    with pytest.raises(flickergen.SpecError, match="past half the rate"):
        flickergen.fit(rate=1, band=(20, 20_000))


@every_core
def test_channels_and_seeds_are_alike_in_variance_and_unrelated(method):
    first = design_of(method)
    second = replace(first, spec=replace(first.spec, seed=2))
    x = np.column_stack([scaled(design, 1 << 18, 3) for design in (first, second)])
    assert x.std(axis=0) == pytest.approx(0.1, rel=0.06)
    assert np.abs(np.corrcoef(np.diff(x, axis=0).T) - np.eye(6)).max() < 0.012


@every_core
def test_it_does_not_fade_in(method):
    x = scaled(design_of(method), 1001, 4000)
    assert x[[0, 1, 10, 100, 1000]].std(axis=1) == pytest.approx(0.1, rel=0.04)


@every_core
def test_the_output_is_centred(method):
    design, count = design_of(method), 1 << 24
    standard_error = np.sqrt(design.psd(design.rate / count) * design.rate / count / 2)
    assert abs(scaled(design, count).mean()) < 4 * standard_error < 0.003


@every_core
def test_the_spectrum_has_no_lines(method):
    design = design_of(method)
    hz, density = signal.welch(scaled(design, 1 << 22), design.rate, nperseg=1 << 14)
    assert np.max((density / design.psd(np.maximum(hz, 1)))[8:-1]) < 1.3


@every_core
def test_a_record_neither_repeats_nor_joins_its_own_start(method):
    x = scaled(design_of(method), 1 << 13, 300)
    assert np.mean((x[-1] - x[0]) ** 2) > 3 * np.mean((x[1] - x[0]) ** 2)
    steps = np.diff(scaled(design_of(method), (1 << 20) + 1))
    echoes = np.fft.irfft(np.abs(np.fft.rfft(steps)) ** 2)
    assert np.abs(echoes[100:-100]).max() < 0.01 * echoes[0]
