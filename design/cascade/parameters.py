"""The integers of the cascade form, and the spectrum that follows from them.

Each table turns four fresh bits into an integer. Their sum runs through the sections in order, and gains
`upshift` low bits before the last. The sample is the result without its `fraction_bits`, saturated.

Frozen: saved designs depend on it.
"""

import math
from dataclasses import dataclass

import numpy as np

from flickergen.design.cascade.section import Section, impulse_response, signed_bits
from flickergen.design.numerics import stationary, tables
from flickergen.design.numerics.exceedance import Distribution
from flickergen.design.numerics.rounding import difference_gain, quadrature, rounding_density
from flickergen.design.units import counted, significant


@dataclass(frozen=True)
class Parameters:
    width: int
    tables: tuple[tuple[int, ...], ...]
    sections: tuple[Section, ...]
    upshift: int
    fraction_bits: int
    """Dropped at the output, rounding to the nearest and ties to even."""
    state_bounds: tuple[int, ...]
    """Whatever the bits, ~bound <= state <= bound."""
    signal_bounds: tuple[int, ...]
    """The largest magnitude of the tables' sum, then of each section's output."""
    start_factor: stationary.Factor

    @property
    def draw_bits(self) -> int:
        return tables.INDEX_BITS * len(self.tables)

    @property
    def upshifts(self) -> tuple[int, ...]:
        """The left shift before each section."""
        return (*(0 for _ in self.sections[1:]), self.upshift)[: len(self.sections)]

    @property
    def source_variance(self) -> float:
        return float(np.sum(np.mean(np.square(self.tables, dtype=float), axis=1)))

    def signal_density(self, cycles: np.ndarray) -> np.ndarray:
        """Of the filter without rounding, in output LSBs squared."""
        scale = 4.0 ** (self.upshift - self.fraction_bits)
        return 2 * self.source_variance * scale * power_gain(self.sections, cycles)

    def motions(self) -> list[tuple[float, float]]:
        """The RMS of each state, and of its change per sample."""
        cycles, weights = variance_grid(self.sections)
        density, chord = np.full(len(cycles), 2 * self.source_variance), difference_gain(cycles)
        motions = []
        for section, upshift in zip(self.sections, self.upshifts, strict=True):
            state, density = (4.0**upshift * density * np.abs(r) ** 2 for r in section.responses(cycles))
            motions.append((math.sqrt(weights @ state), math.sqrt(weights @ (chord * state))))
        return motions

    def term_noise(self, cycles: np.ndarray) -> np.ndarray:
        """What the rounding of every term adds, in output LSBs squared."""
        noise = np.zeros(len(cycles))
        for section, upshift, (_, step) in zip(self.sections, self.upshifts, self.motions(), strict=True):
            _, response = section.responses(cycles)
            noise *= 4.0**upshift * np.abs(response) ** 2
            for _, shift in section.pole:
                noise += np.abs(response - 1) ** 2 * rounding_density(cycles, step / 2**shift, shift)
            for _, shift in section.gain:
                # Unshifted, the state's own half is all that is rounded: the error is always ±1/2.
                noise += rounding_density(cycles, step / 2**shift, shift) if shift else 2 / 4
        return noise / 4**self.fraction_bits

    def output_noise(self, cycles: np.ndarray) -> np.ndarray:
        """What dropping the fraction bits adds, in output LSBs squared."""
        if not self.fraction_bits:
            return np.zeros(len(cycles))
        grid, weights = variance_grid(self.sections)
        step = math.sqrt(weights @ (difference_gain(grid) * self.signal_density(grid)))
        return (1 + 2 / 4**self.fraction_bits) * rounding_density(cycles, step, 32)

    def density(self, cycles: np.ndarray) -> np.ndarray:
        lsbs = self.signal_density(cycles) + self.term_noise(cycles) + self.output_noise(cycles)
        return lsbs / 4 ** (self.width - 1)

    def rms(self) -> float:
        cycles, weights = variance_grid(self.sections)
        return math.sqrt(weights @ self.density(cycles))

    def distributions(self) -> list[Distribution]:
        halves = np.array(self.tables)[:, len(tables.LEVELS) :] * 2.0 ** (self.upshift - self.fraction_bits)
        terms = np.kron(impulse_response(self.sections)[:, None], halves)
        peak = math.ceil(self.signal_bounds[-1] / 2**self.fraction_bits)
        return [Distribution(terms, (self.rms() * 2 ** (self.width - 1)) ** 2, peak=peak)]

    def summary(self) -> dict[str, str]:
        terms = sum(len(section.gain) for section in self.sections)
        lines = {"Stages": f"{len(self.sections)}, with {counted(terms, 'gain term')}"}
        if self.sections:
            lines["1 - pole"] = ", ".join(significant(section.leak, 4) for section in self.sections)
            lines["1 - zero"] = ", ".join(
                significant(float(1 - section.zero), 4) for section in self.sections
            )
            lines["State bits"] = ", ".join(str(signed_bits(bound)) for bound in self.state_bounds)
        lines["Signal bits"] = ", ".join(str(signed_bits(bound)) for bound in self.signal_bounds)
        lines["Random bits"] = f"{self.draw_bits} per sample"
        return lines


def power_gain(sections: tuple[Section, ...], cycles: np.ndarray) -> np.ndarray:
    gain = np.ones(len(cycles))
    for section in sections:
        gain *= np.abs(section.responses(cycles)[1]) ** 2
    return gain


def variance_grid(sections: tuple[Section, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and weights that integrate a density of these sections."""
    return quadrature(min((section.leak for section in sections), default=1) / (2 * np.pi))
