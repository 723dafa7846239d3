"""Trammell's schedule: in each sample, stage i is redrawn with the probability p[i], and at most one is.

A stage of variance v keeps its value for n samples with the probability (1 - p)^n, so its density is

    2 v p (2 - p) / (p^2 + 4 (1 - p) sin^2(pi f)).

The stages are not independent, but their values are, so they are uncorrelated and their densities add.

Frozen: saved designs depend on it.
"""

from dataclasses import dataclass

import numpy as np

from flickergen.design.units import significant


@dataclass(frozen=True)
class Schedule:
    """A draw's lowest `select_bits` choose the first stage whose threshold is above them, if any is."""

    select_bits: int
    thresholds: tuple[int, ...]

    @property
    def stages(self) -> int:
        return len(self.thresholds)

    @property
    def probabilities(self) -> np.ndarray:
        return np.diff(self.thresholds, prepend=0) / 2**self.select_bits

    def summary(self) -> dict[str, str]:
        return {
            "stages": f"{self.stages}, chosen by {self.select_bits} random bits",
            "probabilities": " ".join(significant(p, 3) for p in self.probabilities),
        }


def held_densities(probabilities: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """Of stages with unit variance, in the shape (frequencies, stages)."""
    p, sine_squared = probabilities, np.sin(np.pi * cycles)[:, None] ** 2
    return 2 * p * (2 - p) / (p * p + 4 * (1 - p) * sine_squared)
