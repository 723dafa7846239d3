import numpy as np
import pytest
from scipy import stats

from flickergen.design.numerics.stationary import hashed_bytes
from flickergen.sim.floating.normals import Normals, ziggurat


def test_each_draw_comes_from_one_word_of_numpy_s_sfc64():
    reference = np.random.SFC64()
    state = np.frombuffer(hashed_bytes("normals", 5, 3, 32), "<u8")
    reference.state = reference.state | {"state": {"state": state}}
    words, widths = reference.random_raw(50_000), ziggurat()[0]
    first_tries = ((words >> 11) / 2.0**52 - 1) * widths[words & 255]
    inside = np.abs(first_tries) < widths[(words & 255) + 1]
    assert inside.mean() == pytest.approx(0.985, abs=0.002)
    assert np.array_equal(Normals(5, range(3, 4)).read(50_000)[0, inside], first_tries[inside])


def test_the_layers_have_equal_areas_up_to_the_top():
    widths, heights = ziggurat()
    areas = widths[:-1] * np.diff(heights)
    assert areas == pytest.approx(0.00492867323399, rel=1e-9)  # Marsaglia and Tsang's value for 256 layers


def test_the_body_the_wedges_and_the_tails_are_gaussian():
    source = Normals(1, range(1))
    edges = np.linspace(-4.6, 4.6, 461)
    counts = sum(np.histogram(source.read(1_000_000), 460, (-4.6, 4.6))[0] for _ in range(20))
    expected = 20e6 * np.diff(stats.norm.cdf(edges))
    assert stats.chi2.sf(np.sum((counts - expected) ** 2 / expected), len(counts)) > 0.001
    for tail in (slice(0, 45), slice(-45, None)):
        assert counts[tail].sum() == pytest.approx(expected[tail].sum(), rel=0.07)


def test_plain_python_gives_the_same_draws():
    plain, compiled = (Normals(2, range(2), flag).read(10_000) for flag in (False, True))
    assert np.abs(plain).max() > ziggurat()[0][1]
    assert plain == pytest.approx(compiled, rel=1e-14)
