"""Kasdin's fractional differencing: white noise through (1 - 1/z)^(-alpha/2), from rest (eq. 97).

Frozen: saved designs depend on it.
"""

from dataclasses import dataclass

import numpy as np

from flickergen.design.errors import SpecError, advise, arg

MAX_VALUES = 1 << 27  # samples times channels


@dataclass(frozen=True)
class Parameters:
    alpha: float
    gain: float
    """The RMS of the white input, the root of the paper's Q_d."""

    def density(self, cycles: np.ndarray) -> np.ndarray:
        """Eq. 98, which is two-sided, doubled."""
        return 2 * self.gain**2 / (2 * np.sin(np.pi * cycles)) ** self.alpha

    def summary(self) -> dict[str, str]:
        return {"record": f"held whole, up to {MAX_VALUES:,} samples over all channels", "start": "at rest"}

    def check_length(self, samples: int, channels: int) -> None:
        if samples * channels > MAX_VALUES:
            raise SpecError(
                f"{arg.generator('kasdin')} holds the whole record: at most {MAX_VALUES:,} samples in all, "
                f"not {samples * channels:,}\n"
                f"Ask for fewer {advise(samples=...)}, or stream with {advise(generator='gaussian')}"
            )
