"""Mandelbrot's sum of independent low-pass noises (Barnes and Greenhall, eq. 4).

Each noise is s += amplitude w - leak s, with a Gaussian w of its own. The paper adds up the s. Aliasing
leaves a white floor under each, and their sum then cannot follow the law near the Nyquist frequency. Here
a noise enters as the sum of two successive s, which is the same low-pass filter without that floor, and the
white part is one more noise.

Frozen: saved designs depend on it.
"""

from dataclasses import dataclass

import numpy as np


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
