"""Mandelbrot's low-pass noises, as the partial fractions of a lead-lag fit."""

import math

import numpy as np

from flickergen.design.design import Design
from flickergen.design.floating.fit import common, corners, lead_lag
from flickergen.design.floating.mandelbrot import LowPass, Parameters
from flickergen.design.spec import Spec


def fit(spec: Spec) -> Design[Parameters]:
    common.require(spec, 0, 2)
    return corners.cheapest(spec, lambda found: _partial_fractions(spec, *found))


def _partial_fractions(spec: Spec, poles: np.ndarray, zeros: np.ndarray) -> Design[Parameters]:
    """The product of (t^2 + zero^2) / (t^2 + pole^2) is 1 + the sum of power / (t^2 + pole^2).

    The powers are positive where poles and zeros alternate. Any other is left out, and the deviation
    shows what that cost.
    """
    poles, zeros = np.sort(poles)[::-1], np.sort(zeros)[::-1]
    own = poles[:, None] ** 2
    powers = np.prod((zeros**2 - own) / (poles**2 - own + np.eye(len(poles))), axis=1)
    noises = tuple(
        LowPass(lead_lag.leak(pole), float(math.sqrt(power) / (1 + pole)))
        for pole, power in zip(poles, powers, strict=True)
        if power > 0
    )
    unit_rms = math.sqrt(1 + sum(2 * noise.amplitude**2 / noise.leak for noise in noises))
    return common.at_level(spec, lambda gain: Parameters(gain, noises), unit_rms)
