"""What rounding to `--width` bits does to a floating-point design."""

import math
from dataclasses import replace

import numpy as np

from flickergen.design.accept import deviation
from flickergen.design.design import Design, gaussian_clip_rate
from flickergen.design.errors import SpecError, advise, arg, warn
from flickergen.design.units import decibels, significant


def with_rounding(design: Design) -> Design:
    """The design's figures with the rounding noise in them. The floating-point samples are unchanged."""
    spec = design.spec
    if design.rms is None:
        raise SpecError(
            f"noise with no finite variance would overflow any {arg.width}: leave out {advise(width=None)}"
        )
    if design.rms >= 1:
        raise SpecError(
            f"an RMS of {significant(design.rms, 3)} is above the full scale of {arg.width} {spec.width}: "
            f"give {advise(full_scale=significant(10 * design.rms * (spec.full_scale or 1), 2))}, or "
            f"leave out {advise(width=None)}"
        )

    def deviation_at(width: int) -> float:
        floor = 2 * replace(spec, width=width).rounding_variance

        def density(cycles: np.ndarray) -> np.ndarray:
            return design.parameters.density(cycles) + floor

        return deviation(spec, density)[0]

    deviation_db, allowed_db = deviation_at(spec.width), max(spec.tolerance_db, design.deviation_db * 1.05)
    if deviation_db > allowed_db:
        enough = next((w for w in range(spec.width + 1, 33) if deviation_at(w) <= allowed_db), None)
        warn(
            f"rounding to {arg.width(spec.width)} lifts the weakest part of the spectrum, and the deviation "
            f"to ±{decibels(deviation_db)} dB: "
            + (advise(width=enough) if enough else "floating point")
            + " keeps the tolerance"
        )
    rms = math.sqrt(design.rms**2 + spec.rounding_variance)
    peak = rms * 10 ** (spec.crest / 20) if spec.crest else math.inf
    return replace(
        design, deviation_db=deviation_db, rms=rms, clip_rate=gaussian_clip_rate(rms) * (peak >= 1)
    )
