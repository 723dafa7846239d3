"""From a recording to a table, and from the table to a source."""

import numpy as np
import pytest

import flickergen
from support.noise import error_db, shaped_noise


def sensor(hz, resonance_hz=50):
    """White and flicker noise, and a resonance with a Q of 5."""
    return 1e-8 * (1 + 1 / hz + 1 / ((1 - (hz / resonance_hz) ** 2) ** 2 + (hz / resonance_hz / 5) ** 2))


def saved(samples, path, **flags):
    flickergen.analyze(samples, rate=1000, taus=1e-3, save_spectrum=path, **flags)
    return np.loadtxt(path, delimiter=",", skiprows=2).T


def between(table, hz):
    return np.exp(np.interp(np.log(hz), *np.log(table)))


def test_the_table_needs_no_other_flag_and_keeps_the_unit(cli):
    samples = shaped_noise(100_000, 0, rate=1000, shape=sensor)
    rows = np.c_[np.arange(len(samples)) / 1000, samples]
    np.savetxt("sensor.csv", rows, "%.6g", ",", header="time (s),voltage (V)", comments="")
    assert cli("analyze", "sensor.csv", "--save-spectrum", "psd.csv").status == 0
    outcome = cli("design", "--spectrum", "psd.csv", "--rate", "1k", "-o", "copy.json")
    assert (outcome.status, outcome.err) == (0, "")
    copy, hz = flickergen.load("copy.json"), np.geomspace(5, 490, 500)
    assert copy.spec.target.unit == "V"
    assert 10 * np.log10(copy.psd(hz) / sensor(hz)) == pytest.approx(0, abs=1)


@pytest.mark.parametrize("count", [32, 300, 100_000])
def test_chance_leaves_no_mark(tmp_path, count):
    table = saved(shaped_noise(count, 1, rate=1000), tmp_path / "psd.csv")
    assert len(table[0]) == 2
    assert 10 * np.log10(table[1] * table[0]) == pytest.approx(0, abs=60 / np.sqrt(count))


def test_hum_keeps_its_place_and_its_power_and_leaves_the_floor(tmp_path):
    seconds = np.arange(200_000) / 1000
    hum = 3 * np.sin(2 * np.pi * 50.003 * seconds) + 0.1 * np.sin(2 * np.pi * 150.009 * seconds)
    table = saved(shaped_noise(len(seconds), 0, rate=1000, psd=1e-3) + hum, tmp_path / "psd.csv")
    for line_hz, amplitude in ((50, 3), (150, 0.1)):
        hz = np.linspace(line_hz - 0.5, line_hz + 0.5, 10_000)
        assert np.trapezoid(between(table, hz) - 1e-3, hz) == pytest.approx(amplitude**2 / 2, rel=0.1)
    assert between(table, [1, 49, 51, 149, 151, 490]) == pytest.approx(1e-3, rel=0.03)


def test_the_table_stops_before_an_anti_alias_filter_s_cliff_or_at_the_band(tmp_path):
    samples = shaped_noise(50_000, 0, rate=1000, shape=lambda hz: 1 / (1 + (hz / 460) ** 100))
    assert saved(samples, tmp_path / "psd.csv")[0, -1] == pytest.approx(450, abs=0.2)
    assert saved(samples, tmp_path / "psd.csv", band=(2, 200))[0, [0, -1]] == pytest.approx((2, 200), abs=0.2)


def test_the_recording_is_not_written_over(cli):
    np.savetxt("sensor.csv", shaped_noise(100, 0))
    assert cli("analyze", "sensor.csv", "--rate", 1, "--save-spectrum", "./sensor.csv").fails_naming(
        "both name"
    )
    assert len(np.loadtxt("sensor.csv")) == 100


@pytest.mark.slow
@pytest.mark.parametrize("resonance_hz", [20, 50, 200])
def test_a_copy_from_four_million_samples_is_within_0_3_db(tmp_path, resonance_hz):
    """From 1,000 cycles of the record up. Below that, an octave holds too few values to tell."""
    hz, worst_db = np.geomspace(0.25, 499, 3000), []
    for seed in range(5):
        samples = shaped_noise(4_000_000, 0, rate=1000, seed=seed, shape=lambda f: sensor(f, resonance_hz))
        saved(samples, tmp_path / "psd.csv")
        copy = flickergen.fit(spectrum=tmp_path / "psd.csv", rate=1000)
        worst_db.append(np.abs(10 * np.log10(copy.psd(hz) / sensor(hz, resonance_hz))).max())
    made, edges = flickergen.stream(copy).read(16_000_000), np.geomspace(2, 490, 33)
    measured_db = np.abs(error_db(made, 1000, lambda f: sensor(f, resonance_hz), edges, 1 << 14)).max()
    print(f"{resonance_hz} Hz: predicted {np.round(worst_db, 2)} dB, on the samples {measured_db:.2f} dB")
    assert max(*worst_db, measured_db) < 0.3
