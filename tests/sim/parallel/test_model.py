from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flickergen.design.numerics import tables
from support.designs import fitted
from support.statistics import assert_gaussian, assert_measures_as_predicted, assert_stationary_from_sample_0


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
