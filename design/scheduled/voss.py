"""The Voss-McCartney generator: a running sum of held rows, and a white row.

A row of variance v that is held for N samples has the density 2 v sin^2(pi f N) / (N sin^2(pi f)).
Its zeros do not average out between rows, so the sum ripples by nearly ±1 dB.

Frozen: saved designs depend on it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.exceedance import Distribution
from flickergen.design.numerics.lfsr import Exponents
from flickergen.design.scheduled import voss_mix


@dataclass(frozen=True)
class Parameters:
    width: int
    exponents: Exponents
    rows: int
    row_bits: int
    total_bits: int
    """Of the running sum of the rows."""
    mix: voss_mix.Mix

    @property
    def draw_bits(self) -> int:
        """A row's fresh value, and above it the white row's."""
        return self.row_bits + self.mix.white_bits

    @property
    def row_variance(self) -> float:
        """In output steps."""
        return voss_mix.uniform_variance(self.row_bits) * self.mix.rows_step**2

    def density(self, cycles: np.ndarray) -> np.ndarray:
        rows = self.row_variance * rows_density(self.rows, cycles)
        return (rows + self.mix.added_density(cycles)) / 4 ** (self.width - 1)

    def distributions(self) -> list[Distribution]:
        rows = np.tile(voss_mix.bit_sizes(self.row_bits, self.mix.rows_step), self.rows)
        return [Distribution.of_signs(np.r_[rows, self.mix.white_bit_sizes()])]

    def summary(self) -> dict[str, str]:
        return {
            "rows": f"{self.rows} of {self.row_bits} bits, held",
            "running sum": f"{self.total_bits} bits",
            **self.mix.summary(math.sqrt(self.row_variance)),
            "distribution": f"a sum of {self.rows + 1} uniform values, not Gaussian",
        }


class HeldRows(NamedTuple):
    """The registers before sample 0, each with the channel as its first axis."""

    counter: np.ndarray
    held: np.ndarray


def start_state(design: Design[Parameters], channels: range) -> HeldRows:
    p = design.parameters
    counter, values = voss_mix.draw_start(design.spec.seed, channels, p.rows, 1, p.row_bits)
    return HeldRows(counter, values[:, 0])


def rows_density(rows: int, cycles: np.ndarray) -> np.ndarray:
    periods, gains = voss_mix.hold_gains(rows, cycles)
    return 2 * gains @ periods
