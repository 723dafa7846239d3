"""The random bits of rows, channels and seeds are independent, as far as second and third moments show.

The bits are read back from the samples. Signs that obey a trinomial are white, but three of them multiply to
a constant, so only a third moment shows that.
"""

from dataclasses import replace
from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest
from scipy import signal

import flickergen
from flickergen.design.octaves import start
from flickergen.design.octaves.parameters import Row
from flickergen.sim.octaves import model
from support.designs import fitted
from support.octaves import random_design

LAGS = 136  # past the LFSR's degree
MOST_SCORE = 6.5  # in standard errors: chance passes this in one of 1e10


def signs_of(row, count, channel=0, seed=1, read=None):
    """With one tap in one row, every 2^row-th output is a copy of that row's sign."""
    design = random_design(seed, octaves=4)
    rows = tuple(Row((20_000 * (r == row),) + (0,) * 31, 7) for r in range(4))
    design = replace(design, parameters=replace(design.parameters, rows=rows))
    stream = read(design, channel) if read else flickergen.stream(design, first_channel=channel)
    phases = stream.read(count << row).reshape(count, -1).T
    (copies,) = [phase for phase in phases if np.all(np.abs(phase) == 20_000)]
    return copies / 20_000


def second_moment_score(a, b):
    """The largest correlation at any lag up to half the record. A sequence's own lag 0 is left out."""
    sums = signal.correlate(a, b)
    sums[len(a) - 1] *= a is not b
    return np.abs(sums[len(a) // 2 : -len(a) // 2]).max() / len(a) ** 0.5


def third_moment_score(a, b, c):
    """The largest mean of a[n] b[n + i] c[n + j], for i and j under LAGS."""
    later_b, later_c = (np.lib.stride_tricks.sliding_window_view(x, LAGS) for x in (b, c))
    sums = (later_b.T * a[: len(later_b)]).astype(np.float32) @ later_c.astype(np.float32)
    return np.abs(sums).max() / len(later_b) ** 0.5


def scores(sequences):
    pairs = combinations_with_replacement(sequences, 2)
    triples = [*combinations(sequences, 3), *((a, b, b) for a in sequences for b in sequences)]
    return max(second_moment_score(*pair) for pair in pairs), max(third_moment_score(*t) for t in triples)


def of_rows(count, **how):
    return [signs_of(row, count, **how) for row in range(3)]


def of_channels(count, **how):
    return [signs_of(0, count, channel=channel, **how) for channel in range(3)]


def of_seeds(count, **how):
    return [signs_of(0, count, seed=seed, **how) for seed in range(3)]


@pytest.mark.parametrize("count", [1 << 13, pytest.param(1 << 17, marks=pytest.mark.slow)])
def test_rows_channels_and_seeds_are_independent(count):
    mixed = [signs_of(1, count), signs_of(0, count, channel=1), signs_of(0, count, seed=2)]
    for sequences in (of_rows(count), of_channels(count), of_seeds(count), mixed):
        assert max(scores(sequences)) < MOST_SCORE


@pytest.mark.parametrize(
    ("sequences", "shared"),
    [
        (of_rows, lambda seed, r, channels: (seed, 0, channels)),
        (of_channels, lambda seed, r, channels: (seed, r, range(1))),
        (of_seeds, lambda seed, r, channels: (0, r, channels)),
    ],
)
def test_a_shared_sequence_is_caught(sequences, shared, monkeypatch):
    bits = start._bits
    monkeypatch.setattr(start, "_bits", lambda *arguments: bits(*shared(*arguments)))
    assert scores(sequences(1 << 10))[0] > 3 * MOST_SCORE


def plain_model(design, channel):
    return model.Model(design, range(channel, channel + 1), compiled=False)


@pytest.fixture
def trinomial(monkeypatch):
    """x^127 + x^63 + 1, which is primitive. The two further bits of the feedback cancel."""
    monkeypatch.setattr(start, "EXPONENTS", (127, 63, 0))
    monkeypatch.setattr(model, "FEEDBACK", (64, 1, 5, 5))


def test_a_trinomial_is_caught_by_the_third_moment_alone(trinomial):
    second, third = scores([signs_of(0, 1 << 10, read=plain_model)])
    assert second < MOST_SCORE < third / 3


def standardised(samples):
    return [x / x.std() for x in np.atleast_2d(samples.T)]


def test_a_fitted_designs_channels_have_no_third_moments():
    channels = standardised(flickergen.stream(fitted(form="octaves", alpha=0), 2).read(1 << 16))
    for a, b in ((0, 0), (0, 1), (1, 0)):
        # At equal lags, the scatter is that of a square or a cube, which is larger.
        assert third_moment_score(channels[a], channels[b], channels[b]) < 2 * MOST_SCORE
    assert second_moment_score(*channels) < MOST_SCORE
