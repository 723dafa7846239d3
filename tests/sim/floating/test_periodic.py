from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import flickergen
from flickergen import FlickergenWarning, SpecError
from flickergen.sim.floating import periodic
from support.designs import fitted

BAND_PASS = {"low_cut": 500, "high_cut": 2000}


def crest_db(x):
    return 20 * np.log10(np.abs(x).max(axis=0) / x.std(axis=0))


def bin_density(x, rate=48_000):
    return np.fft.rfftfreq(len(x), 1 / rate)[1:], 2 * np.abs(np.fft.rfft(x)[1:]) ** 2 / (len(x) * rate)


@pytest.mark.parametrize("period", [4096, 4801])
def test_it_repeats_and_each_bin_holds_the_target(period):
    source = flickergen.stream(fitted(period=period, psd=1e-3))
    x = np.concatenate([source.read(count) for count in (5, 0, 2 * period, period - 5)])
    assert np.array_equal(x[:period], x[2 * period :])
    hz, density = bin_density(x[:period])
    assert density * hz == pytest.approx(1e-3, rel=1e-9)
    assert (x.mean(), x.std()) == (
        pytest.approx(0, abs=1e-15),
        pytest.approx(fitted(period=period, psd=1e-3).rms),
    )


def test_a_table_keeps_its_units_and_has_nothing_outside():
    design = fitted(spectrum="100:1,1k:100", values="psd", period=48_000, compensate_droop=True)
    hz, density = bin_density(flickergen.stream(design).read(48_000))
    inside = (hz > 99.5) & (hz < 1000.5)
    assert (density * np.sinc(hz / 48_000) ** 2)[inside] == pytest.approx((hz[inside] / 100) ** 2)
    assert density[~inside].max() < 1e-20
    assert design.psd(hz[inside]) == pytest.approx(density[inside])


@pytest.mark.parametrize("crest", [4, 6, 15])
@pytest.mark.parametrize("flags", [{"alpha": 0}, {"alpha": 2}, {"alpha": -2}, BAND_PASS], ids=str)
def test_a_crest_factor_keeps_the_magnitudes_in_every_channel(flags, crest):
    flags = {"period": 8192, "low_cut": 20} | flags
    x = flickergen.stream(fitted(crest=crest, **flags), 2).read(8192)
    plain = flickergen.stream(fitted(**flags)).read(8192)
    assert np.all((crest - 0.05 < crest_db(x)) & (crest_db(x) < crest + 0.005))
    for channel in x.T:
        assert np.abs(np.fft.rfft(channel)) == pytest.approx(np.abs(np.fft.rfft(plain)), abs=1e-11)


def test_a_low_crest_factor_is_no_sweep_and_channels_are_unrelated():
    x = flickergen.stream(fitted(period=1 << 16, alpha=0, crest=4), 2).read(1 << 16)
    # A sweep has its power at one frequency at a time. Noise has an exponential spread over all of them.
    powers = signal.spectrogram(x[:, 0], window="hann", nperseg=256)[2][2:-2]
    assert powers.std() / powers.mean() == pytest.approx(1, abs=0.05)
    at_every_lag = np.fft.irfft(np.fft.rfft(x[:, 0]) * np.fft.rfft(x[:, 1]).conj())
    assert np.abs(at_every_lag).max() < 0.025 * np.sum(x[:, 0] ** 2)


def test_a_saved_design_needs_no_search_and_takes_another_seed(tmp_path, monkeypatch):
    design, other = (fitted(period=4096, crest=5, seed=seed) for seed in (1, 2))
    flickergen.save(design, tmp_path / "design.json")
    loaded = flickergen.load(tmp_path / "design.json")
    reseeded = replace(loaded, spec=replace(loaded.spec, seed=2))
    assert np.array_equal(flickergen.stream(reseeded).read(4096), flickergen.stream(other).read(4096))
    expected = flickergen.stream(design).read(4096)
    monkeypatch.delattr(periodic, "find_phases")
    assert np.array_equal(flickergen.stream(loaded).read(4096), expected)


@pytest.mark.parametrize("crest", [4, 13], ids=["peak lowered", "peak raised"])
def test_another_machine_s_rounding_does_not_change_the_other_channels(monkeypatch, crest):
    design, exact = fitted(period=4096, crest=crest), np.fft.irfft
    expected = flickergen.stream(design, 4).read(4096)
    random = np.random.default_rng(0)
    monkeypatch.setattr(np.fft, "irfft", lambda x, n: exact(x, n) * (1 + 4e-16 * random.standard_normal(n)))
    assert flickergen.stream(design, 4).read(4096) == pytest.approx(expected, abs=1e-14)


@pytest.mark.slow
def test_the_longest_period(tmp_path):
    flickergen.save(flickergen.fit(signal="pink", period=1 << 24, crest=4), tmp_path / "design.json")
    x = flickergen.stream(flickergen.load(tmp_path / "design.json")).read(1 << 24)
    hz, density = bin_density(x)
    assert crest_db(x) == pytest.approx(4, abs=0.05)
    assert np.ptp(np.log(density * hz)[hz > 100]) < 1e-6


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"period": 1024, "signal": "pink"}, "every 46.9 Hz, and nothing below"),
        (
            {"period": 4800, "spectrum": "10:1,104:1,105:1e4,106:1,1k:1", "values": "psd"},
            "miss its power by -",
        ),
        (
            {"period": 4096, "crest": 1, "spectrum": "3k:1,4k:1", "values": "psd"},
            r"--crest 1 .* has 4\.\d+ dB",
        ),
    ],
)
def test_what_a_period_cannot_hold_is_named(flags, words):
    with pytest.warns(FlickergenWarning, match=words):
        flickergen.fit(**flags)


def test_refusals():
    with pytest.raises(SpecError, match="none from 100 to 200 Hz"):
        flickergen.fit(period=16, spectrum="100:1,200:1", values="psd")
    with pytest.raises(SpecError, match="65,536 channels at a time"):
        flickergen.stream(fitted(period=4096), 70_000)


def test_a_saved_design_gives_the_samples_that_it_gave():
    design = flickergen.load(Path(__file__).parents[2] / "app/files/designs/periodic.json")
    x = flickergen.stream(design, 3).read(20_000)
    assert [x[0, 0], x[-1, 0], x[-1, 2]] == pytest.approx(
        [0.180789150334, 0.0291748322028, -0.0490755186164], rel=1e-9
    )
