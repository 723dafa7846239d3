"""A spec as the taps of an octaves core, or a refusal that names the size which would do.

mask.py turns the spec into limits on the density, row_densities.py shares that out among the rows,
factoring.py finds taps for each share, and quantising.py rounds them. closest.py joins those steps.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from flickergen.design import accept, nearest
from flickergen.design.design import Design, band_grid
from flickergen.design.errors import arg
from flickergen.design.octaves.fit.closest import Closest, RowSearch, rows_needed, size_of
from flickergen.design.octaves.parameters import MOST_OCTAVES, TAP_COUNTS, Parameters
from flickergen.design.parallel.fit import peaks
from flickergen.design.spec import Spec
from flickergen.design.units import engineering

_LEAST_TOLERANCE_DB = 0.002
_ADVICE_MARGIN = 1.1  # by which a refusal's tolerance is looser than the closest design
_MORE_BITS = (2, 4, 8, 16)  # of width, in the order tried


def fit(spec: Spec) -> Design[Parameters]:
    design = nearest.fit_or_refuse(spec, _fit)
    if spec.crest is not None:
        peaks.warn_of_limiting(design)
    return design


def can_make(spec: Spec) -> bool:
    """Whether `fit` would succeed. It seeks no advice, and gives up on a hopeless target in a few steps."""
    try:
        _check_level(spec)
    except (nearest.Miss, peaks.UnreachableSpec):
        return False
    return _is_met(replace(spec, crest=None))


def _fit(spec: Spec) -> Design[Parameters]:
    """Raises a `nearest.Miss` where the spec cannot be met."""
    _check_level(spec)
    unlimited = replace(spec, crest=None)
    if _is_met(spec):
        return replace(_closest(spec, spec.tolerance_db).design, spec=spec)
    # As in the other forms, what the limiter does to the spectrum is a warning, and no reason to refuse.
    if spec.crest and _is_met(unlimited):
        return replace(_closest(spec, spec.tolerance_db).design, spec=spec)
    raise _miss(spec, _closest(unlimited, math.inf))


def _is_met(spec: Spec) -> bool:
    return _meets(_closest(spec, spec.tolerance_db).design)


def _meets(design: Design[Parameters]) -> bool:
    is_within = design.deviation_db <= design.spec.tolerance_db
    return is_within and accept.has_level(design) and accept.over_ceiling_db(design) <= 0


def _closest(spec: Spec, hopeless_db: float) -> Closest:
    return _remembered_search(replace(spec, seed=0), hopeless_db)


@lru_cache(maxsize=16)
def _remembered_search(spec: Spec, hopeless_db: float) -> Closest:
    """A measured table's trend, or where that is too far from its rows, the rows themselves."""
    search = RowSearch(spec)
    found = search.closest(hopeless_db)
    if _meets(found.design) or search.mask.scatter_db < spec.tolerance_db / 10:
        return found
    of_rows = RowSearch(spec, follows_scatter=True).closest(hopeless_db)
    return min(found, of_rows, key=lambda each: each.design.deviation_db)


def _check_level(spec: Spec) -> None:
    """All that can be refused with no search."""
    if spec.tolerance_db < _LEAST_TOLERANCE_DB:
        raise nearest.too_tight(spec, _LEAST_TOLERANCE_DB)
    search = RowSearch(spec)
    accept.check_full_scale(spec, search.rms)
    if spec.crest:
        cause = f"{arg.crest(spec.crest)} needs as much headroom"
        peaks._check_headroom(spec, search.rms, 10 ** (spec.crest / 20), cause)
    mask = search.mask
    held_first = np.argsort(~mask.is_held, kind="stable")
    accept.check_width(
        spec,
        search.rms,
        mask.cycles[held_first],
        search.scale * mask.most[held_first],
        step=search.step,
        most_share=accept.MOST_ROUNDING_SHARE,
        inside=int(mask.is_held.sum()),
    )


def _miss(spec: Spec, closest: Closest) -> nearest.Miss:
    """The cause, and the one change that cures it: more rows, bits or taps, or else a wider tolerance."""
    size, design = size_of(spec), closest.design
    if (rows := min(rows_needed(spec), MOST_OCTAVES)) > size.octaves:
        cause = f"{arg.octaves(size.octaves)} does not reach down to {engineering(spec.held_hz[0], 'Hz', 2)}"
        return nearest.Miss(cause, replace(spec, octaves=rows))
    cycles = band_grid(spec)
    place = engineering(spec.rate * cycles[np.argmax(np.abs(design.error_db(cycles * spec.rate)))], "Hz", 2)
    missed = f"±{design.deviation_db:.3g} dB off near {place}, for {arg.tolerance(spec.tolerance_db)}"
    if closest.unrounded_db < spec.tolerance_db / 2:
        cause = f"the rounding of {arg.width(size.width)} leaves the closest design {missed}"
        widths = sorted({min(nearest.MOST_WIDTH, size.width + bits) for bits in _MORE_BITS} - {size.width})
        larger = [replace(spec, width=width) for width in widths]
    else:
        cause = f"{arg.taps(size.taps)} is too few for this target: the closest design is {missed}"
        larger = [replace(spec, taps=taps) for taps in TAP_COUNTS if taps > size.taps]
    if enough := next(filter(can_make, larger), None):
        return nearest.Miss(cause, enough)
    looser_db = _ADVICE_MARGIN * max(design.deviation_db, spec.tolerance_db)
    return nearest.too_tight(spec, looser_db, f"the closest design is {missed}")
