from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flickergen
from flickergen.design.numerics import lfsr, tables
from flickergen.design.parallel.fitting import start_state
from flickergen.design.parallel.parameters import STEP_DELAY
from flickergen.sim.parallel.model import Model
from support.designs import fitted
from support.statistics import assert_gaussian, assert_measures_as_predicted, assert_stationary_from_sample_0


def one_sample_at_a_time(design, count):
    """The recurrence as docs/theory.md gives it, in Python's own integers."""
    p = design.parameters
    (state,) = lfsr.start_states(lfsr.DEGREE_127, design.spec.seed, range(1))
    bits = lfsr.extend(state, lfsr.DEGREE_127, (p.lead + count) * p.draw_bits)

    def u(n, source=0):
        return bits >> n * p.draw_bits + 4 * source & 15

    values, steps = (part[:, 0].tolist() for part in start_state(design, range(1)))
    for n in range(p.lead + count):
        if n >= p.lead:
            entries = [tap.table[u(n - STEP_DELAY - tap.delay, tap.source)] for tap in p.taps]
            parts = zip(values + entries, p.terms, strict=True)
            total = p.offset + sum(x << 64 + term.exponent >> 64 for x, term in parts)
            yield min(max(total >> p.guard_bits, -(2 ** (p.width - 1))), 2 ** (p.width - 1) - 1)
        for i, a in enumerate(p.accumulators):
            values[i], steps[i] = values[i] + steps[i], a.table[u(n)] - (values[i] >> a.leak_shift)


@pytest.mark.parametrize(
    "flags",
    [{}, {"alpha": 0, "width": 8}, {"alpha": 2, "width": 13}, {"band": (2e-5, 20e3), "width": 24}],
    ids=str,
)
def test_the_model_is_the_documented_recurrence(flags):
    design = fitted(**flags)
    assert flickergen.stream(design).read(3000).tolist() == list(one_sample_at_a_time(design, 3000))


@pytest.mark.parametrize(
    "flags",
    [{}, {"alpha": 0, "width": 8}, pytest.param({"band": (2e-5, 20e3), "width": 24}, marks=pytest.mark.slow)],
    ids=str,
)
def test_channels_in_vector_lanes_equal_channels_alone(flags):
    design = fitted(**flags)
    alone = np.column_stack([Model(design, range(c, c + 1)).read(9000) for c in range(3, 73)])
    for count in (64, 70):
        lanes = Model(design, range(3, 3 + count))
        pieces = np.vstack([lanes.read(n) for n in (1, 0, 99, 8900)])
        np.testing.assert_array_equal(pieces, alone[:, :count])
    np.testing.assert_array_equal(Model(design, range(3, 43), compiled=False).read(40), alone[:40, :40])


@given(st.lists(st.tuples(st.sampled_from([0, 15]), st.integers(1, 3000)), min_size=1, max_size=6))
def test_runs_of_the_most_extreme_draws_stay_inside_the_registers(runs):
    for a in fitted().parameters.accumulators:
        value, step = a.bound - 1, 0
        for u, length in runs:
            for _ in range(length):
                value, step = value + step, a.table[u] - (value >> a.leak_shift)
                assert -(2 ** (a.width - 1)) <= -a.bound <= value < a.bound


def test_the_sixteen_levels_have_a_gaussians_moments():
    assert [np.mean(tables.LEVELS**2), np.mean(tables.LEVELS**4)] == pytest.approx([1, 3], abs=2e-3)


def with_parameters(design, **changes):
    return replace(design, parameters=replace(design.parameters, **changes))


def test_the_measurement_notices_an_accumulator_that_is_too_coarse():
    design = fitted()
    *others, slowest = design.parameters.accumulators
    table = tuple(entry >> 5 for entry in slowest.table)
    coarse = replace(slowest, table=table, exponent=slowest.exponent + 5, width=slowest.width - 5)
    with pytest.raises(AssertionError):
        assert_measures_as_predicted(with_parameters(design, accumulators=(*others, coarse)))


def test_one_draw_would_not_be_gaussian_at_a_shallow_slope():
    design = fitted(alpha=0.2, tolerance=0.3)
    taps = tuple(tap for tap in design.parameters.taps if tap.source == 0)
    with pytest.raises(AssertionError):
        assert_gaussian(with_parameters(design, taps=taps), 1 << 18)


def test_a_start_from_zero_would_not_be_stationary():
    zeros = tuple((0,) * len(row) for row in fitted().parameters.start_factor)
    with pytest.raises(AssertionError):
        assert_stationary_from_sample_0(with_parameters(fitted(), start_factor=zeros))
