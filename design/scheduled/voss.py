"""The Voss-McCartney generator: a running sum of held rows, and a white row.

A row of variance v that is held for N samples has the density 2 v sin^2(pi f N) / (N sin^2(pi f)).
Its zeros do not average out between rows, so the sum ripples by nearly ±1 dB.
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

_ROW_BITS = 6
_CLASSIC_ROWS = 16
_USUAL_TAPS = (1.133,)  # the minimax weight for 1/f
_USABLE_DB = 1.0  # see bounded.choose
# The share by which the white row's gain may be off: 0.07 dB hides in the ripple, but a preset is exact.
_TAP_PRECISION, _CLASSIC_PRECISION = 0.008, 0.0005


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
        rows = self.row_variance * _rows_density(self.rows, cycles)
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


class Start(NamedTuple):
    """The registers before sample 0, each with the channel as its first axis."""

    counter: np.ndarray
    held: np.ndarray


def fit(spec: Spec) -> Design[Parameters]:
    return bounded.choose(spec, _candidates, _USABLE_DB)


def start_state(design: Design[Parameters], channels: range) -> Start:
    p = design.parameters
    counter, values = voss_mix.draw_start(design.spec.seed, channels, p.rows, 1, p.row_bits)
    return Start(counter, values[:, 0])


def _rows_density(rows: int, cycles: np.ndarray) -> np.ndarray:
    periods, gains = voss_mix.hold_gains(rows, cycles)
    return 2 * gains @ periods


def _candidates(spec: Spec) -> Iterator[Design[Parameters]]:
    classic = [(_CLASSIC_ROWS, np.ones(1))]
    for rows, taps in classic if spec.preset else voss_mix.plans(spec, _rows_density, _USUAL_TAPS):
        if (row_rms := voss_mix.row_rms_lsbs(spec, _rows_density, rows, rows, taps)) is None:
            continue
        largest = rows * (2**_ROW_BITS - 1)
        rows_step = row_rms / math.sqrt(voss_mix.uniform_variance(_ROW_BITS))
        precision = _CLASSIC_PRECISION if spec.preset else _TAP_PRECISION
        mix = voss_mix.make_mix(rows_step, Fraction(largest, 2), taps * row_rms, precision)
        p = Parameters(spec.width, DEGREE_127, rows, _ROW_BITS, largest.bit_length(), mix)
        variance = rows * p.row_variance + mix.added_variance
        yield bounded.assess(spec, p, variance)
