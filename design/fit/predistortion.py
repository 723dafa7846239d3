"""The density to give a limiter, so that what comes out of it is the target.

A limiter turns the density S into kept S + D, where D is its distortion. So S should be (target - D) / kept.
D depends on S, but so weakly that a few rounds settle both. Where D alone is above the target, as far down a
cut's slope, no S can make up for it. That sets a floor on the deviation.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from flickergen.design.design import band_grid
from flickergen.design.numerics.integration import Density, in_pieces
from flickergen.design.numerics.limiting import Limiter
from flickergen.design.spec import Spec
from flickergen.design.units import DB

_ROUNDS = 5
_LEAST_SHARE = 0.12  # of the target, that the filter keeps: a deeper dip would cost cells and gain little
_LOWEST = 1e-5  # of the band's lower edge: no filter has power under this
_PER_DECADE = 60


@dataclass(frozen=True, kw_only=True)
class _Predistorted(Spec):
    """Only for a fit to aim at. The design that comes of it is judged by the user's own spec."""

    correction: Density

    def wanted(self, frequency_hz: np.ndarray) -> np.ndarray:
        return super().wanted(frequency_hz) * self.correction(frequency_hz / self.rate)


def predistorted(spec: Spec, limiter: Limiter, unlimited: Density) -> tuple[Spec, float]:
    """A spec to fit in place of this one, and the deviation that even a perfect fit of it would leave.

    `unlimited` is the density of an earlier fit, before its limiter. It shows what lies outside the band,
    which is distorted too. As with the spec itself, the fit must be louder by 1 / `limiter.rms`.
    """
    band, (low, high) = band_grid(spec, _PER_DECADE), spec.band_cycles
    cycles = np.union1d(band, np.geomspace(_LOWEST * low, 0.5, 10 * _PER_DECADE))
    earlier = in_pieces(unlimited, cycles)
    earlier_in_band = earlier[(cycles >= low) & (cycles <= high)]
    band = cycles[(cycles >= low) & (cycles <= high)]
    target = spec.wanted(band * spec.rate)
    share = np.ones(len(band))  # of the target, that comes from the filter
    for _ in range(_ROUNDS):
        # Outside the band, the earlier filter changes by as much as it does at the nearer edge.
        density = earlier * _interpolated(band, share * target / limiter.kept / earlier_in_band, cycles)
        distortion = (
            limiter.distortion(partial(_interpolated, cycles, density), cycles[0], band)(band) / target
        )
        left = 1 - distortion
        share = (left + _LEAST_SHARE + np.hypot(left - _LEAST_SHARE, _LEAST_SHARE)) / 2  # a smooth maximum
    output = share + distortion
    centre = math.sqrt(output.max() * output.min())
    correction = partial(_interpolated, band, share / centre * limiter.rms**2 / limiter.kept)
    return _Predistorted(**vars(spec), correction=correction), DB * math.log(output.max() / centre)


def _interpolated(points: np.ndarray, values: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """On log-log axes, and with the end values beyond the ends."""
    return np.exp(np.interp(np.log(cycles), np.log(points), np.log(values)))
