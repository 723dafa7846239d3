"""Voss-McCartney without the ripple: each row moves in a straight line from one draw to the next.

A row of period N whose draws have the variance v has the density 2 v sin^4(pi f N) / (N^3 sin^4(pi f)).
The sum of all rows is the running sum of their slopes, (newer - older) / N. As every N is a power of two,
that slope is the difference of binary numbers whose digits are the rows' bits, and the sum is exact.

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

_COUNTERS_AVERAGED = 24


@dataclass(frozen=True)
class Parameters:
    width: int
    exponents: Exponents
    rows: int
    row_bits: int
    total_bits: int
    """Of the rows' sum, of which `rows` are fraction bits."""
    dropped_bits: int
    """The mix takes the sum without these."""
    mix: voss_mix.Mix

    @property
    def draw_bits(self) -> int:
        """A row's fresh value, and above it the white row's. Sample 0 takes draw 1, as it needs a past."""
        return self.row_bits + self.mix.white_bits

    @property
    def row_step(self) -> float:
        """Between the values that a row can draw, in output steps."""
        return self.mix.rows_step * 2 ** (self.rows - self.dropped_bits)

    @property
    def draw_variance(self) -> float:
        return voss_mix.uniform_variance(self.row_bits) * self.row_step**2

    @property
    def dropped_variance(self) -> float:
        return (1 - 4**-self.dropped_bits) / 12 * self.mix.rows_step**2

    def density(self, cycles: np.ndarray) -> np.ndarray:
        rows = self.draw_variance * rows_density(self.rows, cycles) + 2 * self.dropped_variance
        return (rows + self.mix.added_density(cycles)) / 4 ** (self.width - 1)

    def distributions(self) -> list[Distribution]:
        """The rows are independent at any one count. These counts are spread by the golden ratio."""
        spread = np.arange(1, _COUNTERS_AVERAGED + 1) * (math.sqrt(5) - 1) / 2 % 1
        ages = _ages((spread * 2**self.rows).astype(np.int64), self.rows)
        draw, white = voss_mix.bit_sizes(self.row_bits, self.row_step), self.mix.white_bit_sizes()
        return [
            Distribution.of_signs(np.r_[np.outer(np.r_[newer, 1 - newer], draw).ravel(), white])
            for newer in ages / 2.0 ** np.arange(1, self.rows + 1)
        ]

    def summary(self) -> dict[str, str]:
        return {
            "rows": f"{self.rows} of {self.row_bits} bits, interpolated",
            "running sum": f"{self.total_bits} bits",
            **self.mix.summary(math.sqrt(self.draw_variance)),
            "distribution": f"a sum of {self.rows + 1} bounded rows, not Gaussian",
        }


class RampedRows(NamedTuple):
    """The registers before sample 0, each with the channel as its first axis."""

    counter: np.ndarray
    older: np.ndarray
    newer: np.ndarray
    slope: np.ndarray
    ramps: np.ndarray
    """Each row's share of the total."""

    @property
    def total(self) -> np.ndarray:
        return self.ramps.sum(axis=1)


def start_state(design: Design[Parameters], channels: range) -> RampedRows:
    """The variance depends on the counter, so a stationary start draws that too."""
    p = design.parameters
    counter, values = voss_mix.draw_start(design.spec.seed, channels, p.rows, 2, p.row_bits)
    older, newer = values[:, 0].copy(), values[:, 1].copy()
    slopes = (newer - older) * 2 ** np.arange(p.rows)[::-1]
    ramps = older * 2**p.rows + slopes * _ages(counter, p.rows)
    return RampedRows(counter, older, newer, slopes.sum(axis=1), ramps)


def _ages(counters: np.ndarray, rows: int) -> np.ndarray:
    """The samples since each row was redrawn, of shape (counters, rows)."""
    halves = 2 ** np.arange(rows)
    return (counters[:, None] - halves) % (2 * halves)


def rows_density(rows: int, cycles: np.ndarray) -> np.ndarray:
    periods, gains = voss_mix.hold_gains(rows, cycles)
    return 2 * gains**2 @ periods
