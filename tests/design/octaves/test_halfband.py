import numpy as np
import pytest
from scipy import signal

from flickergen.design.octaves import halfband


def test_the_gain_is_that_of_the_taps_and_images_are_85_db_down():
    cycles = np.linspace(0, 0.5, 2001)
    gain = np.abs(signal.freqz(halfband.impulse_response() / 2, worN=cycles, fs=1)[1])
    assert np.abs(halfband.gain(cycles)) == pytest.approx(gain, abs=1e-12)
    assert gain[cycles >= 0.34].max() < 10 ** (-85 / 20)
    assert gain[-1] < 1e-15


def test_the_signed_digits_add_up_to_the_coefficients():
    digits = halfband.shifted_terms()
    sums = [sum(sign << exponent for exponent, j, sign in digits if j == k) for k in range(8)]
    assert (tuple(sums), len(digits)) == (halfband.COEFFICIENTS, 26)
