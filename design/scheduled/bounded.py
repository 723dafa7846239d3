"""What the four generators with a schedule share: their level, and when they refuse.

Each of them has a floor on its deviation that no amount of hardware lowers.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from flickergen.design.design import Design, P, Parameters, deviation
from flickergen.design.errors import SpecError, UnreachableSpec
from flickergen.design.spec import Spec
from flickergen.design.units import rounded_up

Candidates = Callable[[Spec], Iterator[Design[P]]]
"""A method's designs for a spec, cheapest first. They do not depend on the tolerance."""

LEAST_RMS_LSBS = 2.0
_LEVEL_ERROR_DB = 0.03
_NEARLY_BEST = 1.05


def rms_lsbs(spec: Spec, density: Callable[[np.ndarray], np.ndarray], variance: float) -> float:
    """The RMS that the spec asks of a signal whose shape has this density and variance."""
    if spec.psd is None:
        rms = 10 ** (spec.level_db / 20)
    else:
        rms = math.sqrt(variance * spec.psd / deviation(spec, density)[1])
    if rms >= 1:
        raise SpecError(
            f"the density h = {spec.psd:g} needs a level of {20 * math.log10(rms):+.1f} dB, at or above "
            f"full scale: --psd {(spec.psd or 0) * (0.25 / rms) ** 2:.3g} gives -12 dB"
        )
    return rms * 2 ** (spec.width - 1)


def assess(spec: Spec, parameters: P, variance_lsbs: float) -> Design[P]:
    rms = math.sqrt(variance_lsbs) / 2 ** (spec.width - 1)
    return Design(spec, parameters, *deviation(spec, parameters.density), rms)


def choose(spec: Spec, candidates: Candidates[P], usable_db: float) -> Design[P]:
    """The cheapest candidate within the tolerance.

    Where the user gave none, the cheapest that is nearly the method's best will do, unless that is
    beyond `usable_db`: such noise does not have the slope that was asked for.
    """
    name = f"--preset {spec.preset}" if spec.preset else f"--generator {spec.generator}"
    spec.plain_law(0, 2)

    def attempt(spec: Spec) -> tuple[Design[P] | None, float]:
        seen = []
        for design in filter(_has_its_level, candidates(spec)):
            if design.deviation_db <= spec.tolerance_db:
                return design, design.deviation_db
            seen.append(design)
        best_db = min((design.deviation_db for design in seen), default=math.inf)
        limit_db = min(best_db * _NEARLY_BEST, math.inf if spec.preset else usable_db)
        good = (design for design in seen if spec.tolerance is None and design.deviation_db <= limit_db)
        return next(good, None), best_db

    design, best_db = attempt(spec)
    if design is not None:
        return design
    widest, widest_db = attempt(replace(spec, width=32))
    if widest is not None:
        width = next(w for w in range(spec.width + 1, 33) if attempt(replace(spec, width=w))[0])
        best = (
            f"reaches ±{rounded_up(best_db, 3):g} dB at best"
            if best_db < math.inf
            else "cannot set the level"
        )
        raise UnreachableSpec(f"{name} {best} with --width {spec.width}: --width {width} meets this spec")
    if best_db < math.inf:
        asked = f"--alpha {spec.plain_law().alpha:g}" + " with --knee" * (spec.plain_law().knee is not None)
        asked += " with --compensate-droop" * spec.compensate_droop
        raise UnreachableSpec(
            f"{name} reaches ±{rounded_up(best_db, 3):g} dB at best for {asked} over this band: "
            f"--tolerance {rounded_up(best_db, 3):g} accepts that"
        )
    if widest_db < math.inf:
        raise UnreachableSpec(
            f"{name} cannot set this level with --width {spec.width}: the nearest spec has "
            f"--width 32 --tolerance {rounded_up(widest_db, 3):g}"
        )
    flag = "--level" if spec.psd is None else "--psd"
    raise UnreachableSpec(f"{flag} is too low for {name} at any --width: the RMS must be a few steps or more")


def _has_its_level(design: Design[Parameters]) -> bool:
    spec = design.spec
    if spec.psd is not None:
        return abs(10 * math.log10(design.psd_1hz / spec.psd)) <= _LEVEL_ERROR_DB
    if spec.level is None and spec.preset is not None:
        return True
    return abs(20 * math.log10(design.rms or 1) - spec.level_db) <= _LEVEL_ERROR_DB
