"""The Allan deviation that a design's samples will have."""

import math
from collections.abc import Iterable

import numpy as np

from flickergen.design.allan import allan_weights, spans_a_sample, summing_gain, units_per_second
from flickergen.design.design import Design
from flickergen.design.numerics.integration import in_pieces


def allan_deviation(design: Design, taus_s: Iterable[float]) -> np.ndarray:
    """The predicted Allan deviation at each averaging time, in the user's units. NaN below one sample.

    For an oscillator it is that of fractional frequency, or of rad/s if the carrier is not known.
    """
    target, rate_hz = design.spec.target, design.rate
    per_second = units_per_second(target.quantity, target.carrier)

    def predicted(samples: float) -> float:
        cycles, weights = allan_weights(samples, target.knots_hz / rate_hz)
        density = in_pieces(design.parameters.density, cycles)
        return math.sqrt(weights @ (density / summing_gain(cycles, rate_hz, per_second)))

    deviations = [predicted(tau * rate_hz) if spans_a_sample(tau, rate_hz) else math.nan for tau in taus_s]
    return np.array(deviations) * (design.spec.full_scale or 1)
