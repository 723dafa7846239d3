"""From keywords to a Design."""

import contextlib
import math
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Never

from flickergen.design import progress
from flickergen.design.design import Design, with_clip_rate
from flickergen.design.errors import SpecError, UnreachableSpec, flag_of, unknown_name, warn
from flickergen.design.spec import LOWEST_CORE_CYCLES, Spec
from flickergen.generators import find_method, method_of
from flickergen.inputs.flags.spec_flags import make_spec
from flickergen.inputs.units import EXPONENTS, NUMBER, Number
from flickergen.progress import progress_bar

Pair = tuple[Number, Number]
Table = str | os.PathLike[str] | Iterable[Iterable[Number]]

_CLIPS_ABOVE_DB = -12.0
_CORE_FLAGS = {"form", "preset", "lanes", "tails"}
_INTEGER_FLAGS = {"width", "level", "full_scale"}
_PHYSICAL_FLAGS = {"term", "spectrum", "phase_noise", "allan", "noise_density", "random_walk"}
_FIGURE_FLAGS = ("adev", "asd", "bias_instability")
# The flags that only some generators have, and the generators and forms that do.
_PARALLEL, _GAUSSIAN = ("barnes-jarvis", "parallel"), ("gaussian", None)
_ONLY_FOR: dict[str, list[tuple[str, str | None]]] = {
    "lanes": [_PARALLEL],
    "tails": [_PARALLEL],
    "crest": [_PARALLEL, _GAUSSIAN],
    "period": [_GAUSSIAN],
}


def fit(
    *,
    generator: str | None = None,
    form: str | None = None,
    preset: str | None = None,
    alpha: Number | None = None,
    knee: Number | None = None,
    corner: Number | None = None,
    term: str | Pair | Iterable[str | Pair] | None = None,
    spectrum: Table | Callable[[Any], Any] | None = None,
    values: str | None = None,
    phase_noise: Table | None = None,
    allan: Table | None = None,
    carrier: Number | None = None,
    quantity: str | None = None,
    noise_density: Number | None = None,
    bias_instability: Number | None = None,
    random_walk: Number | None = None,
    signal: str | None = None,
    low_cut: Number | Pair | None = None,
    high_cut: Number | Pair | None = None,
    rate: Number | None = None,
    band: Pair | None = None,
    tolerance: Number | None = None,
    compensate_droop: bool | None = None,
    width: int | str | None = None,
    level: Number | None = None,
    aes17: bool | None = None,
    psd: Number | None = None,
    adev: Pair | None = None,
    asd: Pair | None = None,
    full_scale: Number | None = None,
    lanes: int | str | None = None,
    tails: Number | None = None,
    crest: Number | None = None,
    period: int | str | None = None,
    seed: int | str | None = None,
    **misspelt: Never,
) -> Design:
    """The cheapest design found for a specification. The keywords are the command line's flags.

    With none, it is a 16-bit core for 1/f noise at 48 kHz, within 0.05 dB from 20 Hz to 20 kHz.

    generator, form, preset: the method. A target in physical units, or a signal, is `gaussian` by default.
    alpha, knee, corner: the density falls as 1/f^alpha, and turns white at a knee or a corner.
    term: pairs (alpha, h), for the sum of h/f^alpha.
    spectrum, values: a file, pairs (Hz, value) or a function of Hz; and `psd`, `asd`, `db` or `bands`.
    phase_noise, allan: an oscillator's pairs (Hz, dBc/Hz) or (seconds, Allan deviation), or a file of them.
    carrier, quantity: its frequency, and whether samples are `frequency`, `seconds` or `radians`.
    noise_density, bias_instability, random_walk: a sensor's N, B and K, such as "0.1deg/sqrt(h)".
    signal: a named audio signal, such as "pink" or "iec-60268".
    low_cut, high_cut: a Butterworth cut's frequency, or (frequency, order).
    rate, band, tolerance: over the band in Hz, the density is within the tolerance in dB.
    compensate_droop: meet the tolerance after a DAC that holds each sample.
    width, full_scale: bits per sample, and your own units at full scale.
    level, aes17: the RMS in dB of full scale; with `aes17`, in dB of a full-scale sine.
    psd, adev, asd: in place of `level`, a power law's h, (deviation, seconds) or (amplitude density, Hz).
    lanes, tails: a core's samples per clock, and the sigma to which its tails are Gaussian.
    crest, period: the peak over the RMS in dB, and the samples after which floating point repeats.
    seed: an integer, or "random".

    Raises SpecError, with the nearest specification that can be met where there is one.
    """
    keywords = dict(locals())
    del keywords["misspelt"]
    if misspelt:
        raise unknown_name("The keyword", next(iter(misspelt)), keywords)
    flags = {keyword: value for keyword, value in keywords.items() if value is not None}
    method = find_method(generator or _default_generator(flags), form, preset)
    spec = make_spec(method.has_core, **flags | {"generator": method.generator, "form": method.form})
    _check_method(spec)
    design = _fit_core(spec, flags) if method.has_core else method_of(spec).fit(spec)
    if spec.integers:
        from flickergen.design.floating.fit.integers import with_rounding

        design = with_rounding(design)
    warn_of_clipping(design)
    return design


def _default_generator(flags: Mapping[str, Any]) -> str | None:
    """Floating point for what is stated in physical units or as a signal. None leaves it to the table."""
    if flags.keys() & _CORE_FLAGS:
        return None
    if "signal" in flags or "period" in flags:
        return "gaussian"
    # A lone figure on a plain power law has always meant a core, unless it names a unit.
    has_unit = not re.fullmatch(
        rf"\s*{NUMBER}\s*[{''.join(EXPONENTS)}]?\d*\s*", str(flags.get("bias_instability", 0))
    )
    is_shaped_figure = flags.keys() & _FIGURE_FLAGS and flags.keys() & {"corner", "low_cut", "high_cut"}
    is_physical = flags.keys() & _PHYSICAL_FLAGS or has_unit or is_shaped_figure
    return "gaussian" if is_physical and not flags.keys() & _INTEGER_FLAGS else None


def _check_method(spec: Spec) -> None:
    law = spec.target.plain_law
    if spec.preset is not None and (law is None or law.alpha != 1 or law.knee or spec.compensate_droop):
        flag = "--compensate-droop" if spec.compensate_droop else "--knee" if law and law.knee else "--alpha"
        flag = flag if law else "this target"
        raise SpecError(f"--preset {spec.preset} is a fixed 1/f filter, which {flag} contradicts")
    for keyword, methods in _ONLY_FOR.items():
        if getattr(spec, keyword) is not None and (spec.generator, spec.form) not in methods:
            name = f"--form {spec.form}" if spec.form else f"--generator {spec.generator}"
            others = " or ".join(f"--generator {g}" + (f" --form {f}" if f else "") for g, f in methods)
            drop = f", or {flag_of(keyword)} none" if spec.signal and keyword in ("crest", "period") else ""
            raise SpecError(f"{name} has no {flag_of(keyword)}: use {others}{drop}")


def _fit_core(spec: Spec, flags: Mapping[str, Any]) -> Design:
    if spec.band_cycles[0] < LOWEST_CORE_CYCLES * (1 - 1e-9):
        raise SpecError(
            f"--band starts at {spec.held_hz[0]:g} Hz, but a core reaches down to {LOWEST_CORE_CYCLES:g} of "
            f"the rate ({LOWEST_CORE_CYCLES * spec.rate:g} Hz); --generator gaussian goes lower"
        )
    if figure := next((key for key in _FIGURE_FLAGS if key in flags and spec.target.power_law), None):
        _check_figure_suits_a_core(spec, flag_of(figure))
    try:
        with progress_bar("Fitting", 1) as advance, progress.watching(advance):
            return with_clip_rate(method_of(spec).fit(spec))
    except SpecError as refusal:
        if figure and "psd" in str(refusal):  # the advice is in terms of a flag that the user did not give
            raise _figure_refusal(spec, flag_of(figure)) from None
        if isinstance(refusal, UnreachableSpec) and (other := _other_core_that_meets(spec)):
            raise UnreachableSpec(f"{refusal}\n{other} meets this spec") from None
        raise


def _check_figure_suits_a_core(spec: Spec, flag: str) -> None:
    """A figure in physical units is seldom anywhere near a full scale of 1."""
    if not 2.0 ** (1 - spec.width) < _rms_in_band(spec) < 1:
        raise _figure_refusal(spec, flag)


def _rms_in_band(spec: Spec) -> float:
    return math.sqrt((spec.psd or 1) * spec.target.variance(*spec.held_hz))


def _figure_refusal(spec: Spec, flag: str) -> UnreachableSpec:
    full_scale = spec.full_scale or 1
    rms = _rms_in_band(spec) * full_scale
    return UnreachableSpec(
        f"{flag} gives an RMS of {rms:.2g} in the band, too {'much' if rms > 0.1 * full_scale else 'little'} "
        f"for a {spec.width}-bit core whose full scale is {full_scale:g}\n--generator gaussian gives "
        f"floating point in your own units; for a core, give --full-scale {10 * rms:.2g}"
    )


def _other_core_that_meets(spec: Spec) -> str | None:
    """The flag of the first general-purpose core, other than the spec's own, that can be fitted."""
    if any(getattr(spec, keyword) is not None for keyword in _ONLY_FOR):
        return None
    for form in ("parallel", "cascade"):
        other = replace(spec, generator="barnes-jarvis", form=form, preset=None)
        if method_of(other).fit != method_of(spec).fit:
            with contextlib.suppress(SpecError), warnings.catch_warnings(action="ignore"):
                method_of(other).fit(other)
                if spec.generator == other.generator:
                    return f"--form {form}"
                return f"--generator {other.generator}" + f" --form {form}" * (form != "parallel")
    return None


def warn_of_clipping(design: Design) -> None:
    if design.rms is None or design.clip_rate == 0:
        return
    level_db = 20 * math.log10(design.rms)
    if (design.spec.level or level_db) > _CLIPS_ABOVE_DB:
        warn(
            f"at a level of {level_db:.1f} dB, {100 * design.clip_rate:.2g}% of the samples clip (one in "
            f"{1 / design.clip_rate:,.0f}); the predicted spectrum leaves that distortion out"
        )
