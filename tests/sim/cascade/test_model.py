from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import flickergen
from flickergen.design.cascade.section import Section, value
from flickergen.sim.cascade.model import Chain, Inverse, Stage, run_section
from support.cascades import cascade, each_varied, sections
from support.statistics import assert_gaussian, assert_measures_as_predicted
from support.welch import band_means


def test_the_measurement_notices_a_signal_that_is_too_coarse():
    design = cascade()
    p = design.parameters
    coarse = replace(
        p,
        tables=tuple(tuple(round(entry / 32) for entry in table) for table in p.tables),
        upshift=p.upshift + 5,
        start_factor=tuple(tuple(entry // 32 for entry in row) for row in p.start_factor),
    )
    with pytest.raises(AssertionError):
        assert_measures_as_predicted(replace(design, parameters=coarse))


def test_a_preset_measures_as_predicted_and_is_gaussian():
    assert_measures_as_predicted(cascade(preset="nbs604"))
    assert_gaussian(cascade(preset="barnes-greenhall-4"))


def test_one_table_would_not_be_gaussian_at_a_shallow_slope():
    design = cascade(alpha=0.2, tolerance=0.3)
    with pytest.raises(AssertionError):
        assert_gaussian(
            replace(design, parameters=replace(design.parameters, tables=design.parameters.tables[:1])),
            1 << 18,
        )


def run(section, inputs, state, inverse=False):
    values, states = np.array(inputs, object)[:, None], np.array([state], object)
    run_section(values, states, np.array(section.pole, object), np.array(section.gain, object), inverse)
    return values[:, 0].tolist(), states[0]


@given(sections, st.lists(st.integers(-999, 999), min_size=1), st.integers(-(10**6), 10**6))
def test_rounding_has_no_bias_because_it_is_exactly_odd(section, inputs, state):
    outputs, last = run(section, inputs, state)
    assert run(section, [-x for x in inputs], ~state) == ([-y for y in outputs], ~last)


@given(sections, st.booleans())
def test_no_state_or_input_within_the_bounds_leads_outside_them(section, inverse):
    state_bound, output_bound = section.bounds(100, inverse)
    near = [*range(~state_bound, ~state_bound + 40), *range(state_bound - 39, state_bound + 1)]
    for state in near:
        for x in (-100, 100):
            (y,), following = run(section, [x], state, inverse)
            assert ~state_bound <= following <= state_bound
            assert abs(y) <= output_bound


def awkward_input(width, count=6000):
    """Noise, both rails, and a tone at Nyquist, all at full scale."""
    top, rng = (1 << width - 1) - 1, np.random.default_rng(width)
    parts = [rng.integers(~top, top, count, endpoint=True), [top] * count, [~top] * count, [top, ~top] * 99]
    return np.concatenate(parts)


def test_a_stage_is_equation_1_of_barnes_and_greenhall():
    x, section = awkward_input(16), Section.nearest(pole=1 - 2**-6, zero=1 - 3 * 2**-6, gain_terms=1)
    ideal = signal.lfilter([1, -(1 - 3 * 2**-6)], [1, -(1 - 2**-6)], x)
    assert np.abs(Stage(section, 16).filter(x) - ideal).max() <= 1.5


def test_the_chain_is_the_unrounded_filter_to_within_the_stated_error():
    x, bound = awkward_input(16), 0
    ideal = x
    for section in cascade().parameters.sections:
        pole, gain = float(value(section.pole)), float(value(section.gain))
        ideal = signal.lfilter([1, gain - pole], [1, -pole], ideal)
        reach = abs(gain) / (1 - abs(pole))
        bound = bound * (1 + reach) + (len(section.gain) + reach * len(section.pole)) / 2
    error = Chain(cascade(), 16).filter(x) - ideal
    assert np.abs(error).max() <= bound
    assert np.sqrt(np.mean(error[:6000] ** 2)) < 3


@each_varied
@pytest.mark.parametrize("width", [2, 16, 60])
@pytest.mark.parametrize(("first", "second"), [(Chain, Inverse), (Inverse, Chain)])
def test_the_round_trip_has_no_error_at_all(flags, width, first, second):
    x, there = awkward_input(width, 300), first(cascade(**flags), width)
    back = second(cascade(**flags), there.output_width)
    returned = [back.filter(there.filter(part)) for part in np.array_split(x, 3)]
    assert np.concatenate(returned).tolist() == x.tolist()


def test_the_inverse_whitens_flicker_noise_from_elsewhere():
    pink = flickergen.stream(cascade(preset="barnes-greenhall-8")).read(1 << 20)
    hz, density = signal.welch(Inverse(cascade(), 16).filter(pink), 48_000, nperseg=4096)
    assert np.ptp(10 * np.log10(band_means(hz, density, np.geomspace(50, 20_000, 9))[1])) / 2 < 0.3


@pytest.mark.parametrize("samples", [[0.5], [128], [-129], [[1]], 3, ["1"], [1 << 70]], ids=str)
def test_a_filter_refuses_what_its_hardware_could_not_take(samples):
    with pytest.raises(flickergen.SpecError, match="filter"):
        Chain(cascade(), 8).filter(samples)


def test_a_filter_needs_a_cascade_design_and_a_width():
    with pytest.raises(flickergen.SpecError, match='form="cascade"'):
        Chain(flickergen.fit(alpha=0), 16)
    with pytest.raises(flickergen.SpecError, match="width"):
        Inverse(cascade(), 0)
    with pytest.raises(flickergen.SpecError, match="Section"):
        Chain([(0.5, 0.25)], 16)
