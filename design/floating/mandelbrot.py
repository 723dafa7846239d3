"""Mandelbrot's sum of independent low-pass noises (Barnes and Greenhall, eq. 4).

Each noise is s += amplitude w - leak s, with a Gaussian w of its own. The paper adds up the s. Aliasing
leaves a white floor under each, and their sum then cannot follow the law near the Nyquist frequency. Here
a noise enters as the sum of two successive s, which is the same low-pass filter without that floor, and the
white part is one more noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from flickergen.design.design import Design
from flickergen.design.floating import common, corners, lead_lag
from flickergen.design.spec import Spec


@dataclass(frozen=True)
class LowPass:
    leak: float
    amplitude: float


@dataclass(frozen=True)
class Parameters:
    gain: float
    """The RMS of every w, which is also that of the white noise."""
    noises: tuple[LowPass, ...]

    def density(self, cycles: np.ndarray) -> np.ndarray:
        sine, cosine = np.sin(np.pi * cycles) ** 2, np.cos(np.pi * cycles) ** 2
        density = np.ones(np.shape(cycles))
        for noise in self.noises:
            density += (
                4 * noise.amplitude**2 * cosine / (noise.leak**2 * cosine + (2 - noise.leak) ** 2 * sine)
            )
        return 2 * self.gain**2 * density

    def summary(self) -> dict[str, str]:
        return {"noises": f"{len(self.noises)} low-pass and a white one", "start": "stationary"}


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
