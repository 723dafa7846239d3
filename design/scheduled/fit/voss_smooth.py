"""Choosing a design for Voss-McCartney with interpolated rows."""

import math
from collections.abc import Iterator
from fractions import Fraction

from flickergen.design.design import Design
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.scheduled.fit import selection, voss_mix
from flickergen.design.scheduled.voss_mix import uniform_variance
from flickergen.design.scheduled.voss_smooth import Parameters, rows_density
from flickergen.design.spec import Spec

_ROW_BITS = 2
_LEAST_KEPT_BITS = 8  # of the sum's fraction
_USUAL_TAPS = (1.197, 0.143)  # minimax for 1/f up to 5/12 of the rate
_USABLE_DB = 0.5  # see selection.choose
_TAP_PRECISION = 0.002  # the share by which the white row's gains may be off: 0.02 dB


def fit(spec: Spec) -> Design[Parameters]:
    return selection.choose(spec, _candidates, _USABLE_DB)


def _rows_variance(rows: int) -> float:
    """A line between draws of unit variance, N samples apart, has a mean variance of (2 + 1/N^2) / 3."""
    return sum(2 + 4.0 ** -(k + 1) for k in range(rows)) / 3


def _candidates(spec: Spec) -> Iterator[Design[Parameters]]:
    for rows, taps in voss_mix.plans(spec, rows_density, _USUAL_TAPS):
        if (row_rms := voss_mix.row_rms_lsbs(spec, rows_density, rows, _rows_variance(rows), taps)) is None:
            continue
        row_step = row_rms / math.sqrt(uniform_variance(_ROW_BITS))
        kept = min(rows, max(_LEAST_KEPT_BITS, math.ceil(math.log2(row_step))))
        dropped, largest = rows - kept, (rows * (2**_ROW_BITS - 1)) << rows
        mean = Fraction(largest - (2**dropped - 1), 2 * 2**dropped)
        mix = voss_mix.make_mix(row_step / 2**kept, mean, taps * row_rms, _TAP_PRECISION)
        p = Parameters(spec.width, DEGREE_127, rows, _ROW_BITS, largest.bit_length(), dropped, mix)
        variance = _rows_variance(rows) * p.draw_variance + p.dropped_variance + mix.added_variance
        yield selection.assess(spec, p, variance)
