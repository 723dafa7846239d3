import re
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, stats

from flickergen.design.numerics import stationary

_TEXT = Path(__file__).with_name("barnes_greenhall_table_1.txt").read_text()
TABLE_1 = {
    (float(ratio), float(phi)): [[float(entry) for entry in row.split()] for row in rows.splitlines()]
    for ratio, phi, rows in re.findall(r"RATIO = (\S+) PHI\(1\) = (\S+)\n([^R]+)", _TEXT)
}
# (ratio, row, column), counted from 1. The printed values break the pattern that their neighbours follow.
MISPRINTS = {(5, 9, 9): 0.82807, (6, 9, 8): 0.18233, (6, 9, 9): 0.91167}


def test_the_copy_of_table_1_is_whole():
    assert sum(len(row) for rows in TABLE_1.values() for row in rows) == 418


@pytest.mark.parametrize(("ratio", "first_phi"), TABLE_1)
def test_table_1_of_barnes_and_greenhall(ratio, first_phi):
    """Their Z(i) = Y(i) - Y(i - 1) is a section's gain times its state."""
    rows = TABLE_1[ratio, first_phi]
    knees = (1 - first_phi) / first_phi**0.5 / ratio ** np.arange(2 * len(rows) - 1)
    leaks = np.append(
        1, knees / 2 * (np.sqrt(knees**2 + 4) - knees)
    )  # 1 - theta and 1 - phi in turn, by eq. 2
    gains = leaks[::2] - leaks[1::2]
    factor = gains[:, None] * stationary.chain_factor(leaks[1::2], gains)
    for i, printed in enumerate(rows, start=1):
        row = [0.0] * (i - len(printed)) + printed  # two rows lack a leading zero
        row = [MISPRINTS.get((ratio, i, j), entry) for j, entry in enumerate(row, start=1)]
        np.testing.assert_allclose(factor[i - 1, :i], row, atol=1e-5, rtol=0)


def test_the_factor_solves_the_lyapunov_equation():
    rng = np.random.default_rng(1)
    step, drive = rng.normal(size=(5, 5)), rng.normal(size=(5, 2))
    step *= 0.95 / np.abs(np.linalg.eigvals(step)).max()
    factor = stationary.covariance_factor(step - np.eye(5), drive)
    np.testing.assert_allclose(
        factor, np.linalg.cholesky(linalg.solve_discrete_lyapunov(step, drive @ drive.T))
    )


def test_poles_next_to_one_lose_no_digits():
    leaks = np.array([1e-13, 1e-9, 1e-4, 0.5])
    factor = stationary.covariance_factor(-np.diag(leaks), np.ones(4))
    closed_form = 1 / (np.add.outer(leaks, leaks) - np.outer(leaks, leaks))
    np.testing.assert_allclose(factor @ factor.T, closed_form, rtol=1e-9)


def test_the_hashed_draws_are_independent_standard_normals():
    draws = stationary.normals(1, range(20_000), 3) / 2**stationary.NORMAL_BITS
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    neighbours = np.hstack([draws[:-1], draws[1:]])
    np.testing.assert_allclose(np.cov(neighbours.T), np.eye(6), atol=0.035)


def test_drawn_states_have_the_covariance_and_depend_on_seed_and_channel_alone():
    factor = np.array([[3e9, 0], [-200, 50]])
    stored = stationary.integer_factor(factor)
    states = stationary.draw_states(stored, 7, range(20_000))
    np.testing.assert_allclose(np.cov(states.astype(float).T), factor @ factor.T, rtol=0.04)
    assert stationary.draw_states(stored, 7, range(5, 8)).tolist() == states[5:8].tolist()
    assert stationary.draw_states(stored, 8, range(1)).tolist() != states[:1].tolist()
