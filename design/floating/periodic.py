"""Noise that repeats: a sum of sines at the multiples of rate / period, each with the target's exact power.

A sine at f has the power S(f) rate / period. There is none at 0 Hz, nor outside a table.

Frozen: saved designs depend on it.
"""

import math
from dataclasses import dataclass

import numpy as np

from flickergen.design.errors import arg, warn
from flickergen.design.floating.phases import CREST_WITHIN_DB
from flickergen.design.numerics.integration import in_pieces
from flickergen.design.target import Target
from flickergen.design.units import engineering

_NOTHING = 1e-32  # of the density at a table's end: about the rounding of a double


@dataclass(frozen=True)
class StoredPhases:
    """What the search for a crest factor found. It is kept because another machine's might end elsewhere."""

    seed: int
    phases: str
    """Of channel 0 with that seed, packed."""
    crest_db: float


@dataclass(frozen=True)
class Parameters:
    target: Target
    rate: float
    compensate_droop: bool
    period: int
    factor: float
    """The samples' density is this times the target's."""
    search: StoredPhases | None = None

    def density(self, cycles: np.ndarray) -> np.ndarray:
        """The envelope of the sines: a bin of one period's FFT reads this at its own frequency."""
        density = self.factor * self.rate * self.target.density(cycles * self.rate)
        if self.compensate_droop:
            density /= np.sinc(cycles) ** 2
        return np.where(self._is_supported(cycles), density, _NOTHING * density)

    def summary(self) -> dict[str, str]:
        seconds, spacing = (
            engineering(self.period / self.rate, "s"),
            engineering(self.rate / self.period, "Hz"),
        )
        rows = {"period": f"{self.period:,} samples, or {seconds}: a sine every {spacing}"}
        if self.search:
            rows["peaks"] = f"{self.search.crest_db:.2f} dB above the RMS, by the choice of phases"
        return rows

    def magnitudes(self) -> np.ndarray:
        """Of one period's real FFT."""
        cycles = np.fft.rfftfreq(self.period)[1:]
        squares = in_pieces(self.density, cycles) * self._is_supported(cycles) * (self.period / 2)
        return np.r_[0, np.sqrt(squares)]

    def _is_supported(self, cycles: np.ndarray) -> np.ndarray:
        low, high = self.target.support or (0, math.inf)
        return (cycles >= low / self.rate * (1 - 1e-12)) & (cycles <= high / self.rate * (1 + 1e-12))


def warn_of_missed_crest(crest: float, reached_db: float, channel: int) -> None:
    if abs(reached_db - crest) > CREST_WITHIN_DB:
        warn(
            f"no phases were found that give {arg.crest(crest)} with this spectrum and period: "
            f"{f'channel {channel}' if channel else 'it'} has {reached_db:.2f} dB"
        )
