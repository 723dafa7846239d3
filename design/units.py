"""Numbers as engineers type and read them."""

import math
import numbers
import re
import unicodedata
from decimal import ROUND_CEILING, Context, Decimal

from flickergen.design.errors import SpecError, warn

Number = float | str

DB = 10 / math.log(10)
"""The decibels in a power ratio of e, so that 10 log10(x) is DB ln(x)."""

EXPONENTS = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "µ": -6, "m": -3, "": 0}
EXPONENTS |= {"K": 3, "k": 3, "M": 6, "G": 9, "T": 12}
"""The power of ten of each SI prefix."""

NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,4}))?"
"""A mantissa and its exponent, as two groups."""

_PREFIXES = {exponent: prefix for prefix, exponent in EXPONENTS.items()}
_PREFIX = f"[{''.join(EXPONENTS)}]"
_SPELLINGS = {
    "Hz": r"hz|hertz|sps|s(?:a|amples?)?/s(?:ec)?",
    "s": r"s|se[ck]s?|seconds?|sekunden?",
    "dB": r"db(?: ?fs)?",
    "ohm": r"ohms?|Ω|R",
}
_LONG_TIMES = {r"min(?:ute)?[ns]?": 60, r"h|hrs?|hours?": 3600, r"d|days?": 86400}
_PREFIX_WORDS = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M", "giga": "G"}
_HINTS = {
    "Hz": "a number of Hz, such as 48k, 2.5MHz or 1e-4",
    "s": "a time, such as 30, 250ms, 5min, 2h or 1d",
    "dB": "a number of dB, such as 0.5",
    "ohm": "a resistance, such as 10k or 4k7",
    "F": "a capacitance, such as 100n or 4u7",
    "%": "a percentage, such as 1 or 5%",
    "--level": "a number of dB, such as -20 or -20dBFS",
    "--opamp-gain": "a number of dB, such as 100",
}
_IN_ASCII = {"±": "+/-", "Ω": "ohm", "µ": "u", "μ": "u", "²": "^2", "√": "sqrt ", "×": "x", "°": "deg"}
_IN_ASCII |= {"τ": "tau", "σ": "sigma", "π": "pi", "≤": "<=", "≥": ">=", "∥": "||", "−": "-", "–": "-"}
_SELDOM_MILLIHERTZ = ("--rate", "--carrier", "--opamp-gbw")


def quantity(flag: str, value: object, unit: str = "") -> float:
    """A finite number of `unit`, from a number or from text such as `48k`, `48 kHz`, `4k7` or `5min`."""
    if isinstance(value, str):
        number = _from_text(flag, value, unit)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
    else:
        raise SpecError(f"{flag} must be a number, not {value!r:.60}")
    if not math.isfinite(number):
        raise SpecError(f"{flag} must be finite, not {value!r:.60}")
    return number


def size_of(typed: str, unit: str) -> Decimal | None:
    """How many of `unit` make one of `typed`: 1000 for `kHz` or `k` in Hz. None if it is another unit."""
    for spelling, seconds in _LONG_TIMES.items() if unit == "s" else ():
        if re.fullmatch(spelling, typed, re.IGNORECASE):
            return Decimal(seconds)
    typed = re.sub(
        "|".join(_PREFIX_WORDS), lambda word: _PREFIX_WORDS[word[0].lower()], typed, flags=re.I | re.A
    )
    match = re.fullmatch(rf"({_PREFIX}?)(?i:{_SPELLINGS.get(unit, re.escape(unit))})?", typed)
    return Decimal(10) ** EXPONENTS[match[1]] if match else None


def _from_text(flag: str, typed: str, unit: str) -> float:
    text = typed.strip().replace("−", "-")
    # In 4k7, and in a resistor's 4R7, the letter stands in place of the decimal point.
    text = re.sub(rf"^(\d+)({_PREFIX}{'|R' * (unit == 'ohm')})(\d+)(?![\d.])", r"\1.\3\2", text)
    match = re.fullmatch(rf"{NUMBER}\s*(.*)", text)
    if not match or (size := size_of(match[3], unit)) is None:
        raise SpecError(f"{flag} must be {_HINTS.get(flag, _HINTS.get(unit, 'a number'))}, not {typed!r:.60}")
    mantissa, exponent, suffix = match.groups()
    number = float(Decimal(f"{mantissa}e{exponent or 0}") * size)
    if unit == "s" and suffix in ("m", "M"):
        warn(f"{flag} {text} is taken as {number:g} seconds: for minutes, write {mantissa}min")
    usual_millihertz = suffix in ("m", "mHz") and flag not in _SELDOM_MILLIHERTZ
    if unit == "Hz" and re.match("m(?!ill|ega|icro)", suffix) and not usual_millihertz:
        warn(f"{flag} {text} is taken as millihertz, {number:g} Hz: for megahertz, write {mantissa}M")
    return number


def within(flag: str, value: object, least: float, most: float, unit: str = "") -> float:
    number = quantity(flag, value, unit) if least <= 0 else positive(flag, value, unit)
    if not least <= number <= most:
        raise SpecError(f"{flag} must be from {least:g} to {most:g}{unit and ' ' + unit}, not {number:g}")
    return number


def switch(flag: str, value: object) -> bool:
    """On or off. Text is read by what it says, since Python would take "false" as true."""
    word = str(value).strip().lower()
    if word in ("true", "yes", "on", "1", "1.0"):
        return True
    if word in ("false", "no", "off", "0", "0.0", "none", ""):
        return False
    raise SpecError(f"{flag} must be true or false, not {value!r:.60}")


def in_ascii(text: str) -> str:
    """Signs are spelled out, and any other letter loses its accents or becomes a question mark."""
    plain = (_IN_ASCII.get(letter) or unicodedata.normalize("NFKD", letter) for letter in text)
    return "".join(part.encode("ascii", "ignore").decode() or "?" for part in plain)


def counted(count: int, noun: str) -> str:
    """`1 tap`, `2 taps`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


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
