"""From keywords to a Design."""

import contextlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from flickergen.advice import further_changes
from flickergen.design import effort, progress
from flickergen.design.design import Design, with_clip_rate
from flickergen.design.errors import SpecError, UnreachableSpec, advise, arg, completing_advice
from flickergen.design.nearest import MOST_WIDTH
from flickergen.design.spec import LOWEST_CORE_CYCLES, Spec
from flickergen.design.stages.fit.combining import correlated
from flickergen.design.stages.fit.coupling import coupled
from flickergen.design.units import significant
from flickergen.devices import several
from flickergen.devices.like import with_like
from flickergen.devices.staging import check_it_can_be_coupled, with_additions
from flickergen.generators import find_method, method_of
from flickergen.inputs.flags.flag import Role
from flickergen.inputs.flags.keywords import given_to, listing_keywords
from flickergen.inputs.flags.levels import figure_unit
from flickergen.inputs.flags.spec_flags import USUAL_DEFAULTS, make_spec
from flickergen.inputs.flags.table import FLAGS, SpecKeywords, having
from flickergen.inputs.units import split_unit
from flickergen.other_cores import other_core_that_meets, warn_of_power_outside
from flickergen.progress import progress_bar

_LEAST_FOR_LINES, _MOST_IN_ALL = 2.5, 13.5  # seconds of effort, so that a refusal stays quick
_WIDTH_FOR_LINES = 24  # lines take much of the full scale, and leave the floor few steps


class _PastACore(UnreachableSpec):
    """A level in the user's units that a core's full scale of 1 does not suit."""


@listing_keywords
def fit(**keywords: Unpack[SpecKeywords]) -> Design:
    """The cheapest design found for a specification.

    With no keywords, it is a 16-bit core for 1/f noise at 48 kHz, within 0.05 dB from 20 Hz to 20 kHz.
    The keywords are the command line's flags, so `--low-cut 20` is `low_cut=20`. These are the main ones:

    alpha, knee, corner: the density falls as 1/f^alpha, and turns white at a knee or a corner.
    spectrum, values: a file, pairs (Hz, value) or a function of Hz; and `psd`, `asd`, `db` or `bands`.
    signal: a named audio signal, such as "pink" or "iec-60268".
    rate, band, tolerance: over the band in Hz, the density is within the tolerance in dB.
    width, level, seed: bits per sample, the RMS in dB of full scale, and an integer or "random".
    tone, offset, drift: a device's lines and its constant, as in `tone=[(50, 0.01), "1k:-26dB"]`.
    correlation, combine, cross_spectrum: several channels that move together.
    like: a Design, or its file, to start from.
    generator, form: the method. A target in physical units, or a signal, is `gaussian` by default.

    `flickergen design --help` explains them all. A number may be text with a unit, such as "48k". A flag with
    two values takes a tuple, as does HZ:ORDER or ALPHA:H, and a table may be a sequence of pairs.

    Raises SpecError, with the nearest specification that can be met where there is one.
    """
    flags = given_to(fit, keywords)
    with completing_advice(partial(further_changes, flags)):
        return _fit(flags)


def _fit(flags: Mapping[str, Any]) -> Design:
    flags = with_like(flags)
    if "cross_spectrum" in flags:
        return several.of_cross_spectrum(flags, spec_for, _fit)
    if "combine" in flags:
        return several.of_saved_designs(flags, _fit)
    asks_for_a_core = flags.keys() & {"generator", *having(Role.CORE), *having(Role.INTEGERS)}
    if asks_for_a_core or not flags.keys() & having(Role.LEVEL) or _default_generator(flags):
        return design_for(spec_for(flags), flags)
    with contextlib.suppress(_PastACore):
        with warnings.catch_warnings(action="ignore"):  # they would be of a core that may not be made
            spec = spec_for(flags)
        _check_level_suits_a_core(spec, flags)
        if "psd" not in flags or _rms_in_band(spec) < 1:
            return design_for(spec_for(flags), flags)
    return _fit({**flags, "generator": "gaussian"})


def spec_for(flags: Mapping[str, Any]) -> Spec:
    """The first half of `fit` for a design of one source, which chooses the method and checks the flags."""
    flags = with_like(flags)
    if keyword := next((key for key in ("combine", "cross_spectrum") if key in flags), None):
        raise SpecError(f"the channels of {arg[keyword]} each have a spec, and this takes only one")
    method = find_method(
        flags.get("generator") or _default_generator(flags), flags.get("form"), flags.get("preset")
    )
    defaults = method.defaults() if method.defaults else USUAL_DEFAULTS
    spec = make_spec(
        method.has_core, defaults, **{**flags, "generator": method.generator, "form": method.form}
    )
    _check_method(spec)
    return spec


def design_for(spec: Spec, flags: Mapping[str, Any]) -> Design:
    """The second half, which searches. `flags` only let a refusal speak of what the user gave."""
    source, coupling = replace(spec, additions=None, unscaled=None, coupling=None), spec.coupling
    if coupling and not coupling.is_constant:
        design = coupled([source] * coupling.channels, coupling, spec.seed)
    else:
        design = _fit_source(source, flags)
        if coupling:
            design = correlated([design] * coupling.channels, coupling, spec.seed)
    return with_additions(design, [spec.added_at(design.psd_1hz)])


def _fit_source(spec: Spec, flags: Mapping[str, Any]) -> Design:
    method = method_of(spec)
    design = _fit_core(spec, flags) if method.has_core else method.fit(spec)
    if spec.integers:
        from flickergen.design.floating.fit.integers import with_rounding

        design = with_rounding(design)
    if method.has_core:
        warn_of_power_outside(design, flags)
    return design


def _default_generator(flags: Mapping[str, Any]) -> str | None:
    """Floating point for what is stated in physical units or as a signal. None leaves it to the table."""
    if flags.keys() & having(Role.CORE):
        return None
    if flags.keys() & having(Role.FLOATING):
        return "gaussian"
    # A lone figure on a plain power law has always meant a core, unless it names a unit.
    has_unit = split_unit(flags.get("bias_instability"))[1] or figure_unit(flags)
    is_shaped_figure = flags.keys() & having(Role.FIGURE) and flags.keys() & {"corner", "low_cut", "high_cut"}
    is_physical = flags.keys() & having(Role.PHYSICAL) or has_unit or is_shaped_figure
    return "gaussian" if is_physical and not flags.keys() & having(Role.INTEGERS) else None


def _check_method(spec: Spec) -> None:
    law = spec.target.plain_law
    if spec.preset is not None and (law is None or law.alpha != 1 or law.knee or spec.compensate_droop):
        keyword = "compensate_droop" if spec.compensate_droop else "knee" if law and law.knee else "alpha"
        flag = arg[keyword] if law else "this target"
        raise SpecError(f"{arg.preset(spec.preset)} is a fixed 1/f filter, which {flag} contradicts")
    if spec.coupling and not spec.coupling.is_constant:
        check_it_can_be_coupled(spec)
    for keyword in _special_flags(spec):
        if (spec.generator, spec.form) not in (methods := FLAGS[keyword].only_for):
            name = arg.form(spec.form) if spec.form else arg.generator(spec.generator)
            others = " or ".join(_advise_method(*method) for method in methods)
            drop = (
                f", or {advise(**{keyword: 'none'})}"
                if spec.signal and keyword in having(Role.REMOVABLE)
                else ""
            )
            raise SpecError(f"{name} has no {arg[keyword]}: use {others}{drop}")


def _advise_method(generator: str, form: str | None) -> str:
    return advise(generator=generator, form=form) if form else advise(generator=generator)


def _special_flags(spec: Spec) -> list[str]:
    """The keywords that the spec sets, of those that only some generators have."""
    return [
        keyword for keyword, flag in FLAGS.items() if flag.only_for and getattr(spec, keyword) is not None
    ]


def _fit_core(spec: Spec, flags: Mapping[str, Any]) -> Design:
    if spec.band_cycles[0] < LOWEST_CORE_CYCLES * (1 - 1e-9):
        raise SpecError(
            f"{arg.band} starts at {significant(spec.held_hz[0])} Hz, but a core reaches down to "
            f"{LOWEST_CORE_CYCLES:g} of the rate ({significant(LOWEST_CORE_CYCLES * spec.rate)} Hz); "
            f"{advise(generator='gaussian')} goes lower"
        )
    figure = _check_level_suits_a_core(spec, flags)
    started = effort.spent()
    try:
        with progress_bar("Fitting", 1) as advance, progress.watching(advance):
            return with_clip_rate(method_of(spec).fit(spec))
    except SpecError as refusal:
        if figure and (refusal.flag == "psd" or any("psd" in way for way in refusal.advice)):
            # The advice is in terms of a flag that the user did not give.
            raise _figure_refusal(spec, arg[figure]) from None
        if isinstance(refusal, UnreachableSpec) and (other := other_core_that_meets(spec, flags, started)):
            raise UnreachableSpec(f"{refusal.template}\n{other} meets this spec") from None
        if isinstance(refusal, UnreachableSpec) and (way := _with_lines_as_tones(spec, flags, started)):
            raise UnreachableSpec(f"{refusal.template}\n{way} meets it between the table's lines") from None
        raise


def _with_lines_as_tones(spec: Spec, flags: Mapping[str, Any], started: float) -> str | None:
    """As advice, if the table's floor has been found to fit."""
    from flickergen.design.fit.lines import floor_and_lines
    from flickergen.design.octaves.fit.fitting import can_make

    is_open = flags.keys() & FLAGS["lines_as_tones"].goes_with and "lines_as_tones" not in flags
    if not (is_open and method_of(spec).takes_loads and floor_and_lines(spec.target)[1]):
        return None
    fixed = {key: getattr(spec, key) for key in ("form", "rate", "width", "octaves", "taps")}
    with effort.at_most(max(_LEAST_FOR_LINES, _MOST_IN_ALL - (effort.spent() - started))):
        for wider in [{}, {"width": _WIDTH_FOR_LINES}] if spec.width < _WIDTH_FOR_LINES else [{}]:
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(SpecError):
                floor = spec_for({**flags, **fixed, **wider, "lines_as_tones": True})
                if floor.target != spec.target and can_make(floor):
                    return advise(lines_as_tones=True, **wider)
    return None


def _check_level_suits_a_core(spec: Spec, flags: Mapping[str, Any]) -> str | None:
    """A figure in physical units is seldom anywhere near a full scale of 1. Gives its keyword, if any."""
    figure = next((key for key in having(Role.FIGURE) if key in flags and spec.target.power_law), None)
    if figure and not 2.0 ** (1 - spec.width) < _rms_in_band(spec) < 1:
        raise _figure_refusal(spec, arg[figure])
    if "psd" in flags and not spec.full_scale and _rms_in_band(spec) < 2.0 ** (1 - MOST_WIDTH):
        raise _figure_refusal(spec, arg.psd)
    return figure


def _rms_in_band(spec: Spec) -> float:
    return math.sqrt((spec.psd or 1) * spec.target.variance(*spec.held_hz))


def _figure_refusal(spec: Spec, flag: str) -> UnreachableSpec:
    full_scale = spec.full_scale or 1
    rms = _rms_in_band(spec) * full_scale
    return _PastACore(
        f"{flag} gives an RMS of {significant(rms, 2)} in the band, too "
        f"{'much' if rms > 0.1 * full_scale else 'little'} for a {spec.width}-bit core whose full scale is "
        f"{significant(full_scale)}\n"
        f"{advise(generator='gaussian')} gives floating point in your own units; for a core, give "
        f"{advise(full_scale=significant(10 * rms, 2))}"
    )
