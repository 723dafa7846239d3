"""`--tails` and `--crest` in the parallel form, from the fit to the Verilog and the C."""

import dataclasses
import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import signal

import flickergen
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.parallel import serial, weighted
from flickergen.inputs.flags.signals import SIGNALS
from flickergen.sim.benches.proof import prove
from flickergen.sim.benches.scoreboard import Mismatch
from flickergen.sim.lfsr import Lfsr
from flickergen.sim.parallel.weighted import WeightedDraws
from support.cores import assert_c_equals_model, assert_core_equals_model, then_slow
from support.designs import fitted
from support.statistics import (
    assert_gaussian,
    assert_measures_as_predicted,
    assert_stationary_from_sample_0,
    assert_tails_count_as_calculated,
    exact_ratios,
)

PINK, WHITE, LIMITED = {"tails": 8}, {"tails": 8, "alpha": 0}, {"crest": 6, "tolerance": 0.3}
MORE = [
    {"tails": 8, "alpha": 0.3, "width": 20},
    {"tails": 8, "alpha": 2},
    {"tails": 5, "knee": 300, "level": -15},
    {"tails": 9.5, "alpha": 1.4, "band": (0.1, 5000), "width": 24, "tolerance": 0.1},
    {"tails": 8, "alpha": -2},
    {"tails": 8, "signal": "iec-60268"},
]


@pytest.mark.parametrize("flags", then_slow([PINK, WHITE], MORE), ids=str)
def test_every_level_is_exceeded_within_10_percent_as_often_as_by_a_gaussian(flags):
    design = fitted(**flags)
    assert design.tails.gaussian_to >= flags["tails"]
    assert exact_ratios(design, np.arange(0.1, flags["tails"], 0.13)) == pytest.approx(1, abs=0.1)
    listed = [sigma for sigma in design.tails.sigma if sigma <= flags["tails"]]
    assert exact_ratios(design, listed) == pytest.approx(design.tails.ratio[: len(listed)], abs=0.04)


@pytest.mark.parametrize("flags", then_slow([WHITE], [PINK, *MORE[:3], MORE[-2]]), ids=str)
def test_the_spectrum_and_the_level_are_kept(flags):
    design = fitted(**flags)
    assert design.deviation_db <= design.spec.tolerance_db
    assert_measures_as_predicted(design)


@pytest.mark.slow
def test_every_channel_is_stationary_from_sample_0():
    assert_stationary_from_sample_0(fitted(**PINK))


@pytest.mark.parametrize("flags", then_slow([PINK], [WHITE]), ids=str)
def test_a_short_count_agrees(flags):
    assert_gaussian(fitted(**flags))
    assert_tails_count_as_calculated(fitted(**flags), 1 << 23)


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "samples"), [(PINK, 10**10), (WHITE, 10**9), ({}, 10**9)], ids=str)
def test_a_long_count_agrees(flags, samples):
    counted = assert_tails_count_as_calculated(fitted(**flags), samples)
    print(np.round([fitted(**flags).tails.ratio, counted], 3))


def test_a_draw_is_the_documented_function_of_its_random_bits():
    words = Lfsr(DEGREE_127, 30, 5, range(1)).read(200_000)[:, 0].astype(int)
    magnitudes = np.sum((words % 2**29)[:, None] < np.array(weighted.THRESHOLDS), axis=1)
    draws = WeightedDraws(weighted.THRESHOLDS, 2, 5, range(1)).read(200_000)[:, 0].astype(int)
    np.testing.assert_array_equal(draws % 16, np.where(words >> 29, 8 + magnitudes, 7 - magnitudes))
    assert abs(np.corrcoef(draws % 16, draws // 16)[0, 1]) < 0.01


@pytest.mark.parametrize("flags", then_slow([WHITE, LIMITED], [PINK, *MORE[-2:]]), ids=str)
def test_core_and_c_equal_the_model(flags):
    assert_core_equals_model(fitted(**flags), 100)
    assert_c_equals_model(fitted(**flags), 20_000, channels=2)


def test_the_outer_levels_agree_in_core_and_c_too():
    """Real probabilities never reach them in a short run, so these thresholds make every level common."""
    design = fitted(**PINK)
    common = tuple(int(2**29 * share) for share in (0.87, 0.74, 0.6, 0.49, 0.37, 0.22, 0.11))
    changed = dataclasses.replace(
        design, parameters=dataclasses.replace(design.parameters, thresholds=common)
    )
    assert_core_equals_model(changed, 200)
    assert_c_equals_model(changed, 2000)
    with pytest.raises(Mismatch):
        assert_core_equals_model(design, 100, core=flickergen.core(changed))


@pytest.mark.slow
@pytest.mark.parametrize("flags", [PINK, WHITE, LIMITED], ids=str)
def test_no_register_can_overflow(flags):
    assert "the pipeline fills in order" in prove(flickergen.core(fitted(**flags)))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"tails": 8, "level": -18}, r"18\.1 dB of headroom.*level.-18\.1 "),
        ({"tails": 8, "psd": 0.004}, r"headroom.*full.scale"),
        ({"tails": 8, "alpha": 0, "width": 8}, r"8 is too small for .*tails.8.*works is .*width.12"),
        ({"crest": 12, "level": -10}, r"headroom.*level.-12\.1 "),
    ],
    ids=str,
)
def test_too_little_room_is_refused(flags, message):
    with pytest.raises(flickergen.SpecError, match=message):
        flickergen.fit(**flags)


def test_the_serial_machine_refuses_what_it_would_leave_out():
    for flags in (PINK, LIMITED):
        with pytest.raises(flickergen.SpecError, match="adjustable"):
            serial.room_for(fitted(**flags))


@pytest.mark.parametrize(
    "flags",
    then_slow(
        [LIMITED, {"crest": 13.2, "alpha": 0}],
        [{"crest": 3, "level": -4, "tolerance": 1}, {"crest": 9, "psd": 1e-4, "tolerance": 0.1, "width": 20}],
    ),
    ids=str,
)
def test_the_crest_factor_holds_with_the_level_kept(flags):
    design = fitted(**flags)
    x = flickergen.stream(design).read(1 << 22) / 2 ** (design.spec.width - 1)
    assert 20 * math.log10(np.abs(x).max() / x.std()) == pytest.approx(flags["crest"], abs=0.1)
    assert 20 * math.log10(x.std() / design.rms) == pytest.approx(0, abs=0.04)
    if "psd" in flags:
        assert design.psd_1hz == pytest.approx(flags["psd"], rel=0.01)
    else:
        assert 20 * math.log10(design.rms) == pytest.approx(design.spec.level_db, abs=0.01)
    assert design.clip_rate == 0
    assert pickle.loads(pickle.dumps(design)) == design


def test_the_predicted_spectrum_includes_the_limiting():
    design = flickergen.fit(alpha=2, band=(300, 20_000), crest=4)
    hz, measured = signal.welch(flickergen.stream(design).read(1 << 22) / 32768, 48_000, nperseg=4096)
    unlimited = dataclasses.replace(design, parameters=dataclasses.replace(design.parameters, limit=None))
    for low in (300, 1000, 3000, 10_000):
        band = (hz > low) & (hz < 2 * low)
        assert np.mean(measured[band] / design.psd(hz[band])) == pytest.approx(1, abs=0.03)
        assert np.mean(measured[band] / unlimited.psd(hz[band])) < 0.85


def test_a_limit_that_no_record_reaches_is_warned_of():
    with pytest.warns(flickergen.FlickergenWarning, match="will be lower"):
        flickergen.fit(crest=18)
    with warnings.catch_warnings(action="error"):
        flickergen.fit(crest=12)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [48_000, 96_000])
def test_limited_programme_noise_from_the_core_is_inside_every_published_limit(rate):
    with warnings.catch_warnings(action="ignore"):
        design = flickergen.fit(form="parallel", signal="iec-60268", crest=6, rate=rate)
    x = flickergen.stream(design).read(1 << 22).astype(float)
    assert 20 * math.log10(np.abs(x).max() / x.std()) == pytest.approx(6, abs=0.1)
    hz, density = signal.welch(x, design.rate, nperseg=1 << 16)
    centres = 1000 * 10 ** (np.arange(-17, 14) / 10)
    powers = [centre * density[1:][np.abs(np.log10(hz[1:] / centre)) < 0.05].mean() for centre in centres]
    _, published_db, within_db = np.array(SIGNALS["iec-60268"].limits).T
    errors_db = 10 * np.log10(powers) - published_db
    assert np.max(errors_db - within_db) < np.min(errors_db + within_db)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "crest_db"),
    [
        ({"signal": "smpte-2095"}, 11.9),
        ({"signal": "eia-426b", "tolerance": 2.3}, 6),
        ({"signal": "aes2", "band": (100, 1000)}, 12),
    ],
    ids=str,
)
def test_a_signals_own_crest_factor_holds_on_a_core(flags, crest_db):
    with warnings.catch_warnings(action="ignore"):
        design = flickergen.fit(form="parallel", **flags)
    x = flickergen.stream(design).read(1 << 23).astype(float)
    assert 20 * math.log10(np.abs(x).max() / x.std()) == pytest.approx(crest_db, abs=0.1)
    assert_core_equals_model(design, 100)
    assert_c_equals_model(design, 20_000)
