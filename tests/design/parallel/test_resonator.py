from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg, signal

import flickergen
from flickergen.design.parallel.ellipse import Ellipse, enclosing
from support.references import reference_of
from support.resonators import RESONATORS, hand_made
from support.statistics import assert_stationary_from_sample_0

each_kind = pytest.mark.parametrize("name", RESONATORS)


def alone(name):
    (resonator,) = hand_made(name, alone=True).parameters.resonators
    return resonator


def step(r, position, velocity, u):
    """The recurrence as docs/theory.md gives it."""
    t = r.tuning
    trim = int(np.sign(t.trim)) * (velocity >> (t.speed_shift + abs(t.trim)))
    return (
        position + r.position_table[u] + (velocity >> t.speed_shift) + trim,
        velocity + r.velocity_table[u] - (position >> t.spring_shift) - (velocity >> t.damping_shift),
    )


@each_kind
def test_the_worst_draws_stay_inside_the_ellipse_and_come_near_its_edge(name):
    r = alone(name)
    ellipse, state, highest = enclosing(r), (0, 0), 0
    pulses = r.tuning.impulse_responses(400) @ r.half_tables()[:, -1]
    for pulse in pulses[::-1]:  # each draw pushes the last position the same way
        state = step(r, *state, 15 if pulse > 0 else 0)
        assert ellipse.holds(*state)
        highest = max(highest, state[0])
    assert 0.6 < highest / float(ellipse.matrix[0, 0]) ** 0.5 <= 1
    assert highest < r.bound


@each_kind
def test_an_ellipse_that_is_too_small_is_not_kept(name):
    r = alone(name)
    assert enclosing(r).is_kept_by(r)
    assert not Ellipse(enclosing(r).matrix * Fraction(1, 3)).is_kept_by(r)
    louder = replace(r, velocity_table=tuple(4 * entry for entry in r.velocity_table))
    assert not enclosing(r).is_kept_by(louder)


def test_a_start_outside_the_ellipse_is_pulled_in_and_one_inside_is_left():
    ellipse = enclosing(alone("plain"))
    positions, velocities = ellipse.pull_inside(np.array([10**6, -5]), np.array([-(10**5), 7]))
    assert ellipse.holds(int(positions[0]), int(velocities[0]))
    assert (positions[1], velocities[1]) == (-5, 7)


@each_kind
def test_the_recurrence_has_no_bias(name):
    """Inverting the state and the draw inverts the next state, so the mean is exactly -1/2."""
    r = alone(name)
    for position, velocity, u in np.random.default_rng(0).integers([-900, -900, 0], [900, 900, 16], (50, 3)):
        assert step(r, ~position, ~velocity, 15 - u) == tuple(~x for x in step(r, position, velocity, u))


@each_kind
def test_its_variance_is_that_of_the_lyapunov_equation(name):
    r, p = alone(name), hand_made(name, alone=True).parameters
    t, halves = r.tuning, r.half_tables()
    covariance = linalg.solve_discrete_lyapunov(
        [[1, t.speed], [-t.spring, 1 - t.damping]], halves @ halves.T / 8
    )
    assert r.spreads() == pytest.approx(np.sqrt(np.diag(covariance)))
    cycles, weights = p.quadrature()
    assert weights @ p.signal_density(cycles) == pytest.approx(
        covariance[0, 0] * p.weights()[0] ** 2, rel=1e-3
    )


@each_kind
def test_its_rounding_noise_is_as_predicted(name):
    design = hand_made(name, alone=True)
    error = flickergen.stream(design).read(1 << 17) - reference_of(design).read(1 << 17)
    cycles, measured = signal.welch(error, nperseg=1024)
    for band in np.split(np.arange(2, 512), [6, 20, 60, 180]):
        predicted = design.parameters.noise_density(cycles[band])
        assert measured[band].mean() == pytest.approx(predicted.mean(), rel=0.35)


def test_resonators_start_stationary_and_would_not_from_zero():
    design = hand_made()
    assert_stationary_from_sample_0(design)
    zeros = tuple((0,) * len(row) for row in design.parameters.start_factor)
    with pytest.raises(AssertionError):
        assert_stationary_from_sample_0(
            replace(design, parameters=replace(design.parameters, start_factor=zeros))
        )
