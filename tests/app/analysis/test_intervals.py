import allantools
import numpy as np
import pytest

import flickergen
from support.noise import shaped_noise

COUNT = 4096


def white_phase(random):
    return np.diff(random.standard_normal(COUNT + 1))


def flicker(random, psd):
    return shaped_noise(COUNT, 1, psd=psd, seed=random.integers(1 << 60))


def walk(random, step):
    return step * np.cumsum(random.standard_normal(COUNT))


MIXTURES = {
    "an OCXO on a counter": lambda random: white_phase(random) + flicker(random, 1e-3) + walk(random, 3e-3),
    "GPS": lambda random: white_phase(random) + 0.1 * random.standard_normal(COUNT),
    "a gyro": lambda random: random.standard_normal(COUNT) + flicker(random, 0.05) + walk(random, 0.01),
    "oversampled": lambda random: shaped_noise(
        COUNT, 0, seed=random.integers(1 << 60), shape=lambda f: 1 / (1 + (f / 0.01) ** 4)
    ),
}


def coverage(mixture, records):
    """For each deviation and time, the share of intervals that hold the RMS of all records' values."""
    random = np.random.default_rng(0)
    found = [flickergen.analyze(MIXTURES[mixture](random), rate=1) for _ in range(records)]
    shares = []
    for name in ("adev", "mdev", "hdev", "tdev"):
        low, value, high = (
            np.array([getattr(getattr(one, name), part) for one in found])
            for part in ("low", "value", "high")
        )
        true = np.sqrt(np.mean(value**2, axis=0))
        shares.append(np.mean((low < true) & (true < high), axis=0))
    return np.array(shares), np.mean([abs(one.drift) < one.uncertainty.drift for one in found])


@pytest.mark.slow
def test_the_intervals_hold_68_percent_on_a_mixture():
    shares, _ = coverage("an OCXO on a counter", 40)
    assert shares.mean() == pytest.approx(0.68, abs=0.05)
    assert 0.48 < shares.min() < shares.max() < 0.88


@pytest.mark.slow
@pytest.mark.parametrize("mixture", MIXTURES)
def test_the_intervals_hold_68_percent_at_each_time(mixture):
    shares, drift_share = coverage(mixture, 400)
    print(
        f"{mixture}: {shares.min():.2f} to {shares.max():.2f}, mean {shares.mean():.3f}; drift {drift_share}"
    )
    assert shares.mean() == pytest.approx(0.68, abs=0.03)
    assert shares[:, :-2] == pytest.approx(0.68, abs=0.09)
    assert np.all(
        (shares[:, -2:] > 0.59) & (shares[:, -2:] < 0.9)
    )  # with few terms, they err on the wide side
    assert drift_share > 0.6


@pytest.mark.parametrize(("differences", "noise_type"), [(1, 2), (0, 0), (-1, -2)])
def test_a_pure_noise_has_greenhall_s_degrees_of_freedom(differences, noise_type):
    white = np.random.default_rng(1).standard_normal(40_000)
    samples = {1: np.diff(white), 0: white, -1: np.cumsum(white)}[differences]
    found = flickergen.analyze(samples, rate=1, taus=[10, 100, 1000])
    for name, order, modified in (("adev", 2, False), ("mdev", 2, True), ("hdev", 3, False)):
        one = getattr(found, name)
        freedom = [
            allantools.edf_greenhall(noise_type, order, tau, len(samples) + 1, True, modified)
            for tau in one.tau
        ]
        assert one.uncertainty == pytest.approx(one.value / np.sqrt(2 * np.array(freedom)), rel=0.15)
