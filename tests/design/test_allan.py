"""A fitted density, made into samples by FFT and measured by allantools, has the table's deviations."""

import allantools
import numpy as np
import pytest

from flickergen import FlickergenWarning, SpecError
from flickergen.design.allan_prediction import allan_deviation
from flickergen.design.fit.allan import allan_shape
from support.designs import fitted
from support.noise import shaped_noise

TABLES = {
    "a servo's bump": {1: 5e-12, 10: 3.5e-12, 100: 8.5e-13},
    "white phase noise": {1: 1e-9, 100: 1e-11},
    "a flicker floor": {1: 2e-13, 100: 2e-13},
    "a bathtub": {1: 5e-12, 10: 1e-12, 30: 1e-12, 100: 1.6e-12},
    "one row": {10: 3e-11},
}


def shape(table, rate=1, quantity="frequency", carrier=None):
    return allan_shape(tuple(table), tuple(table.values()), rate, quantity, carrier)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(("rate", "quantity"), [(1, "frequency"), (3, "seconds"), (1, "radians")])
def test_the_samples_have_the_table_s_deviations(name, rate, quantity):
    table = TABLES[name]
    x = shaped_noise(rate << 17, 0, rate=rate, shape=shape(table, rate, quantity, 1e7).density)
    x /= 2 * np.pi * 1e7 if quantity == "radians" else 1
    measured = allantools.oadev(x, rate, "freq" if quantity == "frequency" else "phase", list(table))[1]
    assert measured / list(table.values()) == pytest.approx(1, abs=0.05)


def test_the_prediction_has_the_closed_forms_of_white_and_flicker_noise():
    white = fitted(generator="gaussian", alpha=0, rate=10, psd=8)
    assert allan_deviation(white, [0.1, 1, 1e4]) == pytest.approx([np.sqrt(40), 2, 0.02], rel=1e-3)
    assert np.isnan(allan_deviation(white, [0.05])).all()
    flicker = fitted(generator="gaussian", rate=10, band=(1e-6, 4), psd=1)
    assert allan_deviation(flicker, [10, 1000]) == pytest.approx(np.sqrt(2 * np.log(2)), rel=0.006)


def test_a_long_table_is_met_between_the_rows_that_were_fitted():
    taus = np.arange(1, 5000.0)
    found = shape(dict(zip(taus, 1e-11 / np.sqrt(taus), strict=True)))
    assert found.density(np.array([1e-4, 1e-2, 0.4])) / 2e-22 == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({1: 1e-11, 100: 2e-12, 1e4: 1e-10}, r"after 100 s.*drift.*2e-11 at 10000 s"),
        ({1: 1e-10, 10: 6e-12, 100: 1e-12}, r"faster than 1/tau.*at 1 s"),
        ({0.1: 3e-10, 1: 1e-10, 10: 3e-11}, r"up to 0.1 s.*left out.*--rate 10$"),
    ],
)
def test_what_is_not_met_is_named(table, words):
    with pytest.warns(FlickergenWarning, match=words):
        shape(table)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({1: 1e-10, 10: 1e-13}, "faster than 1/tau"),
        ({0.01: 1e-10, 0.1: 3e-11}, "shorter than one sample.*--rate 100$"),
        ({1e15: 1e-15}, "lower --rate"),
    ],
)
def test_refusals(table, words):
    with pytest.raises(SpecError, match=words):
        shape(table)
