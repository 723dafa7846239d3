import allantools
import numpy as np
import pytest
from scipy import integrate

import flickergen
from flickergen.inputs.flags.levels import psd_from_adev
from support.designs import fitted
from support.noise import error_db

LAB = {"generator": "gaussian", "rate": 10, "band": (1e-5, 4)}


def allan_deviation(design, taus):
    samples = flickergen.stream(design).read(1_000_000)
    return allantools.oadev(samples, rate=design.rate, data_type="freq", taus=taus)[1]


@pytest.mark.parametrize(
    ("alpha", "variance"), [(0, 1 / (2 * 7)), (1, 2 * np.log(2)), (2, 2 * np.pi**2 / 3 * 7)]
)
def test_the_textbook_allan_variances_at_7_seconds(alpha, variance):
    assert psd_from_adev(np.sqrt(variance), 7, alpha) == pytest.approx(1)


@pytest.mark.parametrize("alpha", [0.3, 1 - 2e-7, 1 + 1e-8, 1.7, 2.5])
def test_any_slope_against_the_defining_integral(alpha):
    def integrand(f):
        return 2 * f**-alpha * np.sin(np.pi * f * 7) ** 4 / (np.pi * f * 7) ** 2

    variance = sum(integrate.quad(integrand, k / 7, (k + 1) / 7)[0] for k in range(1000))
    assert psd_from_adev(np.sqrt(variance), 7, alpha) == pytest.approx(1, rel=2e-4)


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2, 2.5])
def test_allantools_finds_the_allan_deviation_that_was_asked_for(alpha):
    design = fitted(alpha=alpha, adev=(2e-13, "3 s"), **LAB)
    assert allan_deviation(design, [3]) / 2e-13 == pytest.approx(1, rel=0.03)


def test_a_bias_instability_gives_a_floor_of_0_664_times_itself():
    assert allan_deviation(fitted(bias_instability=5, **LAB), [1, 10]) == pytest.approx(0.664 * 5, rel=0.02)


@pytest.mark.parametrize("knee", [None, 0.5])
def test_an_amplitude_density_holds_at_its_frequency_white_part_included(knee):
    samples = flickergen.stream(fitted(asd=("12n", 1), knee=knee, **LAB)).read(1_000_000)
    assert error_db(samples, 10, lambda hz: 12e-9**2, [0.9, 1.1]) == pytest.approx(0, abs=0.12)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--adev 1e-12 1 --alpha 3", ["--adev", "between -1 and 3"]),
        ("--adev 1e-12 0", ["--adev"]),
        ("--bias-instability 1 --alpha 2", ["--bias-instability", "--alpha 1"]),
        ("--asd 1n 10 --psd 1", ["--asd", "--psd"]),
    ],
)
def test_refusals(cli, arguments, words):
    assert cli("design", "--generator", "gaussian", *arguments.split()).fails_naming(*words)
