"""Lead-lag sections in series, in double precision (Barnes and Greenhall, eq. 1).

A section is (1 - theta/z) / (1 - phi/z). It is held as the leaks 1 - phi and 1 - theta, which keep their
digits next to z = 1, and runs as

    y = x + (zero_leak - pole_leak) s        s += x - pole_leak s

Frozen: saved designs depend on it.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Section:
    pole_leak: float
    zero_leak: float
    start: tuple[float, ...] = ()
    """Its row of L, where the stationary state is L z. A running sum has none, and starts at zero."""


@dataclass(frozen=True)
class Parameters:
    gain: float
    """The RMS of the white Gaussian input."""
    sections: tuple[Section, ...]

    def density(self, cycles: np.ndarray) -> np.ndarray:
        sine, cosine = np.sin(np.pi * cycles) ** 2, np.cos(np.pi * cycles) ** 2
        density = np.full(np.shape(cycles), 2 * self.gain**2)
        for section in self.sections:
            density *= section.zero_leak**2 * cosine + (2 - section.zero_leak) ** 2 * sine
            density /= section.pole_leak**2 * cosine + (2 - section.pole_leak) ** 2 * sine
        return density

    def summary(self) -> dict[str, str]:
        sums = any(section.pole_leak == 0 for section in self.sections)
        return {
            "sections": f"{len(self.sections)} lead-lag, in double precision",
            "start": "at zero, with stationary increments" if sums else "stationary",
        }
