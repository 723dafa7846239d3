"""The arithmetic of `--rotate`, which turns each pair of I and Q anticlockwise by one sample of the noise.

    angle = sample * Turning.factor >> Turning.shift, modulo a whole turn
    x, y  = I * SHRINK >> SHRINK_SHIFT, and likewise Q, with every bit inverted if the angle is over a quarter
    turn I, Q  = the CORDIC's x and y, less GUARD_BITS, rounded to the nearest and saturated

The inversion is half a turn, which leaves the CORDIC an angle that it can reach. SHRINK cancels its gain.

Frozen: built cores depend on it.
"""

import math
from typing import NamedTuple

from flickergen.design.stages.cordic import Cordic

CORDIC = Cordic(steps=17, x_steps=17, angle_bits=21)
GUARD_BITS = 4
_SHRINK_BITS = 16
SHRINK, SHRINK_SHIFT = round(2**_SHRINK_BITS / CORDIC.gain), _SHRINK_BITS - GUARD_BITS
MOST_RADIANS = 1000.0
"""At full scale. A sample of 32 bits times the factor then fits in 64."""
ERROR_RADIANS = 2e-5
"""The RMS of the error in a half-scale pair's angle."""
_FACTOR_BITS = 24  # for a whole turn


class Turning(NamedTuple):
    factor: int
    shift: int


def turning(radians_at_full_scale: float, width: int) -> Turning:
    factor = round(radians_at_full_scale / math.tau * 2**_FACTOR_BITS)
    return Turning(factor, _FACTOR_BITS + width - 1 - CORDIC.angle_bits)
