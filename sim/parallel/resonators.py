"""The resonators, for both fast kernels."""

import numpy as np

from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel.parameters import Parameters
from flickergen.sim.jit import called_by_kernel

Array = np.ndarray


def resonator_rows(p: Parameters) -> Array:
    """For each resonator: its shifts and the sign of its trim, its exponent up or down, and its tables."""
    rows = np.zeros((len(p.all_resonators), 7 + 2 * 2**INDEX_BITS), np.int64)
    for row, r in zip(rows, p.all_resonators, strict=True):
        t = r.tuning
        row[:5] = t.spring_shift, t.speed_shift, t.speed_shift + abs(t.trim), np.sign(t.trim), t.damping_shift
        row[5:] = max(0, r.exponent), max(0, -r.exponent), *r.position_table, *r.velocity_table
    return rows


@called_by_kernel
def resonate(resonator: Array, u: Array, state: Array, total: Array) -> None:
    """`resonator` is a row of `resonator_rows`. `state` has a row of three registers for each channel.

    `u` and `total` have sample n of channel c at n * channels + c.
    """
    spring_shift, speed_shift, trim_shift, trim_sign, damping_shift, up, down = resonator[:7]
    position_table, velocity_table = resonator[7:23], resonator[23:]
    for channel in range(len(state)):
        position_before, position, velocity = state[channel]
        for i in range(channel, len(total), len(state)):
            total[i] += (position_before >> down) << up
            push = position_table[u[i]] + (velocity >> speed_shift) + trim_sign * (velocity >> trim_shift)
            pull = velocity_table[u[i]] - (position >> spring_shift) - (velocity >> damping_shift)
            position_before, position, velocity = position, position + push, velocity + pull
        state[channel, 0], state[channel, 1], state[channel, 2] = position_before, position, velocity
