"""What a sensor's noise density means."""

import json
import math
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

import flickergen
from flickergen.inputs.flags.spec_flags import make_spec

ITG_3200 = "0.03 °/s/√Hz"


def test_a_one_sided_density_gives_the_rms_of_its_data_sheet():
    """The ITG-3200's has 0.38 °/s behind 100 Hz. The filter here is the test's own."""
    design = flickergen.fit(noise_density=ITG_3200, one_sided=True, rate=8000, generator="gaussian")
    pole = math.exp(-2 * math.pi * 100 / 8000)
    filtered = lfilter([1 - pole], [1, -pole], flickergen.stream(design).read(200_000))
    assert np.degrees(filtered.std()) == pytest.approx(0.38, rel=0.03)


def test_two_sided_is_the_default_and_only_the_white_term_changes():
    figures = {"noise_density": 3e-3, "bias_instability": 1e-4, "random_walk": 1e-5}
    usual = make_spec(False, **figures)
    assert make_spec(False, **figures, two_sided=True) == usual
    white, *others = make_spec(False, **figures, one_sided=True).target.sum.terms
    assert (white.h, usual.target.sum.terms[0].h) == pytest.approx((9e-6, 18e-6))
    assert tuple(others) == usual.target.sum.terms[1:]


@pytest.mark.parametrize("density", [ITG_3200, "60ug/sqrt(Hz)", "5 mdps/rtHz", "2e-3 m/s^2/Hz^0.5"])
def test_a_unit_per_root_hertz_warns_until_it_is_said_which(density):
    with pytest.warns(flickergen.FlickergenWarning, match="--one-sided or --two-sided"):
        make_spec(False, noise_density=density)
    with warnings.catch_warnings(action="error"):
        make_spec(False, noise_density=density, one_sided=True)
        make_spec(False, noise_density=density, two_sided=True)


@pytest.mark.parametrize("density", [4e-4, "4e-4", "400u", "0.1deg/sqrt(h)", "0.02 m/s/sqrt(h)"])
def test_a_random_walk_or_a_plain_number_is_not_in_doubt(density):
    with warnings.catch_warnings(action="error"):
        make_spec(False, noise_density=density)


def test_the_summary_has_both_figures(cli):
    flags = ("design", "--noise-density", "100ug/sqrt(Hz)", "--two-sided", "--rate", 100)
    assert "141.4 µg/√Hz one-sided, which is 100 µg/√Hz two-sided" in cli(*flags).out
    in_si_units = json.loads(cli(*flags, "--json").out)["noise_density"]
    assert in_si_units == pytest.approx({"one_sided": 1.38687e-3, "two_sided": 9.80665e-4}, rel=1e-5)


def test_a_side_needs_a_density_and_excludes_the_other(cli):
    assert cli("design", "--one-sided", "--random-walk", 1).fails_naming("--one-sided", "--noise-density")
    both = ("--one-sided", "--two-sided")
    assert cli("design", *both, "--noise-density", 1).fails_naming(*both)
