"""The tails of a sum, against closed forms and against convolving every value."""

import numpy as np
import pytest
from scipy import stats

from flickergen.design.numerics.exceedance import Distribution


def convolved(terms, chances, levels):
    """Whole-number terms, with no merging and no saddle point."""
    density = np.ones(1)
    for term in terms:
        reach = max(term)
        density = np.convolve(density, np.bincount(reach + np.r_[term, -term], np.r_[chances, chances] / 2))
    magnitudes = np.abs(np.arange(len(density)) - len(density) // 2)
    return np.array([density[magnitudes > level].sum() for level in levels])


def test_a_gaussian_remainder_has_a_gaussians_tail():
    sigmas = np.arange(1, 12.1, 0.37)
    chances = Distribution(np.array([[1.0]]), variance=1e12).exceedance(1e6 * sigmas)
    assert chances == pytest.approx(2 * stats.norm.sf(sigmas), rel=0.003, abs=0)


def test_three_dice_are_exact_and_end_at_their_largest_sum():
    dice = Distribution.of_tables([np.array([-3, -1, 1, 3])] * 3)
    assert dice.exceedance(np.array([6, 7, 8.9, 9, 20])) * 64 == pytest.approx([8, 2, 2, 0, 0])


@pytest.mark.parametrize("chances", [np.full(4, 0.25), np.array([0.7, 0.25, 0.0499, 0.0001])], ids=str)
@pytest.mark.parametrize(("count", "slope"), [(5, 0.2), (12, 0.2), (60, 0.5), (60, 0), (30, 1)])
def test_it_agrees_with_a_whole_convolution_down_to_1e_16(count, slope, chances):
    gains = 200 / np.arange(1, count + 1) ** slope / (5 if slope == 0 else 1)
    jitter = np.random.default_rng(count).uniform(0.9, 1.1, (count, 4))
    terms = np.rint(np.outer(gains, [0.3, 0.8, 1.4, 2.5]) * jitter).astype(int)
    levels = np.sqrt(np.sum(terms**2 @ chances)) * np.arange(1, 9, 0.5)
    levels = levels[levels < 0.8 * terms.max(axis=1).sum()]
    expected = convolved(terms, chances, levels)
    found = Distribution(terms.astype(float), chances=chances).exceedance(levels)
    assert found[expected > 1e-16] == pytest.approx(expected[expected > 1e-16], rel=0.03, abs=0)
