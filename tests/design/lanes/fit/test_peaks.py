"""`--tails` and `--crest` with lanes, from the fit to the Verilog and the C."""

import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, special

import flickergen
from flickergen.sim.benches.scoreboard import Mismatch
from support.cores import assert_c_equals_model, assert_core_equals_model, then_slow
from support.designs import fitted
from support.lanes import error_in_narrow_bins, lane_mean_steps, lane_powers_db
from support.statistics import (
    assert_gaussian,
    assert_measures_as_predicted,
    assert_stationary_from_sample_0,
    assert_tails_count_as_calculated,
    exact_ratios,
)

SAVED = Path(__file__).parents[3] / "app/files/designs"
PINK, WHITE = {"lanes": 8, "tails": 8}, {"lanes": 8, "tails": 8, "alpha": 0}
SMALL = {"lanes": 2, "tails": 6, "alpha": -1, "tolerance": 0.2}
LIMITED = {"lanes": 4, "crest": 9, "tolerance": 0.2}
# White noise predicts no deviation at all, but its last rounding moves its whole level by half of this.
FLAT_ROUNDING_DB = 3e-4
MORE = [
    {"lanes": 16, "tails": 7, "alpha": 0.5, "width": 20, "tolerance": 0.1},
    {"lanes": 4, "tails": 9.5, "alpha": 1.2, "band": (500, 20e3), "tolerance": 0.1},
    {"lanes": 4, "tails": 5, "corner": 300, "level": -15, "tolerance": 0.1},
]


@pytest.mark.parametrize("flags", then_slow([SMALL], [PINK, WHITE, *MORE]), ids=str)
def test_every_lane_exceeds_every_level_within_10_percent_as_often_as_a_gaussian(flags):
    design = fitted(**flags)
    assert design.tails.gaussian_to >= flags["tails"]
    for lane in range(flags["lanes"]):
        assert exact_ratios(design, np.arange(0.1, flags["tails"], 0.13), lane) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("flags", then_slow([SMALL], [PINK, WHITE, *MORE]), ids=str)
def test_the_spectrum_and_the_level_are_kept_and_a_short_count_agrees(flags):
    design = fitted(**flags)
    assert design.deviation_db <= design.spec.tolerance_db
    assert_measures_as_predicted(replace(design, deviation_db=design.deviation_db + FLAT_ROUNDING_DB))
    assert_gaussian(design)
    assert_tails_count_as_calculated(design, 1 << 22)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [PINK, WHITE], ids=str)
def test_the_lanes_are_alike_and_stationary_and_leave_no_image(flags):
    design = fitted(**flags)
    _, error_db, standard_error_db = error_in_narrow_bins(design, 1 << 23, 1 << 12)
    assert np.all(np.abs(error_db) <= design.deviation_db + 5 * standard_error_db + FLAT_ROUNDING_DB)
    assert np.abs(lane_powers_db(design, 1 << 22)).max() < design.spec.tolerance_db
    assert np.abs(lane_mean_steps(design, 1 << 22)).max() < 0.2
    assert_stationary_from_sample_0(design)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [PINK, WHITE], ids=str)
def test_a_long_count_agrees(flags):
    counted = assert_tails_count_as_calculated(fitted(**flags), 10**9)
    print(np.round([fitted(**flags).tails.ratio, counted], 3))


def test_a_count_tells_plain_lanes_from_gaussian_ones():
    x = flickergen.stream(flickergen.load(SAVED / "lanes-white.json")).read(1 << 22)
    y = flickergen.stream(flickergen.load(SAVED / "lanes-awgn.json")).read(1 << 22)
    plain, gaussian = (np.mean(abs(z) > 4 * z.std()) / (2 * special.ndtr(-4)) for z in (x, y))
    assert plain < 0.65 and gaussian == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("flags", then_slow([SMALL, LIMITED], [PINK, WHITE, *MORE]), ids=str)
def test_core_and_c_equal_the_model(flags):
    assert_core_equals_model(fitted(**flags), 40 * flags["lanes"])
    assert_c_equals_model(fitted(**flags), 20_000, channels=2)


def test_the_outer_levels_and_the_limit_agree_in_core_and_c_too():
    """A short run never reaches them, so these thresholds make every level common, and the sum loud."""
    design = fitted(**SMALL)
    common = tuple(int(2**29 * share) for share in (0.87, 0.74, 0.6, 0.49, 0.37, 0.22, 0.11))
    changed = replace(design, parameters=replace(design.parameters, thresholds=common, limit=12_345))
    assert {-12_345, 12_345} <= set(flickergen.stream(changed).read(120).tolist())
    assert_core_equals_model(changed, 120)
    assert_c_equals_model(changed, 2000)
    with pytest.raises(Mismatch):
        assert_core_equals_model(design, 40, core=flickergen.core(changed))


@pytest.mark.slow
@pytest.mark.parametrize("flags", [PINK, SMALL, LIMITED], ids=str)
def test_verify_compares_the_verilog_and_proves_that_nothing_overflows(flags):
    assert any("Verilog" in line for line in flickergen.verify(fitted(**flags), samples=800))
    assert "proved: no sum overflows in the ramp" in flickergen.verify(fitted(**flags), "proof")


@pytest.mark.parametrize(
    "flags", then_slow([LIMITED], [{"lanes": 4, "crest": 13.2, "alpha": 0}, LIMITED | {"psd": 1e-4}]), ids=str
)
def test_the_crest_factor_holds_in_every_lane_with_the_level_kept(flags):
    design = fitted(**flags)
    x = flickergen.stream(design).read(1 << 23).reshape(-1, flags["lanes"]) / 2**15
    assert 20 * np.log10(np.abs(x).max(axis=0) / x.std(axis=0)) == pytest.approx(flags["crest"], abs=0.1)
    assert 20 * math.log10(x.std() / design.rms) == pytest.approx(0, abs=0.04)
    if "psd" in flags:
        assert design.psd_1hz == pytest.approx(flags["psd"], rel=0.01)
    else:
        assert 20 * math.log10(design.rms) == pytest.approx(-20, abs=0.01)
    assert design.clip_rate == 0
    assert design.parameters.summary()["Limit"] == f"±{round(x.max() * 2**15)}"


def test_the_predicted_spectrum_includes_the_limiting():
    design = flickergen.fit(lanes=2, alpha=2, band=(300, 20_000), crest=3, tolerance=0.1)
    hz, measured = signal.welch(flickergen.stream(design).read(1 << 21) / 32768, 48_000, nperseg=4096)
    unlimited = replace(design, parameters=replace(design.parameters, limit=None))
    for low in (300, 1000, 3000, 10_000):
        band = (hz > low) & (hz < 2 * low)
        assert np.mean(measured[band] / design.psd(hz[band])) == pytest.approx(1, abs=0.03)
        assert np.mean(measured[band] / unlimited.psd(hz[band])) < 0.85


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"tails": 8, "level": -18}, r"18\.1 dB of headroom.*level.-18\.1 "),
        ({"tails": 8, "psd": 0.004, "tolerance": 0.5}, r"headroom.*full.scale"),
        ({"tails": 8, "alpha": 0, "width": 8}, r"8 is too small for .*tails.8.*works is .*width.12"),
        ({"crest": 12, "level": -10}, r"headroom.*level.-12\.1 "),
    ],
    ids=str,
)
def test_too_little_room_is_refused(flags, message):
    with pytest.raises(flickergen.SpecError, match=message), warnings.catch_warnings(action="ignore"):
        flickergen.fit(lanes=2, **flags)
