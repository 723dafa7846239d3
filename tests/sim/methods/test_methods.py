"""The papers' functions against their closed forms and tables."""

import numpy as np
import pytest
from scipy import special

from flickergen import SpecError, methods
from support.noise import error_db, slope

WHITE = np.random.default_rng(0).standard_normal((2, 1500))
IMPULSE = np.eye(1, 1 << 15)[0]


@pytest.mark.parametrize("alpha", [0.5, 1, 2, 3])
def test_the_pulse_response_is_eq_103(alpha):
    k = np.arange(100)
    expected = special.gamma(alpha / 2 + k) / special.factorial(k) / special.gamma(alpha / 2)
    assert methods.kasdin_fft(IMPULSE[:100], alpha) == pytest.approx(expected)


def test_a_late_pulse_does_not_wrap_round():
    assert methods.kasdin_fft(IMPULSE[:128][::-1], 2)[:-1] == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize("alpha", [-1, 0, 0.5, 1, 2, 3])
def test_the_ar_form_equals_the_fft_form(alpha):
    assert methods.kasdin_ar(WHITE, alpha) == pytest.approx(methods.kasdin_fft(WHITE, alpha), abs=1e-7)


def test_the_truncated_filters_are_exact_for_as_long_as_their_taps():
    exact = methods.kasdin_fft(WHITE, 1)
    for truncated in (methods.truncated_fir(WHITE, 1, 50), methods.truncated_iir(WHITE, 1, 50)):
        assert truncated[:, :50] == pytest.approx(exact[:, :50])
        assert np.abs(truncated - exact)[:, 50].min() > 1e-6


def test_the_truncated_filters_follow_eq_98_and_flatten_below_their_length():
    """As in figure 5: the IIR filter and the Kaiser window ripple far less than the bare FIR filter."""
    cycles = np.fft.rfftfreq(len(IMPULSE))
    band = cycles > 3 / 200
    forms = [methods.truncated_fir(IMPULSE, 1, 200, beta) for beta in (0, 4)]
    gains = np.abs(np.fft.rfft([*forms, methods.truncated_iir(IMPULSE, 1, 200)]))
    fir, kaiser, iir = np.abs(10 * np.log10(gains[:, band] ** 2 * 2 * np.sin(np.pi * cycles[band]))).max(
        axis=1
    )
    assert (1 < fir < 1.5, kaiser < 0.15, iir < 0.05) == (True, True, True)
    # The sums of the first 200 coefficients of eq. 104 and of eq. 116.
    assert gains[[0, 2], 0] == pytest.approx([special.binom(199.5, 199), 1 / special.binom(198.5, 199)])


@pytest.mark.parametrize("alpha", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_slow_rate_method_has_the_power_law_below_and_the_white_noise_above(alpha):
    white = 0.5 / 2**alpha
    samples = methods.slow_rate(2_000_000, alpha, rate=1000, factor=20, psd=0.5, white_psd=white, rng=1)
    assert (
        np.abs(error_db(samples, 1000, lambda hz: 0.5 / hz**alpha + white, [0.5, 2, 5], 1 << 15)).max() < 0.2
    )
    assert np.abs(error_db(samples, 1000, lambda hz: white, [50, 100, 499])).max() < 0.05


@pytest.mark.parametrize("step", [1e-9, 0.1, 5, 1e4])
def test_van_loan_gives_eq_56_and_57(step):
    a, q = 2.0, 3.0
    transition, covariance = methods.van_loan(-1 / a, 1 / a, q, step)
    assert transition.item() == pytest.approx(np.exp(-step / a), rel=1e-12)
    assert covariance.item() == pytest.approx(q / (2 * a) * -np.expm1(-2 * step / a), rel=1e-12)


def test_van_loan_gives_the_two_state_clock_model():
    t, q1, q2 = 100.0, 1e-22, 3e-26
    transition, covariance = methods.van_loan([[0, 1], [0, 0]], np.eye(2), [q1, q2], t)
    assert transition == pytest.approx(np.array([[1, t], [0, 1]]))
    expected = [[q1 * t + q2 * t**3 / 3, q2 * t**2 / 2], [q2 * t**2 / 2, q2 * t]]
    np.testing.assert_allclose(covariance, expected, rtol=1e-12)


def test_a_simulated_oscillator_samples_the_continuous_autocorrelation_from_its_start():
    system = ([[0, 1], [-4, -1]], [0, 1], 8, 0.7)  # x'' + x' + 4 x = w, whose x has a variance of one
    x = methods.simulate_linear(*system, 60_000, rng=0)[:, 0]
    tau, ringing = 0.7 * np.arange(4), np.sqrt(3.75)
    expected = np.exp(-tau / 2) * (np.cos(ringing * tau) + np.sin(ringing * tau) / (2 * ringing))
    assert [np.mean(x[lag:] * x[: len(x) - lag]) for lag in range(4)] == pytest.approx(expected, abs=0.025)
    starts = [methods.simulate_linear(*system, 1, rng=seed)[0] for seed in range(400)]
    assert np.std(starts, axis=0) == pytest.approx([1, 2], rel=0.1)


def test_a_simulated_random_walk_starts_at_zero_and_steps_by_eq_63():
    x = methods.simulate_linear(0, 1, 2, 0.125, 20_000, rng=0)[:, 0]
    assert (x[0], np.diff(x).var()) == (0, pytest.approx(0.25, rel=0.03))


class UnitNoise(np.random.Generator):
    """Gives stage j's noise to element j alone, so that one step shows its weight exactly."""

    stage = 0

    def normal(self, mean, deviation, size):
        self.stage += 1
        return deviation * np.eye(5)[self.stage - 1]


@pytest.mark.parametrize(("step", "error"), [(0.8, -4.6e-3), (0.1, -2.1e-5)])
def test_runge_kutta_s_stationary_variance_on_the_markov_process(step, error):
    start, source = np.eye(5)[4], UnitNoise(np.random.PCG64())
    *noises, decay = methods.runge_kutta(
        lambda t, x: -x, lambda t, x: 1, 1, step, 2, start=start, rng=source
    )[1]
    assert np.sum(np.square(noises)) / (1 - decay**2) - 0.5 == pytest.approx(error, rel=0.03)


def test_runge_kutta_s_ensemble_follows_eq_82():
    states = methods.runge_kutta(
        lambda t, x: -x / 2, lambda t, x: 0.5, 3, 0.5, 9, start=np.zeros(40_000), rng=0
    )
    assert states.var(axis=1) == pytest.approx(3 / 4 * -np.expm1(-0.5 * np.arange(9)), rel=0.025)


def test_runge_kutta_with_time_and_a_matrix_of_gains():
    states = methods.runge_kutta(
        lambda t, x: np.cos(t), lambda t, x: [[[t], [2 * t]]], 3, 0.25, 5, start=np.zeros((20_000, 2)), rng=0
    )
    assert states[-1].mean(axis=0) == pytest.approx(np.sin(1), abs=0.04)
    assert np.cov(states[-1].T) == pytest.approx(np.array([[1, 2], [2, 4]]), rel=0.03)


def test_the_logistic_maps_are_eq_39_and_40():
    assert methods.logistic_map(4, 0.5).tolist() == [0.5, 0.75, 0.3125, 0.41015625]
    assert methods.logistic_map(3, 0.5, 0.25).tolist() == [0.5, 0.8125, 0.5107421875]


@pytest.mark.slow
def test_the_logistic_map_s_slope_is_near_0_8_and_epsilon_flattens_it():
    orbit = methods.logistic_map(4_000_000, 0.3)
    assert slope(orbit, 1e-4, 1e-2, 1 << 16) == pytest.approx(0.8, abs=0.07)
    cut_off = methods.logistic_map(2_000_000, 0.3, 0.02)
    assert slope(cut_off, 1e-4, 1e-3, 1 << 16) == pytest.approx(0, abs=0.1)
    assert slope(cut_off, 1e-2, 1e-1, 1 << 12) > 0.7


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: methods.logistic_map(10, 1.0), "start"),
        (lambda: methods.logistic_map(10, 0.5, -0.1), "epsilon"),
        (lambda: methods.truncated_fir(WHITE, 1, 0), "taps"),
        (lambda: methods.kasdin_fft(WHITE, np.nan), "alpha"),
        (lambda: methods.slow_rate(10, 1, rate=1, factor=1), "factor"),
        (lambda: methods.van_loan(np.eye(2), 1, 1, 1), "f must be square"),
        (lambda: methods.van_loan(-1, 1, -1, 1), "negative"),
        (lambda: methods.van_loan(-1, 1, 1, 0), "step"),
        (lambda: methods.simulate_linear(-1, 1, 1, 1, 5, start=[1, 2]), "start"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(SpecError, match=cause):
        call()
