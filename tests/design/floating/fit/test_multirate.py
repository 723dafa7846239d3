"""The predicted density against the user's own table, joined here by numpy."""

import re

import numpy as np
import pytest

import flickergen
from flickergen import FlickergenWarning, SpecError
from flickergen.design.floating.fit import multirate
from flickergen.design.floating.multirate import FirFilter
from support.designs import fitted

# Peterson's low-noise model of the ground: period in s, and dB.
PETERSON = """0.1 -168 0.17 -166.7 0.4 -166.7 0.8 -169.2 1.24 -163.7 2.4 -148.6 4.3 -141.1 5 -141.1 6 -149
10 -163.8 12 -166.2 15.6 -162.1 21.9 -177.5 31.6 -185 45 -187.5 70 -187.5 101 -185 154 -185 328 -187.5
600 -184.4 1e4 -151.9 1e5 -103.1"""
ROUGH = np.c_[np.arange(1, 400) * 50.0, np.random.default_rng(0).normal(0, 1, 399)]


def largest_error_db(table, rate=48_000, **flags):
    hz, db = np.array(table, float).T
    design = flickergen.fit(spectrum=np.c_[hz, db], values="db", rate=rate, **flags)
    random = np.random.default_rng(1)
    beside = random.choice(hz, 5000) * (1 + 10 ** random.uniform(-7, -1, 5000) * random.choice([-1, 1], 5000))
    probes = np.r_[hz, np.geomspace(hz[0], hz[-1], 10_007), beside.clip(hz[0], hz[-1])]
    hold = np.sinc(probes / rate) ** 2 if flags.get("compensate_droop") else 1
    errors = 10 * np.log10(design.psd(probes) * hold) - np.interp(np.log(probes), np.log(hz), db)
    assert np.abs(errors).max() <= 1.1 * design.deviation_db
    return np.abs(errors).max()


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ((np.array(PETERSON.split(), float).reshape(-1, 2) ** [-1, 1])[::-1], {"rate": 40}),
        ([(1e-8, 0), (1e-3, 40), (0.01, 200), (0.1, 40), (1e4, 0)], {"compensate_droop": True}),
        ([(10, 0), (1000, 0), (1260, -80), (20_000, -80)], {}),
        ([(1, 0), (59.7, 0), (60, 40), (60.3, 0), (2e4, -20)], {}),
        ([(10, 0), (990, 0), (1000, -100), (1010, 0), (24_000, 0)], {}),
        ([(1000, 0), (23_990, 0), (24_000, 40)], {}),
        ([(100, 0), (101, 0)], {}),
        (ROUGH, {}),
    ],
    ids=["ground", "12 decades", "wall", "line", "notch", "line at half the rate", "narrow", "rough"],
)
def test_a_table_is_met_at_its_rows_and_between_them(table, flags):
    assert largest_error_db(table, **flags) <= 0.05


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 30))])
def test_a_random_table_is_met(seed):
    random = np.random.default_rng(seed)
    decades = np.sort(random.uniform(-random.uniform(1, 12), 0, random.integers(2, 30)))
    steps = np.diff(decades, prepend=decades[0]) * random.uniform(-160, 160, len(decades))
    table = np.c_[24_000 * 10**decades, np.cumsum(steps).clip(-100, 100)]
    assert largest_error_db(table) <= 0.05


@pytest.mark.slow
def test_a_hundred_thousand_rows_over_twelve_decades_with_narrow_lines():
    hz = np.geomspace(1e-8, 1e4, 100_000)
    db = 100 * np.sin(1.6 * np.log10(hz))
    db[[30_000, 70_000, 99_000]] += 20
    assert largest_error_db(np.c_[hz, db]) <= 0.05


def test_a_finer_tolerance_is_met():
    assert largest_error_db([(20, -20), (80, -14), (350, -14), (2000, -21.5)], 8000, tolerance=0.002) <= 0.002


@pytest.mark.parametrize(
    ("flags", "law"),
    [
        ({"term": ((4, 1), (0, 1), (-2, 1e-4))}, lambda f: f**-4 + 1 + 1e-4 * f**2),
        ({"term": ((2, 1e-3), (1, 1), (0, 2))}, lambda f: 1e-3 / f**2 + 1 / f + 2),
        ({"corner": 10, "psd": 1}, lambda f: 1 / f + 0.1),
        ({"corner": 10, "alpha": 3, "psd": 1}, lambda f: f**-3 + 1e-3),
        ({"alpha": 4, "low_cut": (3, 1), "psd": 1}, lambda f: f**-4 / (1 + (3 / f) ** 2)),
        (
            {"alpha": -2, "low_cut": (100, 16), "high_cut": (110, 2), "psd": 1},
            lambda f: f**2 / (1 + (100 / f) ** 32) / (1 + (f / 110) ** 4),
        ),
    ],
    ids=["steep sum", "smooth sum", "corner", "steep corner", "weak cut", "band-pass"],
)
def test_sums_corners_and_cuts(flags, law):
    design = fitted(generator="gaussian", rate=1000, **flags)
    hz = np.geomspace(*design.spec.held_hz, 3001)
    assert np.abs(10 * np.log10(design.psd(hz) / law(hz))).max() <= 0.0505


def test_the_density_stays_down_beyond_a_cut_s_slope():
    design = fitted(generator="gaussian", alpha=0, psd=1, low_cut=500, high_cut=2000)
    assert design.psd(np.r_[np.geomspace(1e-3, 210, 500), np.geomspace(4750, 24_000, 500)]).max() < 1e-3


def test_a_spectrum_falls_away_outside_its_table_and_phase_noise_holds_its_ends():
    outside = np.r_[np.geomspace(1e-3, 70, 200), np.geomspace(1300, 24_000, 200)]
    assert fitted(spectrum="100:1,1k:1", values="psd").psd(outside).max() < 1e-7
    held = fitted(phase_noise="100:-100,1k:-130").psd(outside)
    assert held / np.where(outside < 100, 2e-10, 2e-13) == pytest.approx(1, rel=0.012)


@pytest.mark.parametrize("flags", [{}, {"band": (20, 1000)}])
def test_a_band_that_starts_on_the_first_row_keeps_its_slope(flags):
    design = fitted(spectrum="20:1,2k:1e-4", values="psd", **flags)
    assert design.psd([20, 22, 200]) == pytest.approx([1, (20 / 22) ** 2, 0.01], rel=0.012)


def test_a_row_at_0_hz_and_a_last_value_of_zero_are_left_out():
    with pytest.warns(FlickergenWarning) as caught:
        design = flickergen.fit(spectrum="0:5,20:1,200:1,300:0", values="psd")
    assert len(caught) == 2
    assert design.rms == pytest.approx(np.sqrt(180), rel=0.003)


def test_detail_beyond_the_filters_is_named_with_a_tolerance_that_works(monkeypatch):
    monkeypatch.setattr(multirate, "_LONGEST_LEVELS", (1 << 10,))
    monkeypatch.setattr(multirate, "_LONGEST_SLOT", 1 << 9)
    flags = {"spectrum": "100:1,2980:1,3k:100,3020:1,9k:1", "values": "psd"}
    with pytest.warns(FlickergenWarning, match=r"detail near (2\.9|3).* kHz.*deviation is ±"):
        assert flickergen.fit(**flags).deviation_db > 0.05
    with pytest.raises(SpecError, match="finer detail near") as refusal:
        flickergen.fit(tolerance=0.05, **flags)
    nearest = float(re.search(r"is --tolerance ([\d.]+)", str(refusal.value))[1])
    assert flickergen.fit(tolerance=nearest, **flags).deviation_db <= nearest


def test_a_range_beyond_double_precision_is_named():
    with pytest.warns(FlickergenWarning, match="double precision"):
        flickergen.fit(term=(4, 1), rate=10, band=(4e-12, 4))


def test_a_filter_s_response_is_the_sum_over_its_taps():
    level = fitted(spectrum="100:1,1k:1", values="psd").parameters.levels[0]
    pulse, cycles = FirFilter(level.filter.taps).pulse, np.random.default_rng(0).uniform(0, 0.03, 200)
    direct = 2 * np.cos(2 * np.pi * np.outer(cycles, np.arange(len(pulse)))) @ pulse - pulse[0]
    assert level.filter.response(cycles) == pytest.approx(direct, abs=1e-6 * direct.max())


@pytest.mark.parametrize("generator", ["mandelbrot", "plaszczynski", "kasdin"])
@pytest.mark.parametrize(
    "flags", ["--spectrum 1:1,9:2 --values psd", "--low-cut 20", "--allan 1:1e-9", "--crest 6"]
)
def test_the_other_generators_name_one_that_can(cli, generator, flags):
    assert cli("design", "--generator", generator, *flags.split()).fails_naming(generator, "gaussian")
