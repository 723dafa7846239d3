"""Making the samples Gaussian where one draw would otherwise be most of a sample.

A draw has only sixteen values. With the minimum phase, white or blue noise puts most of each draw into one
sample, which then shows those values. An all-pass filter spreads the draw over several samples, and changes
no density. So the search starts from the minimum phase plus that of an all-pass, and with its poles.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flickergen.design.accept import MOST_DISTANCE
from flickergen.design.numerics import tables
from flickergen.design.numerics.phase import minimum_phase
from flickergen.design.parallel.fit.shaped.limits import Limits
from flickergen.design.parallel.fit.shaped.sections import Leak, Section, ShapedFilter, section_responses
from flickergen.design.parallel.resonator import Tuning

_LAGS = 256
_EVEN_CYCLES = (np.arange(_LAGS) + 0.5) / (2 * _LAGS)
_MOST_WITH_POLES = 2  # of the all-passes that are tried: they all spread the same part of the band
_MOST_SHARE_FOR_TAILS = 0.27  # of the variance, in one draw: then --tails 8 holds
_AT_45_DEGREES, _AT_55_DEGREES = Tuning(1, 0, 0, 0), Tuning(1, 0, 1, 0)


class AllPass(NamedTuple):
    poles: tuple[Section, ...] = ()
    """All are fast, since a slow one would spread only the bass."""
    sweep: int = 0
    """For one made of taps: by how many samples the top of the band lags the bottom. It is even."""

    def phase(self, cycles: np.ndarray) -> np.ndarray:
        """A pair of poles 1 / D(z) has the all-pass conj(D) / D, delayed by two samples."""
        angle = 2 * np.pi * cycles
        # A sweep rings a little before it starts, so it too waits two samples.
        phase = self.sweep / 2 * (np.sin(angle) - angle) - 2 * angle * bool(self.sweep)
        for section in self.poles:
            if isinstance(section, Tuning):  # this column is z^-1 / D, where D is a polynomial in z^-1
                phase += 2 * np.angle(section.responses(cycles)[:, 1])
            else:
                phase += 2 * (np.angle(section_responses(section, cycles)[:, 0]) - angle)
        return phase


# Each the cheapest first.
_WITH_POLES = (
    AllPass((Leak(2),)),
    AllPass((_AT_45_DEGREES,)),
    AllPass((_AT_55_DEGREES,)),
    AllPass((Leak(2), _AT_45_DEGREES)),
    AllPass((Leak(2), _AT_55_DEGREES)),
    AllPass((_AT_45_DEGREES, _AT_55_DEGREES)),
)
_SWEEPS = tuple(AllPass(sweep=sweep) for sweep in (6, 10, 14, 20, 30))


def starting_phases(limits: Limits, tails: float | None) -> Iterator[tuple[AllPass, np.ndarray]]:
    """The all-passes that should spread a draw far enough, each with the whole phase at the limits."""
    phase = minimum_phase(limits.likely_density, np.r_[limits.cycles, _EVEN_CYCLES])
    at_limits, even = np.split(phase, [len(limits.cycles)])
    amplitude, variance = np.sqrt(limits.likely_density(_EVEN_CYCLES)), limits.likely_variance()

    def is_enough(all_pass: AllPass) -> bool:
        response = amplitude * np.exp(1j * (even + all_pass.phase(_EVEN_CYCLES)))
        return all_pass == _SWEEPS[-1] or _lumpiness(response, variance, tails) < 0.8

    with_poles = itertools.islice(filter(is_enough, _WITH_POLES), _MOST_WITH_POLES)
    for all_pass in itertools.chain(filter(is_enough, [AllPass()]), with_poles, filter(is_enough, _SWEEPS)):
        yield all_pass, at_limits + all_pass.phase(limits.cycles)


def is_spread(fitted: ShapedFilter, tails: float | None) -> bool:
    """Whether its samples would be Gaussian, with a little to spare for rounding."""
    return _lumpiness(fitted.response(_EVEN_CYCLES), fitted.variance(), tails) < 0.9


def _lumpiness(response: np.ndarray, variance: float, tails: float | None) -> float:
    """Under 1 where the samples are Gaussian. _EVEN_CYCLES miss a slow pole, but its part is Gaussian."""
    pulses = (np.exp(2j * np.pi * np.outer(np.arange(_LAGS // 4), _EVEN_CYCLES)) @ response).real / _LAGS
    variance = max(2 * variance, float(pulses @ pulses))
    if tails:
        return float(np.max(pulses**2)) / variance / _MOST_SHARE_FOR_TAILS
    return tables.distance_from_gaussian(np.outer(pulses, tables.LEVELS), variance)[0] / MOST_DISTANCE
