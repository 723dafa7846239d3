"""Trammell's generator: the sum of stages that hold uniform values, redrawn on his stochastic schedule.

A uniform number times an amplitude needs no multiplier: each of its hexadecimal digits addresses a table,
and the entries are added. They are whole output steps, so nothing is rounded later and the predicted
density is exact.

Frozen: saved designs depend on it.
"""

from dataclasses import dataclass

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.exceedance import Distribution
from flickergen.design.numerics.lfsr import Exponents
from flickergen.design.numerics.stationary import hashed_bytes
from flickergen.design.numerics.tables import Table
from flickergen.design.scheduled import stochastic

DIGIT_BITS = 4
DIGIT_VALUES = 2**DIGIT_BITS


@dataclass(frozen=True)
class Parameters:
    width: int
    exponents: Exponents
    schedule: stochastic.Schedule
    tables: tuple[tuple[Table, ...], ...]
    """For each stage and digit, the lowest digit first."""
    total_bits: int
    """Of the running sum of the stages."""

    @property
    def digits(self) -> int:
        return len(self.tables[0])

    @property
    def draw_bits(self) -> int:
        """The selector, and above it the digits."""
        return self.schedule.select_bits + DIGIT_BITS * self.digits

    @property
    def peaks(self) -> list[int]:
        return [sum(map(max, stage)) for stage in self.tables]

    def density(self, cycles: np.ndarray) -> np.ndarray:
        variances = np.var(self.tables, axis=2).sum(axis=1) / 4 ** (self.width - 1)
        return stochastic.held_densities(self.schedule.probabilities, cycles) @ variances

    def distributions(self) -> list[Distribution]:
        return [Distribution.of_tables(np.reshape(self.tables, (-1, DIGIT_VALUES)))]

    def summary(self) -> dict[str, str]:
        return self.schedule.summary() | {
            "amplitudes": " ".join(map(str, self.peaks)),
            "running sum": f"{self.total_bits} bits",
            "distribution": f"a sum of {self.schedule.stages} uniform values, not Gaussian",
        }


def start_state(design: Design[Parameters], channels: range) -> np.ndarray:
    """The values held before sample 0, of shape (channels, stages)."""
    tables = np.array(design.parameters.tables, np.int64)
    stages, digits, _ = tables.shape
    drawn = b"".join(hashed_bytes("stages", design.spec.seed, c, stages * digits) for c in channels)
    addresses = np.frombuffer(drawn, np.uint8).reshape(-1, stages, digits) % DIGIT_VALUES
    return tables[np.arange(stages)[:, None], np.arange(digits), addresses].sum(axis=2)
