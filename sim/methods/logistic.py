"""Plaszczynski's logistic maps (eq. 39 and 40)."""

import numpy as np

from flickergen.design import checks
from flickergen.design.errors import SpecError
from flickergen.sim.jit import kernel


def iterate(x: float, epsilon: float, orbit: np.ndarray) -> None:
    for n in range(len(orbit)):
        orbit[n] = x
        x = (1 + epsilon) * x + (1 - epsilon) * x * x
        if x >= 1:
            x -= 1


def logistic_map(count: int, start: float, epsilon: float = 0.0) -> np.ndarray:
    """The orbit of x -> (1 + epsilon) x + (1 - epsilon) x^2 modulo 1, from 0 < start < 1.

    It is intermittent, not Gaussian: long lulls near zero, then bursts. Its density falls as
    1/(f log^2 f), which is a slope near -0.8, not -1, between 1e-4 and 1e-2 of the rate. An epsilon above
    zero ends the longest lulls, and makes the density white below about epsilon/10 of the rate.
    """
    x, shift = checks.finite("start", start), checks.finite("epsilon", epsilon)
    if not 0 < x < 1:
        raise SpecError(f"start must lie between 0 and 1, not {x:g}")
    if not 0 <= shift < 1:
        raise SpecError(f"epsilon must be at least 0 and below 1, not {shift:g}")
    orbit = np.empty(checks.whole("count", count, 0, 1 << 32))
    kernel(iterate, True)(x, shift, orbit)
    return orbit
