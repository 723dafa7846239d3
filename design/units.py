"""Numbers as engineers type and read them."""

import math
import numbers
import re
from decimal import ROUND_CEILING, Context

from flickergen.design.errors import SpecError

DB = 10 / math.log(10)
"""The decibels in a power ratio of e, so that 10 log10(x) is DB ln(x)."""

_EXPONENTS = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "µ": -6, "m": -3, "": 0}
_EXPONENTS |= {"K": 3, "k": 3, "M": 6, "G": 9, "T": 12}
_PREFIXES = {exponent: prefix for prefix, exponent in _EXPONENTS.items()}
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,4}))?"


def quantity(flag: str, value: object, unit: str = "") -> float:
    """A finite number, from a number or from text such as `48k`, `48 kHz` or `1e-4`."""
    if isinstance(value, str):
        prefixes = "".join(_EXPONENTS)
        match = re.fullmatch(rf"{_NUMBER}\s*([{prefixes}]?)(?i:{re.escape(unit)})?", value.strip())
        if not match:
            example = f"a number of {unit}, such as 48k, 2.5M{unit} or 1e-4" if unit else "a number"
            raise SpecError(f"{flag} must be {example}, not {value!r}")
        number = float(f"{match[1]}e{int(match[2] or 0) + _EXPONENTS[match[3]]}")
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    else:
        raise SpecError(f"{flag} must be a number, not {value!r}")
    if not math.isfinite(number):
        raise SpecError(f"{flag} must be finite, not {value!r}")
    return number


def positive(flag: str, value: object, unit: str = "") -> float:
    number = quantity(flag, value, unit)
    if number <= 0:
        raise SpecError(f"{flag} must be above zero, not {number:g}")
    return number


def whole(flag: str, value: object, least: int, most: int) -> int:
    """An integer from `least` to `most`, which may be written `1e9` or `10M`."""
    exact = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    number = value if exact and isinstance(value, int) else quantity(flag, value)
    if number != int(number) or not least <= number <= most:
        raise SpecError(f"{flag} must be a whole number from {least:,} to {most:,}, not {value}")
    return int(number)


def pair(flag: str, value: object, names: str) -> tuple[object, object]:
    if isinstance(value, str | bytes) or not hasattr(value, "__iter__") or len(both := tuple(value)) != 2:
        raise SpecError(f"{flag} takes two values, {names}, not {value!r}")
    return both[0], both[1]


def band_hz(value: object) -> tuple[float, float]:
    low, high = (positive("--band", edge, "Hz") for edge in pair("--band", value, "LO and HI"))
    if low >= high:
        raise SpecError(f"--band must rise: LO ({low:g} Hz) is not below HI ({high:g} Hz)")
    return low, high


def rounded_up(value: float, digits: int = 2) -> float:
    """A figure that a refusal can offer: `0.0412` gives `0.042`."""
    return float(Context(digits, ROUND_CEILING).create_decimal_from_float(value))


def engineering(value: float, unit: str = "", digits: int = 5) -> str:
    """`46875` and `Hz` give `46.875 kHz`."""
    value = float(f"{value:.{digits}g}")
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value and math.isfinite(value) else 0
    if exponent not in _PREFIXES:
        exponent = 0
    return f"{value / 10.0**exponent:.{digits}g} {_PREFIXES[exponent]}{unit}".rstrip()
