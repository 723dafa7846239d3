import numpy as np
import pytest

from flickergen.design.numerics.trend import trend
from support.targets import resonant_density

HZ = np.geomspace(5, 22_000, 400)
X, TRUE_DB = np.log(HZ), 10 * np.log10(resonant_density(HZ))


@pytest.mark.parametrize("seed", range(3))
def test_scatter_goes_and_a_resonance_stays(seed):
    found = trend(X, TRUE_DB + np.random.default_rng(seed).normal(0, 0.2, len(X)))
    assert np.std(found - TRUE_DB) < 0.1
    assert found.max() == pytest.approx(TRUE_DB.max(), abs=0.4)


def test_a_smooth_curve_and_a_narrow_line_come_back():
    with_line = TRUE_DB + 20 * (np.arange(len(X)) == 100)
    assert trend(X, with_line) == pytest.approx(with_line, abs=0.05)


def test_uneven_rows_on_a_slope_are_not_scatter():
    x = np.sort(np.random.default_rng(0).uniform(0, 9, 100))
    assert trend(x, -12 * x) == pytest.approx(-12 * x, abs=1e-6)


def test_a_smooth_curve_with_rows_only_where_it_bends_has_no_scatter():
    rows = np.unique(np.r_[0:400:8, 250:280:2, np.random.default_rng(0).integers(0, 400, 20)])
    assert trend(X[rows], TRUE_DB[rows]) == pytest.approx(TRUE_DB[rows], abs=1e-9)


def test_a_typed_table_means_what_it_says():
    zigzag = np.arange(40) % 2 * 3.0
    assert trend(X[:40], zigzag) is zigzag
