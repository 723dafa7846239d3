"""The filters that Barnes published, with coefficients in signed powers of two."""

import math
from functools import cache

import numpy as np

from flickergen.design.cascade.parameters import power_gain
from flickergen.design.cascade.section import Section, value
from flickergen.design.numerics.rounding import difference_gain
from flickergen.design.units import DB

_SHAPE_ERROR_DB = 0.007  # peak to peak, from DC to Nyquist
_CYCLES = np.geomspace(1e-8, 0.5, 160)

PolesAndZeros = list[tuple[float, float]]


def _nbs604() -> PolesAndZeros:
    """Technical Note 604, eq. 35 and 36: the pole is 1 - gamma, and the zero 1 - 3 gamma."""
    return [(1 - gamma, 1 - 3 * gamma) for gamma in (3.0 ** (2 * i - 9) / 2 for i in range(1, 5))]


def _barnes_greenhall(ratio: float, stages: int, first_phi: float) -> PolesAndZeros:
    """Lines 230 to 290 of their program, slowest stage first: knees fall by `ratio` each (eq. 2 and 3)."""
    knees = (1 - first_phi) / math.sqrt(first_phi) / ratio ** np.arange(2 * stages - 1)
    roots = [0.0, *(1 + knees / 2 * (knees - np.sqrt(knees**2 + 4))).tolist()]
    return list(zip(roots[1::2], roots[::2], strict=True))[::-1]


_PUBLISHED = {
    "nbs604": _nbs604(),
    "barnes-greenhall-4": _barnes_greenhall(3.0, 4, 0.48),
    "barnes-greenhall-6": _barnes_greenhall(3.1, 6, 0.38),
    "barnes-greenhall-8": _barnes_greenhall(2.4, 8, 0.31),
}


@cache
def preset_sections(name: str) -> tuple[Section, ...]:
    """Give the worst coefficient one more term, until the shape is the paper's."""
    published = np.array(_PUBLISHED[name])
    chord = difference_gain(_CYCLES[:, None, None])
    factors = (1 - published) ** 2 + published * chord
    wanted = np.prod(factors[..., 1] / factors[..., 0], axis=1)
    counts = np.full(published.shape, (2, 1))
    while True:
        sections = tuple(
            Section.nearest(*roots, *terms) for roots, terms in zip(_PUBLISHED[name], counts, strict=True)
        )
        if np.ptp(DB * np.log(power_gain(sections, _CYCLES) / wanted)) <= _SHAPE_ERROR_DB:
            return sections
        rounded = np.array([(value(section.pole), section.zero) for section in sections], float)
        errors = np.abs(rounded - published) / (1 - published)
        counts[np.unravel_index(np.argmax(errors), errors.shape)] += 1
