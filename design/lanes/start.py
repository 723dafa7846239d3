"""The registers of a core with lanes at sample 0.

Frozen: saved designs depend on it.
"""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.lanes.parameters import Parameters
from flickergen.design.numerics import stationary


def start_state(design: Design[Parameters], channels: range) -> tuple[np.ndarray, np.ndarray]:
    """The accumulators and their steps before the first block, each of shape (accumulators, channels)."""
    p = design.parameters
    drawn = stationary.draw_states(p.start_factor, design.spec.seed, channels).T
    accumulators, steps = np.empty((2, len(p.accumulators), len(channels)), np.int64)
    for i, a in enumerate(p.accumulators):
        bound, reach = p.reach(a) << a.leak_shift, p.reach(a)
        now = np.clip(drawn[i] + p.centre(a), -bound, bound - 1)
        step = np.clip(drawn[len(p.accumulators) + i] - drawn[i], 1 - 2 * reach, 2 * reach - 1)
        accumulators[i], steps[i] = now, np.clip(step, -((bound + now) >> 1), (bound - 1 - now) >> 1)
    return accumulators, steps
