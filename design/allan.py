"""The density of an oscillator that was stated by its Allan deviations. fit/allan.py finds its parts.

Samples of fractional frequency with the one-sided density S have, over m samples, the Allan variance

    the integral of 2 S(c) sin^4(pi m c) / (m sin(pi c))^2, for c from 0 to 1/2 cycles per sample.

Time error is the running sum of those samples, so one density serves for every quantity.

Frozen: saved designs depend on it.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from flickergen.design.numerics.integration import quadrature

_RIPPLES = 64  # of sin^4 that are integrated one by one. Its mean of 3/8 stands for the rest


@dataclass(frozen=True)
class Part:
    """`weight` times one shape. `at` is a power law's alpha, or else a frequency in cycles per sample."""

    kind: Literal["law", "low-pass", "band-pass"]
    at: float
    weight: float = 1.0

    def density(self, cycles: np.ndarray) -> np.ndarray:
        if self.kind == "law":  # a rising law is noise of the phase, seen through a difference
            return self.weight * (cycles if self.at >= 0 else np.sin(np.pi * cycles)) ** -self.at
        ratio = cycles / self.at
        return self.weight / (1 + (ratio if self.kind == "low-pass" else ratio - 1 / ratio) ** 2)


@dataclass(frozen=True)
class Allan:
    taus: tuple[float, ...]
    deviations: tuple[float, ...]
    rate: float
    parts: tuple[Part, ...]
    """Their sum is the density of fractional frequency, per (cycle per sample)."""
    per_second: float | None = None
    """The samples' units in a second of time error. None where they are fractional frequency."""

    def density(self, hz: np.ndarray) -> np.ndarray:
        """One-sided, in the unit of the samples."""
        cycles = np.minimum(hz / self.rate, 0.5)
        density = sum((part.density(cycles) for part in self.parts), np.zeros(())) / self.rate
        return density * summing_gain(cycles, self.rate, self.per_second)


def units_per_second(quantity: str | None, carrier: float | None) -> float | None:
    if quantity == "radians" and carrier:
        return 2 * math.pi * carrier
    return 1.0 if quantity in ("seconds", "radians") else None


def summing_gain(cycles: np.ndarray, rate_hz: float, per_second: float | None) -> np.ndarray | float:
    """The power gain from fractional frequency to the samples."""
    return 1.0 if per_second is None else (per_second / (2 * rate_hz * np.sin(np.pi * cycles))) ** 2


def spans_a_sample(tau_s: float, rate_hz: float) -> bool:
    return tau_s * rate_hz > 0.999


def allan_weights(samples: float, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in cycles per sample, and the weight of the density at each in the Allan variance."""
    ripples = np.arange(1, 2 * _RIPPLES + 1) / (2 * samples)
    cycles, weights = quadrature(1e-5 / samples, 0.5, np.r_[ripples, knots])
    ripple = np.where(cycles < ripples[-1], np.sin(np.pi * samples * cycles) ** 4, 3 / 8)
    return cycles, 2 * weights * ripple / (samples * np.sin(np.pi * cycles)) ** 2
