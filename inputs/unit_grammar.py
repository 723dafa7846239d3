"""The one grammar of units, for flags, headings, cells and headers alike.

    unit    = ["1"] factor {joint factor}       nV/√Hz, 1/s, m s^-2
    joint   = "/" | "*" | "·" | "." | "-" | " "
    factor  = [root] (word | "(" unit ")") [power]
    word    = [prefix] symbol

To teach flickergen a unit, add it to `_SYMBOLS`.
"""

import math
import re
import unicodedata
from collections import defaultdict
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

STANDARD_GRAVITY = 9.80665  # m/s², by definition

EXPONENTS = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "µ": -6, "m": -3, "": 0}
EXPONENTS |= {"K": 3, "k": 3, "M": 6, "G": 9, "T": 12}
"""The power of ten of each SI prefix."""
PARTS_PER = {"ppm": -6, "ppb": -9, "ppt": -12}

_PREFIX_WORDS = {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "kilo": 3, "mega": 6, "giga": 9}
_PREFIX = rf"(?ai:{'|'.join(_PREFIX_WORDS)})|[{''.join(EXPONENTS)}]"

Dimension = dict[str, float]
"""The power of each base unit."""


class _Symbol(NamedTuple):
    spellings: str = ""
    """A regular expression, where there is more than the symbol itself."""
    size: float = 1
    dimension: Dimension | None = None
    """None where the symbol is a base unit."""
    takes_prefix: bool = True


_DEGREE = math.pi / 180
_SYMBOLS = {
    "s": _Symbol(r"(?i:s|se[ck]s?|seconds?|sekunden?)"),
    "min": _Symbol(r"(?i:min(?:ute)?[ns]?)", 60, {"s": 1}, takes_prefix=False),
    "h": _Symbol(r"h|(?i:hrs?|hours?)", 3600, {"s": 1}, takes_prefix=False),
    "d": _Symbol(r"(?i:d|days?)", 86400, {"s": 1}, takes_prefix=False),
    "Hz": _Symbol(r"(?i:hz|hertz|sps)", 1, {"s": -1}),
    "rad": _Symbol(),
    "deg": _Symbol(r"deg(?:rees?)?", _DEGREE, {"rad": 1}),
    "°": _Symbol("", _DEGREE, {"rad": 1}),
    "cycles": _Symbol(r"(?i:cycles?)", 2 * math.pi, {"rad": 1}, takes_prefix=False),
    "dps": _Symbol("", _DEGREE, {"rad": 1, "s": -1}),
    "g": _Symbol("", STANDARD_GRAVITY, {"m": 1, "s": -2}),
    "V": _Symbol(r"V(?:rms)?|(?i:volts?)"),
    "A": _Symbol(r"A|(?i:amps?)"),
    "ohm": _Symbol(r"Ω|[Oo]hms?"),
    **dict.fromkeys("m Sa W T G Pa bar N K F C H J lx Gal".split(), _Symbol()),  # noqa: SIM905
    "%": _Symbol(),
    "dB": _Symbol(),
    "dB re": _Symbol(r"dB[A-Za-zμ]{1,3}", takes_prefix=False),
    "counts": _Symbol(r"(?i:counts?)", takes_prefix=False),
    "strain": _Symbol(r"(?i:strain)", takes_prefix=False),
    **dict.fromkeys(
        (*PARTS_PER, *"°C °F °K degC degF hPa cm rpm psi lux RH LSB FS rms RMS".split()),  # noqa: SIM905
        _Symbol(takes_prefix=False),
    ),
}
# Spellings that could be something else, and so count only where that very unit is expected.
_WHERE_EXPECTED = {"Hz": r"s(?:a|amples?)?/s(?:ec)?", "dB": r"db(?: ?fs)?", "ohm": "R", "cycles": "UI"}

_LONGEST = 24
_WORD = re.compile(r"[munμ]°|°?[^\W\d_]+|[%°]")
_ROOT = re.compile(r"(?:√|(?i:sqrt|root|rt))[- ]?")
_POWER = re.compile(r"\^?(\()?(-?(?:[1-4](?:\.5)?|0?\.5))(/2)?(?(1)\))(?!\d)")
_JOINT = re.compile(r" ?/ ?|[-·*. ]|(?=√)")


class Factor(NamedTuple):
    """(10^exponent symbol)^power."""

    symbol: str
    exponent: int = 0
    power: float = 1


class Unit(NamedTuple):
    factors: tuple[Factor, ...]

    @property
    def size(self) -> float:
        """In the base units of its dimension."""
        return math.prod((10.0**f.exponent * _SYMBOLS[f.symbol].size) ** f.power for f in self.factors)

    @property
    def dimension(self) -> Dimension:
        powers: Dimension = defaultdict(float)
        for factor in self.factors:
            for base, power in _dimension_of(factor.symbol).items():
                powers[base] += power * factor.power
        return {base: power for base, power in powers.items() if power}


def plain(text: str) -> str:
    """One spelling for each sign: `g²/Hz` gives `g2/Hz`, and the micro sign gives the Greek letter."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return text.replace("−", "-").replace("⁄", "/").replace("**", "^")


@lru_cache(maxsize=1024)
def parse(text: str) -> Unit | None:
    """None unless all of the text is a unit. A bare prefix is none."""
    text = plain(text)
    if len(text) > _LONGEST:
        return None
    parser = _Parser(text)
    factors = parser.product()
    return Unit(tuple(factors)) if factors and parser.place == len(text) else None


def is_unit(text: str) -> bool:
    return parse(text) is not None or (text not in EXPONENTS and size_of(text, "Hz") is not None)


def size_of(typed: str, unit: str) -> Decimal | None:
    """How many of `unit` make one of `typed`: 1000 for `kHz` or `k` in Hz. None if it is another unit.

    Since the unit is known beforehand, its symbol may be in any case.
    """
    if re.fullmatch(f"{_PREFIX}|", typed):
        return Decimal(10) ** _exponent_of(typed)
    for name, symbol in _SYMBOLS.items():
        if _dimension_of(name) == _dimension_of(unit):
            spellings = "|".join(filter(None, (symbol.spellings or name, _WHERE_EXPECTED.get(name))))
            match = re.fullmatch(rf"({_PREFIX})??(?i:{spellings})", plain(typed))
            if match and (symbol.takes_prefix or not match[1]):
                return Decimal(10) ** _exponent_of(match[1] or "") * Decimal(symbol.size)
    return None


def size_in(typed: str | None, unit: str) -> float | None:
    """As `size_of`, for a heading or a cell, where a bare `m` or `K` is no unit at all."""
    if not typed or typed in EXPONENTS:
        return None
    in_any_case = unit == "s" and typed.lower() not in EXPONENTS  # `timeMs` is not in megaseconds
    size = size_of(typed.lower() if in_any_case else typed, unit)
    return float(size) if size else None


def without_prefix(text: str) -> tuple[int, str]:
    """The power of ten and the rest: `mV` gives -3 and `V`, and `mV^2/Hz` gives -6 and `V^2/Hz`."""
    unit, prefix = parse(text), re.match(rf"(\(*)(?:{_PREFIX})", text)
    if not unit or not prefix:
        return 0, text
    first = unit.factors[0]
    if not first.exponent or first.power not in (1, 2):
        return 0, text
    return first.exponent * int(first.power), prefix[1] + text[prefix.end() :]


def _dimension_of(name: str) -> Dimension:
    return (_SYMBOLS[name].dimension if name in _SYMBOLS else None) or {name: 1}


def _exponent_of(prefix: str) -> int:
    return EXPONENTS[prefix] if prefix in EXPONENTS else _PREFIX_WORDS[prefix.lower()]


@lru_cache(maxsize=1024)
def _factor_of(word: str) -> Factor | None:
    """A whole symbol goes before one with a prefix, so `min` is no milli-inch."""
    for prefix in ("", *re.findall(rf"^(?:{_PREFIX})", word)):
        for name, symbol in _SYMBOLS.items():
            is_spelt = re.fullmatch(symbol.spellings or name, word[len(prefix) :])
            if is_spelt and (symbol.takes_prefix or not prefix):
                return Factor(name, _exponent_of(prefix))
    return None


class _Parser:
    """Recursive descent. Each rule gives its factors, or none if the text does not follow it."""

    def __init__(self, text: str) -> None:
        self._text, self.place = text, 0

    def _take(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        if match := re.compile(pattern).match(self._text, self.place):
            self.place = match.end()
        return match

    def product(self) -> list[Factor]:
        """All that follows a slash is below the line, as in `°/s √Hz`, unless it has a minus of its own."""
        factors: list[Factor] = []
        is_below = follows_slash = bool(self._take("1? ?/ ?"))
        while more := self._factor():
            divides = follows_slash or (is_below and more[0].power > 0)
            factors += _raised(more, -1 if divides else 1)
            if not (joint := self._take(_JOINT)):
                return factors
            follows_slash = "/" in joint[0]
            is_below |= follows_slash
        return []

    def _factor(self) -> list[Factor]:
        power = 0.5 if self._take(_ROOT) else 1.0
        if self._take(r"\("):
            factors = self.product()
            if not self._take(r"\)"):
                return []
        elif (word := self._take(_WORD)) and (factor := _factor_of(word[0])):
            factors = [factor]
        else:
            return []
        if written := self._take(_POWER):
            power *= float(written[2]) / (2 if written[3] else 1)
        return _raised(factors, power)


def _raised(factors: list[Factor], power: float) -> list[Factor]:
    return [factor._replace(power=factor.power * power) for factor in factors]
