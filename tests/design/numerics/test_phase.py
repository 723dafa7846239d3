import numpy as np
import pytest

from flickergen.design.numerics.phase import minimum_phase


@pytest.mark.parametrize(
    ("zeros", "poles"),
    [([0.5], [0.999]), ([0.9999, -0.3], [0.95 * np.exp(0.3j), 0.95 * np.exp(-0.3j)])],
    ids=["real", "complex"],
)
def test_it_is_the_phase_of_a_filter_whose_roots_are_inside_the_circle(zeros, poles):
    def response(cycles):
        delay = np.exp(-2j * np.pi * cycles[:, None])
        return np.prod(1 - zeros * delay, axis=1) / np.prod(1 - poles * delay, axis=1)

    cycles = np.geomspace(1e-6, 0.49, 60)
    phase = minimum_phase(lambda at: np.abs(response(at)) ** 2, cycles)
    assert phase == pytest.approx(np.angle(response(cycles)), abs=0.02)
