"""Samples of `gaussian` for tables, measured by scipy and allantools."""

import pickle
from dataclasses import replace
from pathlib import Path

import allantools
import numpy as np
import pytest
from scipy import signal, stats

import flickergen
from flickergen.sim.floating import multirate
from support.designs import fitted
from support.noise import error_db

NAVMAT = {"spectrum": "20:0.01,80:0.04,350:0.04,2000:0.007", "values": "psd", "rate": 8000}
ERASYNTH = {1e3: -103, 1e4: -110, 6e4: -107, 1e5: -110, 1e6: -134, 1e7: -150}
CAESIUM = {1: 5e-12, 10: 3.5e-12, 100: 8.5e-13, 1e3: 2.7e-13, 1e4: 8.5e-14, 1e5: 2.7e-14}
CHIP_SCALE = {1: 3e-10, 10: 1e-10, 100: 3e-11, 1e3: 1e-11}
# Lines at two levels, and one at half the rate.
LINES = (
    (20, 0),
    (198, 0),
    (200, 25),
    (202, 0),
    (4990, -9),
    (5000, 25),
    (5010, -9),
    (23_980, -9),
    (24_000, 20),
)


def with_lines():
    return fitted(spectrum=LINES, values="db")


def joined_db(table):
    hz, db = np.array(table, float).T
    return lambda f: 10 ** (np.interp(np.log(f), np.log(hz), db) / 10)


def test_navmat_gives_6_06_g_with_gaussian_peaks_and_nothing_outside():
    x = flickergen.stream(fitted(**NAVMAT)).read(1 << 20)
    assert x.std() == pytest.approx(6.06, rel=0.01)
    assert abs(stats.kurtosis(x)) < 0.03
    law = joined_db([(20, -20), (80, -13.98), (350, -13.98), (2000, -21.55)])
    errors = error_db(x, 8000, law, [3, 14, 24, 80, 350, 1990, 2025, 3990], 1 << 15)
    assert np.abs(errors[2:5]).max() < 0.15
    assert errors[[0, -1]].max() < -45


def test_the_erasynth_has_its_jitter_and_its_sidebands_on_the_carrier():
    design = fitted(phase_noise=tuple(ERASYNTH.items()), carrier=3e9, rate=50e6)
    phase = flickergen.stream(design).read(1 << 21)
    hz, density = signal.periodogram(phase, 50e6, "hann")
    variance = density[(hz >= 1e3) & (hz <= 1e7)].sum() * hz[1]
    assert np.sqrt(variance) / (2 * np.pi * 3e9) * 1e15 == pytest.approx(112.6, rel=0.02)
    hz, density = signal.welch(np.exp(1j * phase), 50e6, nperseg=1 << 14, return_onesided=False)
    for low, high in ((2e4, 2e5), (2e5, 1e7), (-2e5, -2e4), (-1e7, -2e5)):
        sideband = (hz > low) & (hz < high)
        ratios = density[sideband] / joined_db(list(ERASYNTH.items()))(np.abs(hz[sideband]))
        assert abs(10 * np.log10(ratios.mean())) < 0.2


def test_white_jitter_does_not_accumulate():
    design = fitted(phase_noise="1k:-150,500k:-150", carrier=1e8, quantity="seconds", rate=1e6)
    x = flickergen.stream(design).read(200_000) * 2 * np.pi * 1e8
    spreads = [np.std(x[lag:] - x[:-lag]) for lag in (1, 100, 50_000)]
    assert np.array(spreads) / np.sqrt(2 * 2e-15 * 5e5) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("table", "quantity", "samples"),
    [
        (CHIP_SCALE, "frequency", 1 << 21),
        pytest.param(CHIP_SCALE, "seconds", 1 << 22, marks=pytest.mark.slow),
        pytest.param(CAESIUM, "frequency", 1 << 27, marks=pytest.mark.slow),
        pytest.param(CAESIUM, "seconds", 1 << 27, marks=pytest.mark.slow),
    ],
)
def test_an_allan_table_comes_back(table, quantity, samples):
    source = flickergen.stream(fitted(allan=tuple(table.items()), rate=1, quantity=quantity))
    records = max(1, samples >> 23)
    kind = "freq" if quantity == "frequency" else "phase"
    variances = [
        allantools.oadev(source.read(samples // records), 1, kind, list(table))[1] ** 2
        for _ in range(records)
    ]
    assert np.sqrt(np.mean(variances, axis=0)) / list(table.values()) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("rate", [100, 1000])
def test_a_gyro_has_the_allan_deviation_of_its_figures_at_any_rate(rate):
    n, b, k, taus = 4e-4, 1e-3, 1e-3, np.array([0.01, 0.1, 1])
    design = fitted(noise_density=n, bias_instability=b, random_walk=k, rate=rate)
    measured = allantools.oadev(flickergen.stream(design).read(2000 * rate), rate, "freq", taus)[1]
    assert measured == pytest.approx(np.sqrt(n**2 / taus + (0.664 * b) ** 2 + k**2 * taus / 3), rel=0.04)


@pytest.mark.slow
def test_narrow_lines_have_their_power_and_their_place():
    assert all(level.slots for level in with_lines().parameters.levels[:2])
    x = flickergen.stream(with_lines()).read(1 << 22)
    hz, density = signal.periodogram(x, 48_000, ("kaiser", 8))
    edges = [30, 197, 200, 203, 4800, 4990, 5000, 5010, 5200, 23_980, 23_999.9]
    ratios = density[1:] / joined_db(LINES)(hz[1:])
    counts, sums = (np.histogram(hz[1:], edges, weights=weights)[0] for weights in (None, ratios))
    assert np.all(np.abs(sums / counts - 1) < 0.012 + 4 * np.sqrt(2 / counts))


def test_a_range_of_200_db_is_not_filled_in_by_images_or_joins():
    table = ((1, 200), (40, 200), (800, 0), (24_000, 0))
    x = flickergen.stream(fitted(spectrum=table, values="db")).read(1 << 20)
    hz, density = signal.welch(x, 48_000, ("kaiser", 36), 1 << 13, detrend=False)
    floor = density[(hz > 900) & (hz < 23_990)]
    assert floor.mean() == pytest.approx(1, rel=0.015)
    assert floor.max() < 1.5


def test_an_ensemble_is_stationary_from_sample_0():
    design = fitted(spectrum="1e-4:1e3,0.01:1,0.5:1", values="psd", rate=1, tolerance=1)
    x = flickergen.stream(design, 1200).read(40)
    assert x[[0, 1, 17, 39]].std(axis=1) == pytest.approx(design.rms, rel=0.07)
    assert stats.kstest(x[0] / design.rms, "norm").pvalue > 0.001
    assert np.std(x[1] - x[0]) == pytest.approx(np.std(x[39] - x[38]), rel=0.1)


def test_it_does_not_repeat():
    x = flickergen.stream(fitted(signal="white")).read(1 << 19)
    assert np.abs(np.fft.irfft(np.abs(np.fft.rfft(x)) ** 2)[100:-100]).max() < 0.01 * np.sum(x * x)


@pytest.mark.parametrize("held", [1 << 23, 1 << 18], ids=["blocks kept", "blocks made anew"])
@pytest.mark.parametrize(
    "flags", [{"signal": "pink"}, {"spectrum": LINES, "values": "db"}], ids=["pink", "lines"]
)
def test_neither_the_reads_nor_the_other_channels_change_a_sample(flags, held, monkeypatch):
    design = fitted(**flags)
    whole = flickergen.stream(design, first_channel=6).read(180_000)
    monkeypatch.setattr(multirate, "_HELD_VALUES", held >> 3 * ("signal" in flags))
    for channels in (1, 3):
        source = flickergen.stream(design, channels, first_channel=7 - channels, threads=1)
        parts = [source.read(count) for count in (0, 1, 15, 4080, 5001, 0, 100_000, 70_903)]
        together = np.concatenate(parts).reshape(-1, channels)
        assert np.array_equal(together[:, -1], whole)
    assert np.abs(np.corrcoef(np.diff(together, axis=0).T) - np.eye(3)).max() < 0.15


@pytest.mark.filterwarnings("ignore:limiting")
def test_plain_python_and_a_saved_or_pickled_design_give_the_same_samples(tmp_path):
    design = flickergen.fit(generator="gaussian", alpha=0.5, band=(200, 20_000), crest=6)
    expected = flickergen.stream(design).read(300)
    plain = multirate.Model(design, range(1), compiled=False)
    assert plain.read(300)[:, 0] == pytest.approx(expected, abs=1e-14)
    flickergen.save(design, tmp_path / "design.json")
    for copy in (flickergen.load(tmp_path / "design.json"), pickle.loads(pickle.dumps(design))):
        assert np.array_equal(flickergen.stream(copy).read(300), expected)
        assert np.array_equal(copy.psd([1e3]), design.psd([1e3]))
    reseeded = replace(design, spec=replace(design.spec, seed=2))
    assert not np.allclose(flickergen.stream(reseeded).read(300), expected)


def test_a_saved_design_gives_the_samples_that_it_gave():
    design = flickergen.load(Path(__file__).parents[2] / "app/files/designs/multirate.json")
    x = flickergen.stream(design, 3).read(20_000)
    assert [x[0, 0], x[-1, 0], x[-1, 2]] == pytest.approx(
        [0.0548185440947, 0.197706356557, -0.0896697903451], rel=1e-9
    )
