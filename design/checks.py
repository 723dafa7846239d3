"""Plain checks of a number's range. Each gives the number back, or raises an error that names it."""

import math
import numbers
from collections.abc import Callable

from flickergen.design.errors import SpecError
from flickergen.design.units import significant

read_text: Callable[[str, str, str], float]
"""Turns (name, text, unit) into a number. The package sets it to the grammar in inputs/.

A few public names below inputs/, such as `scaled` and `flickergen.methods`, take text such as "48k" for
a number. They may not import the grammar, so it is handed down to them here.
"""


def finite(name: str, value: object, unit: str = "") -> float:
    if isinstance(value, str):
        return read_text(name, value, unit)  # noqa: F821
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise SpecError(f"{name} must be a number, not {value!r:.60}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise SpecError(f"{name} must be finite, not {value!r:.60}")
    return number


def positive(name: str, value: object, unit: str = "") -> float:
    number = finite(name, value, unit)
    if number <= 0:
        raise SpecError(f"{name} must be above zero, not {number:g}")
    return number


def within(name: str, value: object, least: float, most: float, unit: str = "") -> float:
    number = finite(name, value, unit) if least <= 0 else positive(name, value, unit)
    if not least <= number <= most:
        raise SpecError(
            f"{name} must be from {significant(least)} to {significant(most)}{unit and ' ' + unit}, not "
            f"{significant(number)}"
        )
    return number


def whole(name: str, value: object, least: int, most: int) -> int:
    # An int keeps all its digits, which a float would not.
    number = value if isinstance(value, int) and not isinstance(value, bool) else finite(name, value)
    if number != int(number) or not least <= number <= most:
        shown = number if isinstance(number, int) else f"{number:.15g}"
        raise SpecError(f"{name} must be a whole number from {least:,} to {most:,}, not {shown}")
    return int(number)
