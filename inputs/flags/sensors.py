"""An inertial sensor's N, B and K, in the units of its data sheet, as terms of a density.

The Allan variance is N²/τ + (0.664 B)² + K²τ/3 (IEEE Std 952), so the one-sided density is
2N² + B²/(πf) + 2K²/(2πf)².
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from flickergen.design.errors import SpecError, arg
from flickergen.design.shapes import Term
from flickergen.inputs import unit_grammar, units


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
_SAMPLE_UNITS = {"rad/s": {"rad": 1, "s": -1}, "m/s²": {"m": 1, "s": -2}}


def sensor_terms(flags: Mapping[str, Any]) -> tuple[list[Term], str | None]:
    """A term for each of the three figures that is given, and the samples' unit if any figure had one."""
    terms, sample_units = [], {}
    for keyword, figure in FIGURES.items():
        if keyword in flags:
            value, unit = _in_si_units(arg[keyword], flags[keyword], figure)
            terms.append(Term(figure.alpha, figure.h_per_square * value**2))
            if unit:
                sample_units[unit] = arg[keyword]
    if len(sample_units) > 1:
        raise SpecError(f"{' and '.join(sample_units.values())} mix a gyro's units with an accelerometer's")
    return terms, next(iter(sample_units), None)


def _in_si_units(flag: str, value: object, figure: _Figure) -> tuple[float, str | None]:
    number, typed = units.split_unit(value)
    if not typed:
        return units.within(flag, number, 1e-50, 1e50), None
    unit = unit_grammar.parse(typed.replace(" ", ""))
    if unit and any(factor.exponent > 0 for factor in unit.factors):  # Mg and kg are slips, or masses
        unit = None
    for name, dimension in _SAMPLE_UNITS.items():
        if unit and unit.dimension == dimension | {"s": dimension["s"] + figure.time}:
            return units.within(flag, number, 1e-50, 1e50) * unit.size, name
    raise SpecError(
        f"{flag} must be a plain number, or have a unit as in {figure.examples}, not {value!r:.60}"
    )
