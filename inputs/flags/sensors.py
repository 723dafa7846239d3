"""An inertial sensor's N, B and K, in the units of its data sheet, as terms of a density.

The Allan variance is N²/τ + (0.664 B)² + K²τ/3 (IEEE Std 952), so the one-sided density is
2N² + B²/(πf) + 2K²/(2πf)².
"""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from flickergen.design.errors import SpecError, flag_of
from flickergen.design.shapes import Term
from flickergen.inputs import units

STANDARD_GRAVITY = 9.80665  # m/s², by definition


class _Unit(NamedTuple):
    """`size` SI units of rad^angle m^length s^time."""

    size: float
    angle: float = 0
    length: float = 0
    time: float = 0


class _Figure(NamedTuple):
    alpha: float
    h_per_square: float
    time: float
    """Its unit is that of the samples times seconds to this power."""
    examples: str


FIGURES = {
    "noise_density": _Figure(0, 2, 0.5, "0.1deg/sqrt(h), 5mdps/sqrt(Hz) or 60ug/sqrt(Hz)"),
    "bias_instability": _Figure(1, 1 / math.pi, 0, "3deg/h or 15ug"),
    "random_walk": _Figure(2, 2 / (2 * math.pi) ** 2, -0.5, "1deg/h/sqrt(h) or 4e-6rad/s^2/sqrt(Hz)"),
}
_DEGREE = math.pi / 180
_UNITS = {
    "rad": _Unit(1, angle=1),
    "deg": _Unit(_DEGREE, angle=1),
    "°": _Unit(_DEGREE, angle=1),
    "dps": _Unit(_DEGREE, angle=1, time=-1),
    "m": _Unit(1, length=1),
    "g": _Unit(STANDARD_GRAVITY, length=1, time=-2),
    "s": _Unit(1, time=1),
    "sec": _Unit(1, time=1),
    "h": _Unit(3600, time=1),
    "hr": _Unit(3600, time=1),
    "hour": _Unit(3600, time=1),
    "Hz": _Unit(1, time=-1),
    "hz": _Unit(1, time=-1),
}
_SAMPLE_UNITS = {(1, 0, -1): "rad/s", (0, 1, -2): "m/s²"}
_FACTOR = re.compile(rf"(sqrt|rt|√)?\(?([nuµμm]??)({'|'.join(_UNITS)})\)?(?:\^?\(?(-?\d\.?\d*)(/2)?\)?)?")


def sensor_terms(flags: Mapping[str, Any]) -> tuple[list[Term], str | None]:
    """A term for each of the three figures that is given, and the samples' unit if any figure had one."""
    terms, sample_units = [], {}
    for keyword, figure in FIGURES.items():
        if keyword in flags:
            value, unit = _in_si_units(flag_of(keyword), flags[keyword], figure)
            terms.append(Term(figure.alpha, figure.h_per_square * value**2))
            if unit:
                sample_units[unit] = flag_of(keyword)
    if len(sample_units) > 1:
        raise SpecError(f"{' and '.join(sample_units.values())} mix a gyro's units with an accelerometer's")
    return terms, next(iter(sample_units), None)


def _in_si_units(flag: str, value: object, figure: _Figure) -> tuple[float, str | None]:
    match = re.fullmatch(rf"\s*({units.NUMBER})\s*(.*?)\s*", value) if isinstance(value, str) else None
    if not match or match[4] in units.EXPONENTS or re.fullmatch(r"\D\d+", match[4]):
        return units.within(flag, value, 1e-50, 1e50), None
    unit = _parse(match[4])
    name = unit and _SAMPLE_UNITS.get((unit.angle, unit.length, unit.time - figure.time))  # type: ignore[arg-type]
    if not unit or not name:
        raise SpecError(
            f"{flag} must be a plain number, or have a unit as in {figure.examples}, not {value!r:.60}"
        )
    return units.within(flag, match[1], 1e-50, 1e50) * unit.size, name


def _parse(text: str) -> _Unit | None:
    """A unit such as `deg/h/sqrt(h)`: one factor, and others that divide it."""
    text = text.replace(" ", "").replace("²", "^2").replace("³", "^3").replace("**", "^").replace("º", "°")
    size, powers = 1.0, [0.0, 0.0, 0.0]
    for place, factor in enumerate(re.split(r"/(?!2\))", text)):
        if not (match := _FACTOR.fullmatch(factor)):
            return None
        root, prefix, name, exponent, halved = match.groups()
        power = float(exponent or 1) / (2 if root or halved else 1) * (-1 if place else 1)
        size *= (10.0 ** units.EXPONENTS[prefix] * _UNITS[name].size) ** power
        powers = [total + power * own for total, own in zip(powers, _UNITS[name][1:], strict=True)]
    return _Unit(size, *powers)
