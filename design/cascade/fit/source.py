"""The cascade's white input: a sum of table look-ups, which also sets the level."""

import math

import numpy as np

from flickergen.design import accept
from flickergen.design.cascade.section import Section, impulse_response
from flickergen.design.numerics import tables
from flickergen.design.numerics.tables import Table

MOST_DRAWS = 8
_SHARE_RATIO = 0.91  # from one table's RMS to the next: near 1, and no simple fraction
_KURTOSIS_WEIGHT = 0.02  # beside the variance's error, in choosing a rounded table


def weights(draws: int) -> np.ndarray:
    """Each table's share of the RMS. Unequal, so that the sums of their entries do not coincide."""
    shares = _SHARE_RATIO ** np.arange(draws)
    return shares / np.linalg.norm(shares)


def source_tables(rms: float, draws: int) -> tuple[Table, ...]:
    """Odd tables of integers, whose sum has this RMS. The last makes up for the others' rounding."""
    halves: list[np.ndarray] = []
    for weight in weights(draws)[:-1]:
        halves.append(_upper_half((rms * weight) ** 2))
    halves.append(_upper_half(rms**2 - sum(np.mean(half**2) for half in halves)))
    return tuple(tuple(int(entry) for entry in (*-half[::-1], *half)) for half in halves)


def _upper_half(variance: float) -> np.ndarray:
    """Near the Gaussian levels, with even low bits: they are what makes later rounding errors white."""
    halves = np.maximum(0, np.rint(math.sqrt(variance) * tables.LEVELS) + tables.NUDGES)
    residues = halves % 4
    odd, halfway = np.mean(residues % 2, axis=1), np.mean(residues == 2, axis=1)
    # With the mirrored half, each of the four residues should make up about a quarter of the table.
    uneven = (np.abs(1 - 2 * odd) > 0.25) | (np.abs(1 - odd - 2 * halfway) > 0.25)
    squares = halves**2 / variance
    misses = np.abs(squares.mean(axis=1) - 1) + _KURTOSIS_WEIGHT * np.abs(np.mean(squares**2, axis=1) - 3)
    return halves[np.argmin(misses + uneven)]


def is_gaussian(sections: tuple[Section, ...], power: float, halves: np.ndarray, lattice: float = 0) -> bool:
    """Whether a chain with this power gain makes a Gaussian of tables with these upper halves.

    lattice: the step between output values over their RMS, below which no distance can be told.
    """
    terms = np.kron(impulse_response(sections)[:, None], halves)
    return accept.is_gaussian(terms, power * np.mean(halves**2, axis=1).sum(), step=lattice)


def least_draws(sections: tuple[Section, ...], power: float) -> int:
    enough = (
        n for n in range(1, MOST_DRAWS) if is_gaussian(sections, power, np.outer(weights(n), tables.LEVELS))
    )
    return next(enough, MOST_DRAWS)
