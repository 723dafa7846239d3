"""The registers of the cascade at sample 0.

Frozen: saved designs depend on it.
"""

import numpy as np

from flickergen.design.cascade.parameters import Parameters
from flickergen.design.design import Design
from flickergen.design.numerics import stationary


def start_state(design: Design[Parameters], channels: range) -> np.ndarray:
    """Of shape (sections, channels)."""
    p = design.parameters
    bounds = np.array(p.state_bounds, object)
    drawn = stationary.draw_states(p.start_factor, design.spec.seed, channels)
    return np.ascontiguousarray(np.clip(drawn, ~bounds, bounds).T, np.int64)
