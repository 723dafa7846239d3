"""Voss-McCartney without the ripple: each row moves in a straight line from one draw to the next.

A row of period N whose draws have the variance v has the density 2 v sin^4(pi f N) / (N^3 sin^4(pi f)).
The sum of all rows is the running sum of their slopes, (newer - older) / N. As every N is a power of two,
that slope is the difference of binary numbers whose digits are the rows' bits, and the sum is exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.exceedance import Distribution
from flickergen.design.numerics.lfsr import DEGREE_127, Exponents
from flickergen.design.scheduled import bounded, voss_mix
from flickergen.design.spec import Spec

_ROW_BITS = 2
_LEAST_KEPT_BITS = 8  # of the sum's fraction
_USUAL_TAPS = (1.197, 0.143)  # minimax for 1/f up to 5/12 of the rate
_USABLE_DB = 0.5  # see bounded.choose
_TAP_PRECISION = 0.002  # the share by which the white row's gains may be off: 0.02 dB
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
        rows = self.draw_variance * _rows_density(self.rows, cycles) + 2 * self.dropped_variance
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


class Start(NamedTuple):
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


def fit(spec: Spec) -> Design[Parameters]:
    return bounded.choose(spec, _candidates, _USABLE_DB)


def start_state(design: Design[Parameters], channels: range) -> Start:
    """The variance depends on the counter, so a stationary start draws that too."""
    p = design.parameters
    counter, values = voss_mix.draw_start(design.spec.seed, channels, p.rows, 2, p.row_bits)
    older, newer = values[:, 0].copy(), values[:, 1].copy()
    slopes = (newer - older) * 2 ** np.arange(p.rows)[::-1]
    ramps = older * 2**p.rows + slopes * _ages(counter, p.rows)
    return Start(counter, older, newer, slopes.sum(axis=1), ramps)


def _ages(counters: np.ndarray, rows: int) -> np.ndarray:
    """The samples since each row was redrawn, of shape (counters, rows)."""
    halves = 2 ** np.arange(rows)
    return (counters[:, None] - halves) % (2 * halves)


def _rows_density(rows: int, cycles: np.ndarray) -> np.ndarray:
    periods, gains = voss_mix.hold_gains(rows, cycles)
    return 2 * gains**2 @ periods


def _rows_variance(rows: int) -> float:
    """A line between draws of unit variance, N samples apart, has a mean variance of (2 + 1/N^2) / 3."""
    return sum(2 + 4.0 ** -(k + 1) for k in range(rows)) / 3


def _candidates(spec: Spec) -> Iterator[Design[Parameters]]:
    for rows, taps in voss_mix.plans(spec, _rows_density, _USUAL_TAPS):
        if (row_rms := voss_mix.row_rms_lsbs(spec, _rows_density, rows, _rows_variance(rows), taps)) is None:
            continue
        row_step = row_rms / math.sqrt(voss_mix.uniform_variance(_ROW_BITS))
        kept = min(rows, max(_LEAST_KEPT_BITS, math.ceil(math.log2(row_step))))
        dropped, largest = rows - kept, (rows * (2**_ROW_BITS - 1)) << rows
        mean = Fraction(largest - (2**dropped - 1), 2 * 2**dropped)
        mix = voss_mix.make_mix(row_step / 2**kept, mean, taps * row_rms, _TAP_PRECISION)
        p = Parameters(spec.width, DEGREE_127, rows, _ROW_BITS, largest.bit_length(), dropped, mix)
        variance = _rows_variance(rows) * p.draw_variance + p.dropped_variance + mix.added_variance
        yield bounded.assess(spec, p, variance)
