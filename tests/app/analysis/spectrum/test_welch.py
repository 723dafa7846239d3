import numpy as np
import pytest

from flickergen.analysis.spectrum.leakage import expected_reading
from flickergen.analysis.spectrum.welch import Welch
from support.noise import shaped_noise


def bins_of(samples):
    spectrum = Welch(len(samples), len(samples) / 4)
    for start in range(0, len(samples), 77_777):
        spectrum.add(samples[start : start + 77_777])
    return spectrum.bins()


@pytest.mark.parametrize("cycles", [3e-5, 5e-4, 2e-3, 0.3])
def test_a_tone_keeps_its_power_and_its_place_on_either_side_of_the_decimation(cycles):
    bins = bins_of(np.sqrt(2) * np.sin(2 * np.pi * cycles * np.arange(1_000_000)))
    power = bins.density * bins.width
    assert power.sum() == pytest.approx(1, rel=1e-3)
    assert power @ bins.cycles == pytest.approx(cycles, rel=2e-3)
    assert power[np.abs(np.log(bins.cycles / cycles)) > 2].sum() < 1e-7


def test_the_expected_reading_of_a_wall_is_the_mean_of_what_is_read():
    def density(cycles):
        return np.where(cycles < 0.1, 1, 1e-20)

    read = [bins_of(shaped_noise(1024, 0, shape=density, seed=seed)) for seed in range(100)]
    near, far, _ = expected_reading(read[0], density, np.array([0.1 - 1e-9, 0.1]))
    error_db = 10 * np.log10(np.mean([bins.density for bins in read], axis=0) / (near + far))
    assert far[read[0].cycles > 0.2].min() > 1e-15  # so the wall's foot is all leakage
    assert np.abs(error_db[near > 100 * far]).max() < 1.5
    assert np.abs(error_db[read[0].cycles < 0.3]).max() < 4
