"""Choosing a design for the Voss-McCartney generator."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.scheduled.fit import selection, voss_mix
from flickergen.design.scheduled.voss import Parameters, rows_density
from flickergen.design.scheduled.voss_mix import uniform_variance
from flickergen.design.spec import Spec

_ROW_BITS = 6
_CLASSIC_ROWS = 16
_USUAL_TAPS = (1.133,)  # the minimax weight for 1/f
_USABLE_DB = 1.0  # see selection.choose
# The share by which the white row's gain may be off: 0.07 dB hides in the ripple, but a preset is exact.
_TAP_PRECISION, _CLASSIC_PRECISION = 0.008, 0.0005


def fit(spec: Spec) -> Design[Parameters]:
    return selection.choose(spec, _candidates, _USABLE_DB)


def _candidates(spec: Spec) -> Iterator[Design[Parameters]]:
    classic = [(_CLASSIC_ROWS, np.ones(1))]
    for rows, taps in classic if spec.preset else voss_mix.plans(spec, rows_density, _USUAL_TAPS):
        if (row_rms := voss_mix.row_rms_lsbs(spec, rows_density, rows, rows, taps)) is None:
            continue
        largest = rows * (2**_ROW_BITS - 1)
        rows_step = row_rms / math.sqrt(uniform_variance(_ROW_BITS))
        precision = _CLASSIC_PRECISION if spec.preset else _TAP_PRECISION
        mix = voss_mix.make_mix(rows_step, Fraction(largest, 2), taps * row_rms, precision)
        p = Parameters(spec.width, DEGREE_127, rows, _ROW_BITS, largest.bit_length(), mix)
        variance = rows * p.row_variance + mix.added_variance
        yield selection.assess(spec, p, variance)
