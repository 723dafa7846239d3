"""`--resample` keeps the spectrum within the band that it reports."""

import numpy as np
import pytest

from flickergen import FlickergenError

COUNT = 3000
RANDOM = np.random.default_rng(1)
STEPS_US = {
    "random": RANDOM.uniform(0.2, 1.8, COUNT),
    "three decades": 10 ** RANDOM.uniform(-2.5, 0.5, COUNT),
    "a largest step, and breakpoints": np.tile(np.r_[0.001, 0.01, 0.1, 0.4, np.ones(46)], COUNT // 50),
    "two rates": np.r_[np.full(COUNT // 2, 0.5), np.full(COUNT // 2, 1.5)],
}


def listing(times, values):
    return "time\tV(out)\n" + "".join(f"{t:.15e}\t{v:.9e}\n" for t, v in zip(times, values, strict=True))


def level_db(values, cycles):
    """Of a tone of amplitude one, through a Hann window."""
    window = np.hanning(len(values))
    return 20 * np.log10(
        2 * abs(values * window @ np.exp(-2j * np.pi * cycles * np.arange(len(values)))) / window.sum()
    )


@pytest.mark.parametrize("kind", STEPS_US)
def test_tones_keep_their_level_up_to_the_reported_frequency(opened, kind):
    times = np.cumsum(STEPS_US[kind]) * 1e-6
    text = listing(times, np.sin(2e4 * times))
    with pytest.raises(FlickergenError, match="--resample"):
        opened(text)
    first = opened(text, resample=True).recording
    assert first.usable_hz > 0.05 * first.rate_hz
    tones = first.usable_hz * np.array([0.1, 0.5, 1])
    found = opened(listing(times, np.sin(2 * np.pi * np.outer(times, tones)).sum(axis=1)), resample=True)
    assert found.recording.usable_hz == first.usable_hz
    assert [level_db(found.values, hz / first.rate_hz) for hz in tones] == pytest.approx([0] * 3, abs=0.11)
    straight = np.interp(
        np.arange(times[0], times[-1], 0.13e-6), times, np.sin(2 * np.pi * tones[-1] * times)
    )
    assert level_db(straight, tones[-1] * 0.13e-6) < -0.5  # which straight lines would not


def test_a_lower_rate_folds_nothing_into_the_band(opened):
    times = np.cumsum(STEPS_US["random"]) * 1e-6
    found = opened(
        listing(times, np.sin(2e3 * np.pi * np.outer(times, [10, 70])).sum(axis=1)),
        resample=True,
        rate_hz=1e5,
    )
    assert (found.recording.rate_hz, found.recording.usable_hz) == (1e5, pytest.approx(1e5 / 2.4))
    assert level_db(found.values, 0.1) == pytest.approx(0, abs=0.02)
    assert level_db(found.values, 0.3) < -60


def test_rough_values_at_tiny_steps_do_not_make_a_spline_swing(opened):
    times, values = np.cumsum(STEPS_US["three decades"]) * 1e-6, np.random.default_rng(2).normal(size=COUNT)
    assert np.abs(opened(listing(times, values), resample=True).values).max() < np.abs(values).max() * 1.1


def test_even_times_are_left_alone(opened):
    values = np.random.default_rng(2).normal(size=99).round(6)
    found = opened(listing(np.arange(99) * 1e-3, values), resample=True)
    assert (found.values.tolist(), found.recording.usable_hz) == (values.tolist(), None)


def test_filling_a_long_gap_in_white_noise_adds_no_low_frequencies(opened):
    values = np.random.default_rng(2).normal(size=COUNT).round(6)
    values[[999, 1200]] = 3  # a line between these two would be a step of 3 sigma
    kept = np.r_[:1000, 1200:COUNT]
    found = opened(listing(kept * 1e-3, values[kept]), resample=True)
    assert (found.values[kept].tolist(), found.recording.rate_hz) == (values[kept].tolist(), 1000)
    assert np.abs(found.values[1000:1200]).max() < 0.25
    assert "lacks 200 samples" in found.warnings
    with pytest.raises(FlickergenError, match="too many for --resample"):
        opened(listing(kept[700:1400] * 1e-3, values[:700]), resample=True)


def test_a_second_run_is_not_resampled_over_the_first(opened):
    times = np.tile(np.cumsum(STEPS_US["random"][:200]), 2)
    with pytest.raises(FlickergenError, match="line 202: time goes back"):
        opened(listing(times, np.sin(times)), resample=True)
