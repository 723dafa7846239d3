"""A design's tails: how often its samples pass each level, relative to a Gaussian of the same RMS."""

import math
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from flickergen.design.numerics.exceedance import Distribution, gaussian_exceedance
from flickergen.design.numerics.limiting import Limiter
from flickergen.design.spec import Spec

GAUSSIAN_WITHIN = 0.1
"""Tails count as Gaussian while their ratio is this near to 1."""
_STEP_SIGMA, _LEAST_LISTED_SIGMA = 0.5, 8


class Tails(NamedTuple):
    """The magnitude is above `sigma[i]` times the RMS `ratio[i]` times as often as a Gaussian's is."""

    sigma: tuple[float, ...]
    ratio: tuple[float, ...]

    @property
    def gaussian_to(self) -> float:
        """The last listed sigma up to which every ratio is within 10% of 1, or else 0."""
        is_off = [abs(ratio - 1) > GAUSSIAN_WITHIN for ratio in self.ratio]
        return (0.0, *self.sigma)[[*is_off, True].index(True)]


@runtime_checkable
class CoreParameters(Protocol):
    """The Parameters of a core. Those of a floating-point generator lack this, and are Gaussian."""

    def distributions(self) -> list[Distribution]:
        """A sample's distribution. Where it depends on the count or the lane: several, equally likely."""


def tails_of(spec: Spec, parameters: object, rms: float | None) -> Tails:
    """From 1 sigma to 8, or as far as `--tails` asks."""
    last = max(_LEAST_LISTED_SIGMA, spec.tails or 0)
    sigmas = np.union1d(np.arange(1, last + _STEP_SIGMA / 2, _STEP_SIGMA), [spec.tails or 1])
    most = math.inf if spec.crest is None else 10 ** (spec.crest / 20)
    if isinstance(parameters, CoreParameters) and rms:
        chances = exceedance(parameters, sigmas * rms * 2 ** (spec.width - 1))
    else:
        # Limiting loses some level, so the Gaussian that is limited is louder than the samples.
        chances = gaussian_exceedance(sigmas * (Limiter.for_crest(spec.crest).rms if spec.crest else 1))
    if rms and (spec.integers or isinstance(parameters, CoreParameters)):
        most = min(most, 1 / rms)
    ratios = np.where(sigmas < most, chances / gaussian_exceedance(sigmas), 0.0)
    return Tails(tuple(sigmas.tolist()), tuple(ratios.tolist()))


def exceedance(parameters: CoreParameters, levels: np.ndarray) -> np.ndarray:
    """The chance that the magnitude is above each level in output steps, were there no full scale."""
    return np.mean([each.exceedance(levels) for each in parameters.distributions()], axis=0)


def clip_rate(parameters: CoreParameters, width: int) -> float:
    """The share of samples that saturate. The negative side has one step more."""
    full_scale = 2 ** (width - 1)
    return float(exceedance(parameters, np.array([full_scale - 1, full_scale])).mean())
