"""Plaszczynski's cascade, for a density ((f^2 + f_knee^2) / (f^2 + f_min^2))^(alpha/2) (eq. 33).

The first design tried is the paper's own: f_min at the foot of the band, and 1.5 sections a decade. Its
shoulder lies in the band, so a tolerance under 0.75 alpha dB moves f_min down. A tighter one then undoes
the bilinear transform's warping of the knee, and adds sections.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from flickergen.design.accept import deviation
from flickergen.design.design import Design, band_grid
from flickergen.design.errors import advise
from flickergen.design.floating.fit import common, lead_lag
from flickergen.design.floating.lead_lag import Parameters, Section
from flickergen.design.shapes import PowerLaw
from flickergen.design.spec import Spec
from flickergen.design.units import rounded_up

_SECTIONS_PER_DECADE = (1.5, 2, 3, 4, 6)
_HALF_OCTAVES_DOWN = 15


def sections_between(alpha: float, min_cycles: float, knee_cycles: float, count: int) -> list[Section]:
    """Eq. 35 to 38 place the corners, and eq. 20 turns them into filters."""
    spacing = math.log10(knee_cycles / min_cycles) / count
    poles = math.log10(math.pi * min_cycles) + spacing * ((1 - alpha / 2) / 2 + np.arange(count))
    return lead_lag.sections_at(10**poles, 10 ** (poles + alpha / 2 * spacing))


def fit(spec: Spec) -> Design[Parameters]:
    law = common.require(spec, 0, 2)
    tried = []
    for sections in _candidates(spec, law):
        deviation_db, _ = deviation(spec, Parameters(1.0, tuple(sections)).density)
        if deviation_db <= spec.tolerance_db:
            return lead_lag.cascade_design(spec, sections)
        tried.append((deviation_db, sections))
    best_db = min(deviation_db for deviation_db, _ in tried)
    if spec.tolerance is not None:
        raise common.unreachable(spec, rounded_up(best_db), f"\n{advise(generator='gaussian')} goes finer")
    # With no tolerance given, take the cheapest that comes within a tenth of the best.
    return lead_lag.cascade_design(spec, next(sections for db, sections in tried if db <= 1.1 * best_db))


def _candidates(spec: Spec, law: PowerLaw) -> Iterator[list[Section]]:
    knees = ([law.knee / spec.rate] if law.knee else []) + [_unwarped_knee(spec, law)]
    for per_decade, knee, down in itertools.product(_SECTIONS_PER_DECADE, knees, range(_HALF_OCTAVES_DOWN)):
        f_min = min(spec.band_cycles[0], knee / 2) / 2 ** (down / 2)
        yield sections_between(law.alpha, f_min, knee, math.ceil(per_decade * math.log10(knee / f_min)))


def _unwarped_knee(spec: Spec, law: PowerLaw) -> float:
    """The knee at which the filter, which sees tan(pi f) for pi f, best follows the law.

    1/x^2 exceeds 1/tan^2(x) by 2/3 at zero and by 4/pi^2 at the Nyquist frequency. So the filter's own
    white floor is sought between those two, 0.67 and 0.4.
    """
    angles = np.pi * band_grid(spec, per_decade=20)
    white = (spec.rate / (np.pi * (law.knee or math.inf))) ** 2
    floors = white + np.linspace(0.4, 0.67, 271)
    errors = np.log((np.tan(angles) ** -2 + floors[:, None]) / (angles**-2 + white))
    return float(floors[np.ptp(errors, axis=1).argmin()] ** -0.5 / np.pi)
