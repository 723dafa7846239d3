import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flickergen.design.numerics import lfsr
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.sim.lfsr import Lfsr

PERIOD = 2**127 - 1
states = st.integers(1, PERIOD)


def is_irreducible(exponents):
    """Rabin's test for a prime degree n: no root in GF(2), and x^(2^n) = x."""
    square = 2
    for _ in range(exponents[0]):
        square = lfsr.multiply(square, square, exponents)
    return exponents[-1] == 0 and len(exponents) % 2 == 1 and square == 2


def bit_by_bit(state, length):
    s = [state >> j & 1 for j in range(127)]
    for n in range(length - 127):
        s.append(s[n + 97] ^ s[n + 66] ^ s[n + 24] ^ s[n])
    return sum(bit << j for j, bit in enumerate(s))


def test_the_period_is_2_to_the_127_minus_1():
    """The order of x divides that number, which the Lucas-Lehmer test shows to be prime."""
    s = 4
    for _ in range(125):
        s = (s * s - 2) % PERIOD
    assert s == 0
    assert is_irreducible(DEGREE_127)
    assert not is_irreducible((127, 96, 66, 24, 0))


@given(states, st.integers(127, 3000))
def test_extending_by_blocks_is_the_recurrence(state, length):
    assert lfsr.extend(state, DEGREE_127, length) == bit_by_bit(state, length)


@given(states, st.integers(0, 300))
def test_rewinding_is_undone_by_running(state, steps):
    assert bit_by_bit(lfsr.rewind(state, DEGREE_127, steps), 127 + steps) >> steps == state


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("bits", [1, 4, 19, 64])
def test_draws_take_every_bit_once(bits, compiled):
    source = Lfsr(DEGREE_127, bits, 5, range(3, 5), compiled)
    draws = np.vstack([source.read(count) for count in (1, 0, 300, 99)])
    for column, state in zip(draws.T.tolist(), lfsr.start_states(DEGREE_127, 5, range(3, 5)), strict=True):
        assert sum(draw << n * bits for n, draw in enumerate(column)) == bit_by_bit(state, 400 * bits)


def test_channels_are_evenly_spaced_along_the_one_sequence(monkeypatch):
    assert 2**102 < lfsr.channel_spacing(DEGREE_127) <= PERIOD // lfsr.MAX_CHANNELS
    monkeypatch.setattr(lfsr, "channel_spacing", lambda exponents: 1001)
    first, *others = lfsr.start_states(DEGREE_127, 1, range(4))
    assert others == [bit_by_bit(first, 127 + 1001 * n) >> 1001 * n for n in (1, 2, 3)]


@pytest.mark.parametrize("seed", [0, 1, -1, PERIOD, 2**200])
def test_any_integer_is_a_good_seed(seed):
    (state,) = lfsr.start_states(DEGREE_127, seed, range(1))
    assert 40 < state.bit_count() < 87


def largest_correlation(a, b):
    """At any lag, in standard deviations of what independent bits show."""
    a, b = 2.0 * a - 1, 2.0 * b - 1
    return np.abs(np.fft.irfft(np.fft.rfft(a) * np.fft.rfft(b).conj())).max() / len(a) ** 0.5


def test_neighbouring_seeds_and_channels_are_uncorrelated_at_every_lag():
    runs = [column for seed in (0, 1, 2) for column in Lfsr(DEGREE_127, 1, seed, range(2)).read(1 << 18).T]
    assert max(largest_correlation(a, b) for i, a in enumerate(runs) for b in runs[:i]) < 5.8
    assert largest_correlation(runs[0][:-1000], runs[0][1000:]) > 100
