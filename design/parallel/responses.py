"""The frequency responses of accumulators and taps.

A tap has B = z^-delay, and an accumulator with leak shift k has B = 1 / (1 - z^-1 + 2^-k z^-2).

Frozen: saved designs depend on it.
"""

from collections.abc import Sequence

import numpy as np

from flickergen.design.numerics.rounding import quadrature

LEAST_SHIFT, MOST_SHIFT = 2, 36
MOST_DELAY = 47  # of a tap. An adjustable serial core keeps this many draws


def filter_quadrature(shifts: Sequence[int], taps: int) -> tuple[np.ndarray, np.ndarray]:
    return quadrature(2.0 ** -max(shifts, default=0) / (2 * np.pi), step=min(0.25, 1.5 / (taps + 2)))


def responses(shifts: Sequence[int], delays: Sequence[int], cycles: np.ndarray) -> np.ndarray:
    """B of each accumulator, then each tap, in columns."""
    angle = -2j * np.pi * cycles[:, None]
    accumulators = 1 / (np.exp(2 * angle) * 2.0 ** -np.array(shifts) - np.expm1(angle))
    return np.hstack([accumulators, np.exp(angle * np.array(delays))])
