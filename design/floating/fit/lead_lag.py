"""From poles and zeros to a design of lead-lag sections.

Fits work with corners r = (1 - phi) / (1 + phi), which run from 0 to infinity as phi runs from 1 to -1.
With t = tan(pi f / rate), a section's power gain is in proportion to (t^2 + zero^2) / (t^2 + pole^2).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flickergen.design.design import Design
from flickergen.design.floating.fit import common
from flickergen.design.floating.lead_lag import Parameters, Section
from flickergen.design.numerics.stationary import chain_factor
from flickergen.design.spec import Spec


def leak(corner: float) -> float:
    return float(2 * corner / (1 + corner))


def sections_at(poles: Sequence[float] | np.ndarray, zeros: Sequence[float] | np.ndarray) -> list[Section]:
    """Neighbouring corners in pairs, the highest first, so that a running sum comes last."""
    pairs = zip(sorted(poles, reverse=True), sorted(zeros, reverse=True), strict=True)
    return [Section(leak(pole), leak(zero)) for pole, zero in pairs if pole != zero]


def with_start(sections: Sequence[Section]) -> tuple[tuple[Section, ...], float | None]:
    """The sections with their stationary start, and the RMS for a unit input where it is finite."""
    leaky = [section for section in sections if section.pole_leak > 0]
    if not leaky:
        return tuple(sections), None if sections else 1.0
    leaks = np.array([section.pole_leak for section in leaky])
    weights = np.array([section.zero_leak for section in leaky]) - leaks
    factor = chain_factor(leaks, weights)
    started = [replace(s, start=tuple(factor[i, : i + 1].tolist())) for i, s in enumerate(leaky)]
    rms = float(np.sqrt(1 + np.sum((weights @ factor) ** 2))) if len(leaky) == len(sections) else None
    return (*started, *sections[len(leaky) :]), rms


def cascade_design(spec: Spec, sections: Sequence[Section]) -> Design[Parameters]:
    """The design of these sections, at the spec's level."""
    started, unit_rms = with_start(sections)
    return common.at_level(spec, lambda gain: Parameters(gain, started), unit_rms)
