"""The registers of the parallel form at sample 0.

Frozen: saved designs depend on it.
"""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics import stationary
from flickergen.design.parallel.ellipse import enclosing
from flickergen.design.parallel.parameters import Parameters


def start_state(design: Design[Parameters], channels: range) -> tuple[np.ndarray, np.ndarray]:
    """The accumulators and their steps, each with a column for every channel.

    Further rows hold the resonators' positions in the first array, and their velocities in the second.
    """
    p, count = design.parameters, len(design.parameters.accumulators)
    drawn = stationary.draw_states(p.start_factor, design.spec.seed, channels).T
    values, steps = np.empty((2, len(drawn) // 2, len(channels)), np.int64)
    for i, a in enumerate(p.accumulators):
        now = np.clip(drawn[i], -a.bound, a.bound - 1)
        step = np.clip(drawn[count + i] - drawn[i], 1 - 2 * a.reach, 2 * a.reach - 1)
        values[i], steps[i] = now, np.clip(step, -((a.bound + now) >> 1), (a.bound - 1 - now) >> 1)
    for i, r in enumerate(p.all_resonators, count):
        values[i], steps[i] = enclosing(r).pull_inside(*drawn[2 * i : 2 * i + 2].astype(np.int64))
    return values, steps
