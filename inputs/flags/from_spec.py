"""From a Spec back to the flags that ask for it."""

from dataclasses import asdict
from typing import Any

from flickergen.design.errors import flag_of
from flickergen.design.spec import Spec
from flickergen.design.target import Target
from flickergen.inputs.flags.table import FLAGS

_MOST_ROWS_IN_A_FLAG = 64


def spec_as_flags(spec: Spec, width: int | None) -> list[str]:
    """The flags that ask for this spec, whose samples have `width` bits or none.

    A table too long for a command line is left as TABLE.
    """
    given: list[tuple[str, Any]] = [(key, getattr(spec, key)) for key in ("generator", "form", "preset")]
    given += [("signal", spec.signal), *_target_flags(spec.target)]
    given += [("rate", spec.rate), ("band", spec.band), ("tolerance", spec.tolerance)]
    given += [("width", width), ("level", spec.level)]
    if spec.psd is not None and spec.target.power_law:
        given.append(("psd", spec.psd * (spec.full_scale or 1) ** 2))
    given += [(key, getattr(spec, key)) for key in ("full_scale", "compensate_droop", "lanes", "tails")]
    if spec.signal:  # what the user took away from it must stay away
        given += [(key, "none") for key in ("low_cut", "high_cut") if getattr(spec.target, key) is None]
    given += [(key, getattr(spec, key) or (spec.signal and "none")) for key in ("crest", "period")]
    # Any other flag is held as it was typed, in a field of its own name.
    held = {key: value for key, value in (vars(spec.target) | vars(spec)).items() if key in FLAGS}
    given += [(key, value) for key, value in held.items() if key not in (*dict(given), "psd")]
    return [_flag(key, value) for key, value in given if value is not None and value is not False]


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
