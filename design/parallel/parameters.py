"""The integers of the parallel form, and what follows from them.

Each sample draws four fresh bits u. Every accumulator then does, with both right sides read first,

    step = table[u] - (accumulator >> leak_shift)
    accumulator += step

so the leak acts one sample late, which leaves one adder in each loop. A tap is a table of an earlier u.
The sample is (offset + the sum of accumulators and taps, each times 2^exponent) >> guard_bits, saturated.
"""

import math
from dataclasses import dataclass

import numpy as np

from flickergen.design.numerics import stationary, tables
from flickergen.design.numerics.rounding import rounding_density
from flickergen.design.numerics.tables import Table
from flickergen.design.parallel.search import filter_quadrature, responses

STEP_DELAY = 2  # samples from a draw to the accumulators


@dataclass(frozen=True)
class Accumulator:
    """One real pole, near 2^-leak_shift radians per sample."""

    leak_shift: int
    table: Table
    exponent: int
    """Where negative, low bits are dropped on the way to the sum."""
    width: int
    """The bits of its register."""

    @property
    def reach(self) -> int:
        """The table and the leak lie in range(-reach, reach), and a step in range(1 - 2 reach, 2 reach)."""
        return max(max(self.table), ~min(self.table)) + 1

    @property
    def bound(self) -> int:
        """Whatever the bits, the accumulator stays in range(-bound, bound), and so does it plus two steps.

        Each of the two is a weighted mean of the other, itself and table << leak_shift, for a shift of
        at least 2.
        """
        return self.reach << self.leak_shift


@dataclass(frozen=True)
class Tap:
    """A table of an earlier draw. Its entry joins the sum `delay` samples after the accumulators felt it."""

    source: int
    """Which four bits of the draw it reads. Source 0 drives the accumulators; the others are white."""
    delay: int
    table: Table
    exponent: int

    @property
    def age(self) -> int:
        """It reads the draw of this many samples ago."""
        return STEP_DELAY + self.delay


@dataclass(frozen=True)
class Parameters:
    width: int
    """The bits of a sample."""
    accumulators: tuple[Accumulator, ...]
    taps: tuple[Tap, ...]
    offset: int
    """What centres the sum: every term's mean is minus half its lowest bit."""
    guard_bits: int
    """The sum's bits below the sample's lowest."""
    start_factor: stationary.Factor
    """For the state: every accumulator, then every accumulator's next value."""

    @property
    def draw_bits(self) -> int:
        return tables.INDEX_BITS * (1 + max((tap.source for tap in self.taps), default=0))

    @property
    def lead(self) -> int:
        """Draws that pass before sample 0, so that every tap has one to read."""
        return max((tap.age for tap in self.taps), default=STEP_DELAY)

    @property
    def terms(self) -> tuple[Accumulator | Tap, ...]:
        return (*self.accumulators, *self.taps)

    @property
    def sum_bits(self) -> int:
        """Enough for the sum, and any part of it, whatever the random bits."""
        worst = self.offset + sum((max(tap.table) + 1) << tap.exponent for tap in self.taps)
        worst += sum(((a.bound << max(0, a.exponent)) >> max(0, -a.exponent)) + 1 for a in self.accumulators)
        return worst.bit_length() + 1

    def sources(self) -> np.ndarray:
        return np.array([0] * len(self.accumulators) + [tap.source for tap in self.taps])

    def weights(self) -> np.ndarray:
        """Each term's lowest bit, in output LSBs."""
        return 2.0 ** np.array([term.exponent - self.guard_bits for term in self.terms])

    def half_tables(self) -> np.ndarray:
        return np.array([tables.upper_half(term.table) for term in self.terms])

    def responses(self, cycles: np.ndarray) -> np.ndarray:
        """From each term's table to the output, in columns."""
        shifts, delays = [a.leak_shift for a in self.accumulators], [tap.delay for tap in self.taps]
        return responses(shifts, delays, cycles) * self.weights()

    def signal_density(self, cycles: np.ndarray) -> np.ndarray:
        """Exact for the tables as they are, in LSBs squared: each table index is a white input of its own."""
        paths, halves, sources = self.responses(cycles), self.half_tables(), self.sources()
        parts = [np.abs(paths[:, sources == s] @ halves[sources == s]) ** 2 for s in np.unique(sources)]
        return 2 * np.sum(parts, axis=0).mean(axis=1)

    def noise_density(self, cycles: np.ndarray) -> np.ndarray:
        """What the leaks, the dropped bits and the final rounding add, in LSBs squared."""
        gains = np.abs(self.responses(cycles)) ** 2
        steps, weights = np.sqrt(np.mean(self.half_tables() ** 2, axis=1)), self.weights()
        fractional = weights < 1
        noise = rounding_density(cycles, math.hypot(*(steps * weights)[fractional]), self.guard_bits)
        for i, a in enumerate(self.accumulators):
            noise += gains[:, i] * rounding_density(cycles, steps[i] / 2**a.leak_shift, a.leak_shift)
            if a.exponent < 0:
                dropped = rounding_density(cycles, steps[i] * 2.0**a.exponent, -a.exponent)
                noise += dropped / 4**self.guard_bits
        return noise

    def density(self, cycles: np.ndarray) -> np.ndarray:
        return (self.signal_density(cycles) + self.noise_density(cycles)) / 4 ** (self.width - 1)

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        return filter_quadrature([a.leak_shift for a in self.accumulators], self.lead)

    def rms(self) -> float:
        cycles, weights = self.quadrature()
        return math.sqrt(weights @ self.density(cycles))

    def summary(self) -> dict[str, str]:
        white = sum(tap.source > 0 for tap in self.taps)
        stages = f"{len(self.accumulators)} accumulators, {len(self.taps) - white} taps"
        lines = {"Stages": stages + (f", {white} white taps" if white else "")}
        if self.accumulators:
            lines["Leak shifts"] = ", ".join(str(a.leak_shift) for a in self.accumulators)
            lines["Accumulator bits"] = ", ".join(str(a.width) for a in self.accumulators)
        lines["Table bits"] = ", ".join(str(max(term.table).bit_length() + 1) for term in self.terms)
        lines["Random bits"] = f"{self.draw_bits} per sample"
        return lines


def start_factor(accumulators: tuple[Accumulator, ...]) -> stationary.Factor:
    if not accumulators:
        return ()
    one, none = np.eye(len(accumulators)), np.zeros((len(accumulators),) * 2)
    leak = np.diag([2.0**-a.leak_shift for a in accumulators])
    halves = np.array([tables.upper_half(a.table) for a in accumulators]) / math.sqrt(len(tables.LEVELS))
    drive = np.vstack([np.zeros_like(halves), halves])
    factor = stationary.covariance_factor(np.block([[none, one], [-leak, -one]]), drive)
    return stationary.integer_factor(np.block([[one, none], [one, one]]) @ factor)
