"""Where one core refuses a spec or spills out of its table, another. Each is fitted before it is named."""

import contextlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flickergen.design import effort
from flickergen.design.design import Design
from flickergen.design.errors import SpecError, advise, warn
from flickergen.design.numerics.integration import integral
from flickergen.design.spec import Spec
from flickergen.design.units import engineering, significant
from flickergen.generators import FORMS, PROGRAMMABLE, cores, method_of

# In seconds of effort, so that a refusal stays quick.
_FOR_ONE_LANE = 1.5
_FOR_OCTAVES = 8
_FOR_A_WARNING = 3
_MOST_BEFORE_LONG_ROWS = 7  # the octaves form takes about four more to try its longest rows
_MUCH_POWER = 0.1  # which lifts the RMS by 5%


def other_core_that_meets(spec: Spec, flags: Mapping[str, Any], started: float) -> str | None:
    """As advice. `flags` are those that the user gave, and `started` is `effort.spent()` before the fit."""
    if method_of(spec).takes_loads or spec.tails:
        return None
    with warnings.catch_warnings(action="ignore"):
        changes = _small_core(spec) or _octaves(
            spec, flags, effort.spent() - started < _MOST_BEFORE_LONG_ROWS
        )
    return _as_advice(spec, changes) if changes else None


def _as_advice(spec: Spec, changes: dict[str, Any]) -> str:
    generator = {} if spec.generator == "barnes-jarvis" else {"generator": "barnes-jarvis"}
    if generator and changes.get("form") == FORMS[0]:
        del changes["form"]  # it is the default
    return advise(**generator | changes | ({"lanes": None} if spec.lanes else {}))


def warn_of_power_outside(design: Design, flags: Mapping[str, Any]) -> None:
    """A table wants no power beyond its ends, but a small core's density only levels off there."""
    spec = design.spec
    if spec.target.support is None or not design.rms:
        return
    if (share := _share_outside(design)) < _MUCH_POWER:
        return
    (low, high), inside = spec.target.support, design.rms * math.sqrt(1 - share)
    scale, unit = spec.full_scale or 1, f" {spec.target.unit}" if spec.target.unit else ""
    at_edge, far_below = design.psd([low, low / 1000])
    reach = ", and it goes on down to 0 Hz" if far_below > at_edge / 10 else ""
    warn(
        f"{share:.0%} of the core's power lies outside the table's {engineering(low, 'Hz', 3)} to "
        f"{engineering(high, 'Hz', 3)}{reach}: its RMS is {significant(design.rms * scale, 3)}{unit}, for "
        f"{significant(inside * scale, 3)}{unit} inside\n"
        f"{_way_to_stay_inside(spec, flags)} stays closer to the table"
    )


def _share_outside(design: Design) -> float:
    target = design.spec.target
    assert target.support and design.rms
    low, high = target.support
    return 1 - integral(design.psd, low, min(high, design.rate / 2), target.knots_hz) / design.rms**2


def _way_to_stay_inside(spec: Spec, flags: Mapping[str, Any]) -> str:
    """The octaves form where that does it, and else floating point, whose edges are the steepest."""
    from flickergen.design.octaves.fit.fitting import design_if_any

    if not spec.tails:
        with warnings.catch_warnings(action="ignore"), effort.at_most(_FOR_A_WARNING):
            for changes, other in _in_the_octaves_form(spec, flags):
                if (design := design_if_any(other)) and _share_outside(design) < _MUCH_POWER:
                    return _as_advice(spec, changes)
    return advise(generator="gaussian")


def _small_core(spec: Spec) -> dict[str, Any] | None:
    from flickergen.design.fit.sharpness import sharp_edge

    if spec.crest or sharp_edge(spec):  # these would take as long to refuse as the first did
        return None
    for form in (row.form for row in cores.ROWS if row.smaller_form):
        other = replace(spec, generator="barnes-jarvis", form=form, preset=None, lanes=None)
        if method_of(other).fit != method_of(spec).fit:
            with contextlib.suppress(SpecError), effort.at_most(_FOR_ONE_LANE if spec.lanes else math.inf):
                method_of(other).fit(other)
                return {"form": form}
    return None


def _octaves(spec: Spec, flags: Mapping[str, Any], tries_long_rows: bool) -> dict[str, Any] | None:
    from flickergen.design.octaves.fit.fitting import can_make

    for changes, other in _in_the_octaves_form(spec, flags)[: 2 if tries_long_rows else 1]:
        with effort.at_most(_FOR_OCTAVES):
            if can_make(other):
                return changes
    return None


def _in_the_octaves_form(spec: Spec, flags: Mapping[str, Any]) -> list[tuple[dict[str, Any], Spec]]:
    """The flags to change and the spec that they give, with the usual rows and then with the longest."""
    from flickergen.design.octaves.fit.closest import rows_needed
    from flickergen.design.octaves.parameters import DEFAULT_OCTAVES, DEFAULT_TAPS, MOST_OCTAVES, TAP_COUNTS

    changes: dict[str, Any] = {}
    if method_of(spec) is not PROGRAMMABLE:
        changes["form"] = PROGRAMMABLE.form
        if (rows := min(rows_needed(spec), MOST_OCTAVES)) > DEFAULT_OCTAVES:
            changes["octaves"] = rows
        if "tolerance" not in flags and (spec.tolerance or not spec.target.power_law):
            changes["tolerance"] = spec.tolerance_db  # this form has a default of its own
    usual = replace(spec, generator="barnes-jarvis", preset=None, lanes=None)
    usual = replace(usual, octaves=spec.octaves or DEFAULT_OCTAVES, taps=spec.taps or DEFAULT_TAPS)
    return [(each, replace(usual, **each)) for each in (changes, changes | {"taps": TAP_COUNTS[-1]})]
