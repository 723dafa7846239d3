"""What a TABLE's heading says of its values: their kind, their scale and the samples' unit."""

import re
from typing import NamedTuple

from flickergen.inputs.text import labels
from flickergen.inputs.unit_grammar import PARTS_PER, is_unit, plain, without_prefix

_PER_ROOT_HZ = (
    r"(?: ?/ ?| per )\(?(?:√|sqrt|root|rt)[- ]?\(?Hz\)?\)?"
    r"| ?/ ?Hz ?\^?\(?(?:0?[.,]5|1/2)\)?"
    r"|[ ·*.]Hz ?\^?\(?-(?:0?[.,]5|1/2)\)?"
)
_PER_HZ = r"(?: ?/ ?| per )Hz(?![\w^/])|[ ·*.]Hz ?\^?\(?-1(?![\d/.])"
_SNAKE_CASE = {  # as in `noise_nv_per_rthz`
    r"(?i)_(?:per_)?(?:rt|sqrt|root)_?hz$": "/√Hz",
    r"(?i)_per_hz$": "/Hz",
    r"(?<=_)([pnum]?)v(?=2?/)": r"\1V",
}
_OTHER_CONVENTION = re.compile(
    r"(?:two|double|2)[-_ ]sided|(?<!0)(?<!0[ *·])\b(?:log10|lg|ln)\b"
    r"|(?:2|√|sqrt)[/( ]+rad/s|/ ?(?:√|sqrt\()?[kMG]Hz",
    re.IGNORECASE,
)
_FACTOR = re.compile(r"(?<![\w.])(?:[x×*] ?)?(?:1[eE]|10\^|10(?=-))\(?([-+]?\d\d?)\)?")
_OTHER_DEVIATIONS = r"m(od)? ?(dev|adev|var|sigma|allan)|modified|o?h(dev|var)|hadamard|t(dev|var)|mtie"
_SIGMA = r"adev|oadev|allan|sigma|σy?|totdev|stability"


class Heading(NamedTuple):
    kind: str | None = None
    """One of `--values`, or `dbc`, `adev`, `avar`, or `other deviation` for MDEV and its like."""
    unit: str | None = None
    """Of the samples."""
    exponent: int = 0
    """The power of ten by which the values are multiplied to be in that unit."""
    is_proved: bool = False
    """Whether a unit shows the kind. A word such as PSD only suggests it, since people use it for any."""
    in_db: bool = False
    """Whether the values are in dB, be it of a density or of a band's power."""


def factor_in(label: str) -> int:
    """The exponent in `ADEV (×1e-12)`. In `dB re 1e-6 g`, it belongs to the reference instead."""
    match = _FACTOR.search(plain(re.sub("(?<=10)(?=[⁰¹²³⁴-⁹])", "^", label)))
    return int(match[1]) if match and "db" not in label.lower() else 0


def other_convention(label: str) -> str | None:
    """Words for values that no `--values` describes, such as a two-sided density or one per kHz."""
    match = _OTHER_CONVENTION.search(plain(label))
    return match[0] if match else None


def read_heading(label: str) -> Heading:
    text = _FACTOR.sub("", plain(label))
    for snake_case, usual in _SNAKE_CASE.items():
        text = re.sub(snake_case, usual, text)
    if re.search(r"(?<![A-Za-z])(?:dB|db|DB)", text):
        return _decibels(text)
    if root := re.search(_PER_ROOT_HZ, text, re.IGNORECASE):
        exponent, unit = without_prefix(_numerator(text[: root.start()]))
        return Heading("asd", _sample_unit(unit), exponent, is_proved=True)
    if per_hz := re.search(_PER_HZ, text, re.IGNORECASE):
        exponent, power = without_prefix(_numerator(text[: per_hz.start()]))
        if square := re.fullmatch(r"(\(.+\)|[^()/^\d]+)\^?2", power):
            return Heading("psd", _sample_unit(square[1]), exponent, is_proved=True)
        if power in ("W", "1", "") or re.search(r"[^\W\d]\^?2/", power):
            return Heading("psd", None, exponent, is_proved=True)
        # V/Hz is a slip for V²/Hz or for V/√Hz, and `frequency/Hz` no density at all.
        return Heading(None, _sample_unit(power), exponent)
    unit = labels.unit_in(text) or ""
    exponent, unit = (PARTS_PER[unit], "") if unit in PARTS_PER else without_prefix(unit)
    kind = _named_kind(text)
    if kind in ("psd", "asd") and unit:  # `PSD (V)` is no density's unit, so it could be either
        kind = None
    return Heading(kind, None if re.fullmatch(r"\w+\^?2", unit) else _sample_unit(unit), exponent)


def _named_kind(text: str) -> str | None:
    words = " ".join(labels.words_of(text))
    for kind, pattern in {
        "other deviation": _OTHER_DEVIATIONS,
        "avar": r"o?avar|allan variance",
        "adev": _SIGMA,
        "dbc": r"l f|phase noise|ssb",
        "asd": r"asd|(sqrt|root) psd|amplitude spectral density",
        "psd": r"psd|power spectral density|acceleration spectral density",
    }.items():
        if re.search(rf"\b(?:{pattern})\b", words):
            return kind
    return None


def _decibels(text: str) -> Heading:
    """10 log10 of a power density and 20 log10 of an amplitude density are the same number."""
    if re.search("dbc", text, re.IGNORECASE):
        return Heading("dbc", is_proved=True, in_db=True)
    if re.search(r"third|1/3|terz", text, re.IGNORECASE) and not re.search(_PER_HZ, text):
        return Heading("bands", is_proved=True, in_db=True)
    density = re.search(f"{_PER_ROOT_HZ}|{_PER_HZ}", text, re.IGNORECASE)
    if density is None:
        kind = _named_kind(text)
        return Heading({"psd": "db", "asd": "db", "dbc": "dbc"}.get(kind or ""), in_db=True)
    # The reference is the unit of the samples: `dBV/√Hz`, or `dB re 1 (m/s²)²/Hz`.
    reference = re.sub(
        r"(?i).*?db[ ,(]*(?:(?:re[fl]?\.?|of) )?(?:1 ?(?![\d.e]))?", "", text[: density.start()]
    )
    reference = re.sub(r"\^?2$", "", reference) if re.fullmatch(_PER_HZ, density[0]) else reference
    reference = reference.rstrip(")") if ")" in reference and "(" not in reference else reference
    is_known = is_unit(reference) and reference not in ("m", "W", "mW", "FS")
    return Heading("db", _sample_unit(reference) if is_known else None, is_proved=True, in_db=True)


def _numerator(text: str) -> str:
    """The unit that ends the text, with its own brackets but not one that was left open."""
    depth = 0
    for i in range(len(text) - 1, -1, -1):
        depth += (text[i] in ")]") - (text[i] in "([")
        if depth < 0 or (depth == 0 and text[i] in " _,:"):
            return text[i + 1 :]
    return text


def _sample_unit(unit: str) -> str | None:
    """As it is shown to the user: `(m/s^2)` gives `m/s²`."""
    unit = re.sub(r"^\(([^()]*)\)$", r"\1", unit)
    return re.sub(r"\^?2", "²", unit).removesuffix("rms") if is_unit(unit) else None
