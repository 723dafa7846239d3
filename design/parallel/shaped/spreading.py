"""Making the samples Gaussian where one draw would otherwise be most of a sample.

A draw has only sixteen values. With the minimum phase, white or blue noise puts most of each draw into one
sample, which then shows those values. An all-pass filter spreads the draw over several samples, and changes
no density. So the search starts from the minimum phase plus that of an all-pass, and with its poles.
"""

from collections.abc import Iterator

import numpy as np

from flickergen.design.numerics import tables
from flickergen.design.numerics.phase import minimum_phase
from flickergen.design.parallel.appraisal import MOST_DISTANCE
from flickergen.design.parallel.resonator import Tuning
from flickergen.design.parallel.shaped.limits import Limits
from flickergen.design.parallel.shaped.sections import Filter, Leak, Section, section_responses

_LAGS = 256
_EVEN_CYCLES = (np.arange(_LAGS) + 0.5) / (2 * _LAGS)
_MOST_TRIED = 3
# The poles of each all-pass, the cheapest first. All are fast, since a slow one would spread only the bass.
_AT_45_DEGREES, _AT_55_DEGREES = Tuning(1, 0, 0, 0), Tuning(1, 0, 1, 0)
_ALL_PASSES: tuple[tuple[Section, ...], ...] = (
    (),
    (Leak(2),),
    (_AT_45_DEGREES,),
    (_AT_55_DEGREES,),
    (Leak(2), _AT_45_DEGREES),
    (Leak(2), _AT_55_DEGREES),
    (_AT_45_DEGREES, _AT_55_DEGREES),
    (Leak(2), _AT_45_DEGREES, _AT_55_DEGREES),
)


def starting_phases(limits: Limits) -> Iterator[tuple[tuple[Section, ...], np.ndarray]]:
    """All-passes that should spread a draw far enough, each with the whole phase at the limits' points."""
    phase = minimum_phase(limits.likely_density, np.r_[limits.cycles, _EVEN_CYCLES])
    at_limits, even = np.split(phase, [len(limits.cycles)])
    response, variance = (
        np.sqrt(limits.likely_density(_EVEN_CYCLES)) * np.exp(1j * even),
        limits.likely_variance(),
    )
    tried = 0
    for poles in _ALL_PASSES:
        spread = response * np.exp(1j * _all_pass_phase(poles, _EVEN_CYCLES))
        if tried < _MOST_TRIED and (
            _distance(spread, variance) < 0.8 * MOST_DISTANCE or poles == _ALL_PASSES[-1]
        ):
            tried += 1
            yield poles, at_limits + _all_pass_phase(poles, limits.cycles)


def is_spread(fitted: Filter) -> bool:
    """Whether its samples would be Gaussian, with a little to spare for rounding."""
    return _distance(fitted.response(_EVEN_CYCLES), fitted.variance()) < 0.9 * MOST_DISTANCE


def _all_pass_phase(poles: tuple[Section, ...], cycles: np.ndarray) -> np.ndarray:
    """A pair of poles 1 / D(z) has the all-pass conj(D) / D, delayed by two samples."""
    phase = np.zeros(len(cycles))
    for section in poles:
        if isinstance(section, Tuning):  # this column is z^-1 / D, where D is a polynomial in z^-1
            phase += 2 * np.angle(section.responses(cycles)[:, 1])
        else:
            phase += 2 * np.angle(section_responses(section, cycles)[:, 0]) - 4 * np.pi * cycles
    return phase


def _distance(response: np.ndarray, variance: float) -> float:
    """From a Gaussian, for a response at _EVEN_CYCLES. Those miss a slow pole, whose part is Gaussian."""
    pulses = (np.exp(2j * np.pi * np.outer(np.arange(_LAGS // 4), _EVEN_CYCLES)) @ response).real / _LAGS
    parts = np.outer(pulses, tables.LEVELS)
    return tables.distance_from_gaussian(parts, max(2 * variance, float(pulses @ pulses)))[0]
