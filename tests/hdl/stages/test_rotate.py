import gc
import warnings
from functools import partial

import numpy as np
import pytest

import flickergen
from flickergen.design.stages.rotate import ERROR_RADIANS
from flickergen.hardware.options import core_options
from flickergen.hdl.stages import rotate as hardware
from flickergen.sim.benches.core.simulators import in_amaranth
from flickergen.sim.benches.proof import prove
from flickergen.sim.benches.scoreboard import Mismatch
from flickergen.sim.stages import rotate
from flickergen.sim.stages.transfers import Inputs, through
from support.cores import then_slow
from support.wrapped import on_bus, plan_of, plant


def turned_and_wanted(radians, width, count=100_000):
    """By the model and by exp(j angle), for a signal of half scale at every phase."""
    rng, most = np.random.default_rng(width), 2 ** (width - 1)
    samples, exact = rng.integers(-most, most, count), 16384 * np.exp(2j * np.pi * rng.random(count))
    pairs = np.rint(exact.view(float)).astype(int)
    turned = through([partial(rotate.model, [radians])], samples, Inputs(width, signal=pairs)).samples
    wanted = pairs.astype(float).view(complex) * np.exp(1j * radians * samples / most)
    return turned.astype(float).view(complex), wanted


def error_db(radians, width):
    turned, wanted = turned_and_wanted(radians, width)
    return 10 * np.log10(np.mean(abs(turned - wanted) ** 2) / 16384**2)


@pytest.mark.parametrize("width", [8, 16, 24, 32])
@pytest.mark.parametrize("radians", [1e-4, 0.013, 1, np.pi, 37.7, 1000])
def test_the_error_is_85_db_under_a_half_scale_signal_whatever_the_full_scale(radians, width):
    assert error_db(radians, width) < -85


def test_that_measurement_sees_a_cordic_with_too_few_guard_bits(monkeypatch):
    monkeypatch.setattr(rotate, "GUARD_BITS", 1)
    monkeypatch.setattr(rotate, "SHRINK_SHIFT", 15)
    assert error_db(1, 16) > -85


def test_the_error_that_a_warning_names_is_the_models():
    turned, wanted = turned_and_wanted(0.01, 16)
    assert np.std(np.angle(turned / wanted)) == pytest.approx(ERROR_RADIANS, rel=0.15)


def test_noise_that_the_rounding_would_swamp_gets_a_warning():
    with warnings.catch_warnings(action="error"):
        core_options(flickergen.fit(tolerance=1, full_scale=2e-3), 1, {"rotate": True})
    with pytest.warns(flickergen.FlickergenWarning, match="RMS of 5e-05 radians"):
        core_options(flickergen.fit(tolerance=1, full_scale=5e-4), 1, {"rotate": True})


@pytest.mark.filterwarnings("ignore::flickergen.FlickergenWarning", "ignore::amaranth.hdl.UnusedElaboratable")
def test_verify_refuses_at_once_where_it_could_not_see_the_noise_begin():
    with pytest.raises(flickergen.SpecError, match="cannot see where it begins"):
        flickergen.verify(flickergen.fit(tolerance=1, full_scale=1e-6), rotate=True, free_running=True)
    gc.collect()  # so that Amaranth's note of an unused core comes here


def test_a_corner_saturates_and_is_counted():
    eighth = through([partial(rotate.model, [np.pi / 2])], [64], Inputs(8, signal=np.array([32767, 32767])))
    assert eighth.samples.tolist() == [0, 32767] and eighth.clipped.tolist() == [False, True]


def rotating(bus=None, radians=(7.3,), **flags):
    return on_bus(bus, rotate=True, radians_at_full_scale=radians, channels=len(radians), **flags)


CASES = [
    {"packet": 0},
    {"bus": "wishbone", "free_running": True},
    {"radians": (0.02, 1000), "width": 32, "gain_port": True},
    {"bus": "axi-lite", "bus_clock": True, "pace": 3, "width": 8, "radians": (np.pi,), "packet": 3},
    {"radians": (1e-9,)},
    {"radians": (0.5,), "free_running": True},
    {"radians": (2e-5,), "free_running": True},
    {"radians": (1e-9,), "free_running": True, "bus": "wishbone"},
]


@pytest.mark.parametrize("flags", then_slow(CASES[:2], CASES[2:]), ids=str)
def test_the_hardware_equals_the_model(flags):
    core = rotating(**flags)
    in_amaranth(core, plan_of(core, 100))


@pytest.mark.parametrize(
    ("name", "sound", "faulty"),
    [("_pair", "turns[-1] ^ turns[-2]", "turns[-1]"), ("_times", "high.value - low.value", "high.value")],
)
def test_a_planted_fault_is_found(monkeypatch, name, sound, faulty):
    plant(monkeypatch, hardware, name, sound, faulty)
    core = rotating()
    with pytest.raises(Mismatch, match=r"in [IQ], is .* but the model gives"):
        in_amaranth(core, plan_of(core))


@pytest.mark.slow
@pytest.mark.guard
def test_it_is_proved_that_nothing_wraps_and_no_pair_is_lost():
    claims = prove(rotating(free_running=True, width=8))
    assert "the rotation does not overflow" in claims
    assert "each input gives one output, and none is lost or repeated" in claims
