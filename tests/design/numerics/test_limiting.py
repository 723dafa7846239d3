import math

import numpy as np
import pytest
from scipy import signal, special, stats

from flickergen.design.numerics.limiting import Limiter
from support.noise import error_db


def test_a_crest_factor_of_two_limits_at_1_897_sigma_and_costs_0_46_db():
    limiter = Limiter.for_crest(20 * math.log10(2))
    assert limiter.threshold == pytest.approx(1.897, abs=5e-4)
    assert 20 * math.log10(limiter.rms) == pytest.approx(-0.46, abs=0.005)


@pytest.mark.parametrize("crest_db", [1, 3, 6, 12, 40])
def test_the_terms_add_up_to_the_variance(crest_db):
    limiter = Limiter.for_crest(crest_db)
    assert 20 * math.log10(limiter.threshold / limiter.rms) == pytest.approx(crest_db)
    assert limiter.kept + limiter.higher_terms(np.array(1.0)) == pytest.approx(limiter.rms**2)


def test_the_higher_terms_are_the_hermite_series():
    rho, t = np.array([-0.7, 0.2, 0.5]), 1.5
    series = sum(
        (2 * stats.norm.pdf(t) * special.eval_hermitenorm(k - 2, t)) ** 2 / math.factorial(k) * rho**k
        for k in range(3, 61, 2)
    )
    assert Limiter(t).higher_terms(rho) == pytest.approx(series, rel=1e-5)


def test_limited_noise_has_the_predicted_density_where_distortion_is_all_there_is():
    sections = signal.butter(4, [0.02, 0.08], "bandpass", fs=1, output="sos")
    x = signal.sosfilt(sections, np.random.default_rng(1).standard_normal(1 << 20))
    limiter = Limiter.for_crest(5)
    limited = limiter.limited(lambda c: 2 * abs(signal.sosfreqz(sections, c, fs=1)[1]) ** 2, 1e-6)
    y = np.clip(x, *np.array([-1, 1]) * limiter.threshold * x.std())
    assert np.abs(error_db(y, 1, limited, [0.001, 0.01, 0.03, 0.07, 0.12, 0.2, 0.3, 0.49])).max() < 0.2


@pytest.mark.parametrize("corner", [1e-6, 3e-9, 1e-12])
def test_slow_noise_is_distorted_as_the_same_noise_run_faster(corner):
    def distortion(corner):
        added = Limiter(1.5).distortion(lambda c: 1 / corner / (1 + (c / corner) ** 4), corner * 1e-5)
        return corner * added(corner * np.array([0.1, 1, 3, 10, 30]))

    assert distortion(corner) == pytest.approx(distortion(1e-3), rel=0.05)
