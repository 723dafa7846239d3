"""A design in a few lines: for the terminal, for scripts and for the head of exported source."""

import math
from dataclasses import asdict
from typing import Any

from flickergen.design.design import Design
from flickergen.design.errors import flag_of
from flickergen.design.spec import Spec
from flickergen.design.stating.signals import AES17_DB
from flickergen.design.target import Target
from flickergen.design.units import counted, engineering
from flickergen.generators import method_of

_TABLE_KINDS = {
    "psd": "power densities",
    "asd": "amplitude densities",
    "db": "densities in dB",
    "bands": "third-octave levels",
    "dbc": "phase noise",
}
_MOST_ROWS_IN_A_FLAG = 64


def method_name(spec: Spec) -> str:
    parts = (spec.generator, spec.form and f"{spec.form} form", spec.preset and f"preset {spec.preset}")
    return ", ".join(part for part in parts if part)


def target_name(spec: Spec) -> str:
    """Such as `h/f^2, white above 10 Hz`."""
    target = spec.target
    if law := target.power_law:
        parts = [_term_name("h", law.alpha)]
        parts += [f"white above {_hz(law.knee)}"] if law.knee else []
        parts += [f"plus white noise with a corner at {_hz(law.corner)}"] if law.corner else []
    elif target.sum:
        parts = [" + ".join(_term_name(f"{term.h:.4g}", term.alpha) for term in target.sum.terms)]
    elif target.table:
        parts = [f"{counted(len(target.table.hz), 'row')} of {_TABLE_KINDS[target.table.kind]}"]
    elif target.allan:
        parts = [counted(len(target.allan.taus), "Allan deviation")]
    for side, cut in (("below", target.low_cut), ("above", target.high_cut)):
        parts += [f"cut {side} {_hz(cut.hz)} (order {cut.order})"] if cut else []
    parts += ["after a DAC's hold"] if spec.compensate_droop else []
    return (f"{spec.signal}: " if spec.signal else "") + ", ".join(parts)


def summary_rows(design: Design) -> dict[str, str]:
    spec, has_core = design.spec, method_of(design.spec).has_core
    h = f", h = {design.psd_1hz:.5g} (one-sided)" if spec.target.power_law else ""
    allowed = "" if spec.tolerance is None else f", of ±{spec.tolerance:g} dB allowed"
    rows = {
        "generator": method_name(spec),
        "samples": f"{f'{spec.width} bits' if _has_integers(spec) else 'floating point'} at "
        f"{engineering(spec.rate, 'Hz', 8)}, seed {spec.seed}",
        "density": f"{target_name(spec)} from {_hz(spec.band[0])} to {_hz(spec.band[1])}{h}",
        "deviation": f"±{design.deviation_db:.3g} dB{allowed}",
        "level": _level(design),
    }
    if has_core and design.rms is not None:
        rows["headroom"] = f"{1 / design.rms:.3g} times the RMS; {_clipping(design.clip_rate)}"
    return {name[0].upper() + name[1:]: text for name, text in (rows | design.parameters.summary()).items()}


def summary_lines(design: Design) -> list[str]:
    rows = summary_rows(design)
    column = max(map(len, rows))
    return [f"{name:{column}}  {text}" for name, text in rows.items()]


def summary_object(design: Design) -> dict[str, Any]:
    spec = design.spec
    return asdict(spec) | {
        "alpha": spec.alpha,
        "knee": spec.knee,
        "width": spec.width if _has_integers(spec) else None,
        "deviation_db": design.deviation_db,
        "psd_1hz": design.psd_1hz,
        "rms": design.rms,
        "band_rms": design.band_rms,
        "level_db": design.rms and 20 * math.log10(design.rms),
        "clip_rate": design.clip_rate,
        "details": design.parameters.summary(),
        "digest": design.digest,
    }


def spec_as_flags(spec: Spec) -> list[str]:
    """The flags that ask for this spec. A table too long for a command line is left as TABLE."""
    given: list[tuple[str, Any]] = [(key, getattr(spec, key)) for key in ("generator", "form", "preset")]
    given += [("signal", spec.signal), *_target_flags(spec.target)]
    given += [("rate", spec.rate), ("band", spec.band), ("tolerance", spec.tolerance)]
    given += [("width", spec.width if _has_integers(spec) else None), ("level", spec.level)]
    if spec.psd is not None and spec.target.power_law:
        given.append(("psd", spec.psd * (spec.full_scale or 1) ** 2))
    given += [(key, getattr(spec, key)) for key in ("full_scale", "compensate_droop", "lanes", "tails")]
    if spec.signal:  # what the user took away from it must stay away
        given += [(key, "none") for key in ("low_cut", "high_cut") if getattr(spec.target, key) is None]
    given += [(key, getattr(spec, key) or (spec.signal and "none")) for key in ("crest", "period")]
    return [
        _flag(key, value)
        for key, value in [*given, ("seed", spec.seed)]
        if value is not None and value is not False
    ]


def _target_flags(target: Target) -> list[tuple[str, Any]]:
    given: list[tuple[str, Any]] = list(asdict(target.power_law).items()) if target.power_law else []
    if target.sum:
        given += [("term", _pairs([term.alpha], [term.h])) for term in target.sum.terms]
    if target.allan:
        given.append(("allan", _pairs(target.allan.taus, target.allan.deviations)))
    if table := target.table:
        pairs = _pairs(table.hz, table.values)
        given += (
            [("phase_noise", pairs)] if table.kind == "dbc" else [("spectrum", pairs), ("values", table.kind)]
        )
    for key, cut in (("low_cut", target.low_cut), ("high_cut", target.high_cut)):
        given.append((key, cut and _pairs([cut.hz], [cut.order])))
    return [*given, ("quantity", target.quantity), ("carrier", target.carrier)]


def _pairs(firsts: Any, seconds: Any) -> str:
    if len(firsts) > _MOST_ROWS_IN_A_FLAG:
        return "TABLE"
    return ",".join(f"{_exact(x)}:{_exact(y)}" for x, y in zip(firsts, seconds, strict=True))


def _flag(keyword: str, value: Any) -> str:
    values = () if value is True else value if isinstance(value, tuple) else (value,)
    return " ".join([flag_of(keyword), *map(_exact, values)])


def _exact(value: object) -> str:
    return str(value).removesuffix(".0")


def _term_name(h: str, alpha: float) -> str:
    return f"{h}/f" if alpha == 1 else f"{h}/f^{alpha:g}"


def _hz(value: float) -> str:
    return engineering(value, "Hz")


def _has_integers(spec: Spec) -> bool:
    return bool(spec.integers) or method_of(spec).has_core


def _level(design: Design) -> str:
    if design.rms is None:
        return "no finite variance"
    spec = design.spec
    rms = f"{design.rms * 2 ** (spec.width - 1):.6g} LSB" if _has_integers(spec) else f"{design.rms:.5g}"
    level_db = 20 * math.log10(design.rms)
    return f"{level_db:.2f} dB of full scale ({level_db + AES17_DB:.2f} by AES17), RMS {rms}"


def _clipping(clip_rate: float) -> str:
    if clip_rate < 1e-18:
        return "under one sample in 1e18 clips"
    return f"one sample in {1 / clip_rate:.3g} clips".replace("e+0", "e").replace("e+", "e")
