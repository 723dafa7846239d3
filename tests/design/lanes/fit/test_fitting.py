from dataclasses import replace

import numpy as np
import pytest

import flickergen
from support.designs import fitted
from support.expected import predicted_error_db
from support.lanes import error_in_narrow_bins, lane_mean_steps, lane_powers_db
from support.statistics import assert_gaussian, assert_stationary_from_sample_0

QUICK = [{"lanes": 8}, {"lanes": 2, "alpha": -1, "tolerance": 0.2}]
SWEEP = [
    {"lanes": 16},
    {"lanes": 2},
    {"lanes": 4, "alpha": -2},
    {"lanes": 8, "alpha": -0.1},
    {"lanes": 16, "alpha": 0},
    {"lanes": 4, "alpha": 0.4},
    {"lanes": 8, "alpha": 1.5},
    {"lanes": 16, "alpha": 2},
    {"lanes": 16, "knee": 300},
    {"lanes": 8, "corner": 1000, "compensate_droop": True},
    {"lanes": 4, "term": ((0, 1e-7), (1, 1e-4), (2, 1e-2)), "level": -20},
    {"lanes": 8, "term": ((0, 1e-8), (2, 1e-3), (4, 1)), "level": -20, "width": 24},
    {"lanes": 8, "rate": 1.2e9, "band": (1e3, 5e8), "width": 14},
    {"lanes": 4, "width": 10, "tolerance": 0.3},
]


def quick_and(slow):
    cases = QUICK + [pytest.param(flags, marks=pytest.mark.slow) for flags in slow]
    return pytest.mark.parametrize("flags", cases, ids=str)


def assert_meets_its_deviation(design, samples=1 << 19, segment=1 << 11):
    _, error_db, standard_error_db = error_in_narrow_bins(design, samples, segment)
    assert np.all(np.abs(error_db) <= design.deviation_db + 5 * standard_error_db + 1e-3)
    return np.median(standard_error_db)


def assert_lanes_are_alike(design):
    assert np.abs(lane_powers_db(design, 1 << 19)).max() < design.spec.tolerance_db / 2


def changed(design, **changes):
    return replace(design, parameters=replace(design.parameters, **changes))


@quick_and(SWEEP)
def test_no_bin_breaks_the_tolerance_and_no_lane_differs(flags):
    design = fitted(**flags)
    assert design.deviation_db <= design.spec.tolerance_db
    assert 20 * np.log10(design.rms) == pytest.approx(-20, abs=0.005)
    assert assert_meets_its_deviation(design) < design.spec.tolerance_db / 4
    assert_lanes_are_alike(design)


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [8, 16])
def test_bins_a_65536th_of_the_rate_wide_show_no_image_or_tone(lanes):
    design = fitted(lanes=lanes)
    cycles, error_db, standard_error_db = error_in_narrow_bins(design, 1 << 26, 1 << 16)
    near = np.abs(cycles * lanes - np.round(cycles * lanes)) < 0.05
    assert np.median(standard_error_db[near]) < 0.003
    assert np.abs(error_db[near & (cycles > 0.5 / lanes)]).max() < 0.05


def test_the_measurements_notice_a_ramp_that_ignores_its_draws():
    design = fitted(lanes=8)
    flat = changed(design, walk=replace(design.parameters.walk, exponent=0))
    for check in (assert_meets_its_deviation, assert_lanes_are_alike):
        with pytest.raises(AssertionError):
            check(flat)


def test_the_predicted_images_are_the_measured_ones():
    """With a walk that is twice too large, images are a good part of the density."""
    design = fitted(lanes=8)
    walk = design.parameters.walk
    faulty = changed(design, walk=replace(walk, exponent=walk.exponent + 1))
    cycles, error_db, standard_error_db = error_in_narrow_bins(faulty, 1 << 20, 1 << 9)
    predicted_db = predicted_error_db(faulty, cycles * design.rate)
    assert np.ptp(predicted_db) > 0.5
    assert np.all(np.abs(error_db - predicted_db) < 5 * standard_error_db + 0.01)


def test_every_lane_has_the_same_mean():
    """A mean of its own is a tone at rate/P. Rounding every tie one way would give half an LSB."""
    design = fitted(lanes=8)
    assert np.abs(lane_mean_steps(design, 1 << 20)).max() < 0.2


def test_it_is_gaussian_and_stationary_from_sample_0():
    assert_gaussian(fitted(lanes=8))
    assert_stationary_from_sample_0(fitted(lanes=8), 4000)


def test_a_start_from_zero_would_not_be_stationary():
    design = fitted(lanes=8)
    zeros = tuple((0,) * len(row) for row in design.parameters.start_factor)
    with pytest.raises(AssertionError):
        assert_stationary_from_sample_0(changed(design, start_factor=zeros), 1000)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ({"form": "serial"}, "has no --lanes"),
        ({"low_cut": 500}, "--lanes has no resonators"),
        ({"width": 8, "alpha": 2, "tolerance": 0.3}, "--width 8 is too small .* that works is --width 1"),
    ],
    ids=str,
)
def test_what_lanes_cannot_do_is_refused_by_name(flags, complaint):
    with pytest.raises(flickergen.SpecError, match=complaint):
        flickergen.fit(lanes=2, **flags)


@pytest.mark.parametrize("adjustable", [False, True])
def test_a_board_refuses_lanes(adjustable, tmp_path):
    with pytest.raises(flickergen.SpecError, match="without --lanes"):
        flickergen.build(fitted(lanes=8), "icebreaker", tmp_path / "out", adjustable=adjustable)
