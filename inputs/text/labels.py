"""The words and units of headings, and the units that follow numbers in cells."""

import re
import unicodedata
from functools import lru_cache

from flickergen.inputs.units import EXPONENTS, size_of

# Units that take a prefix, and then those that do not.
_SYMBOLS = r"Hz|V|Vrms|A|Sa|SPS|sps|s|S|W|T|g|G|Ω|[Oo]hms?|Pa|bar|N|K|m|F|C|H|J|lx|rad|deg|dps|Gal|°"
_WHOLE_SYMBOLS = (
    r"%|pp[mbt]|°[CFK]|deg[CF]|dB[A-Za-zμ]{0,3}|min|h|hr|hPa|cm|rpm|psi|lux|RH|LSB|FS|rms|RMS"
    r"|(?i:counts?|volts?|amps?|strain|cycles?|hz|(?:sqrt|rt|root)(?:hz|h|hr|s)?)"
)
_TOKEN = re.compile(r"°?[^\W\d_]+|[%°]")
_POWER = r"\^?\(?-?[1-4](?:/2|\.5)?\)?|\^\(?-?0?\.5\)?"
_PRODUCT = re.compile(rf"(?:1?/)?[(√]*U(?:\)|{_POWER}|[-/·*. (√]+U)*")
_LONGEST_UNIT = 24


def plain(text: str) -> str:
    """One spelling for each sign: `g²/Hz` gives `g2/Hz`, and the micro sign gives the Greek letter."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("⁄", "/").replace("**", "^")


def without_prefix(unit: str) -> tuple[int, str]:
    """The power of ten and the rest: `mV` gives -3 and `V`, and `mV^2/Hz` gives -6 and `V^2/Hz`."""
    first = _TOKEN.search(unit)
    if not first or first[0][0] not in EXPONENTS or re.fullmatch(_WHOLE_SYMBOLS, first[0]):
        return 0, unit
    if not re.fullmatch(_SYMBOLS, first[0][1:]):
        return 0, unit
    before, after = unit[: first.start()], unit[first.end() :]
    if before.strip("("):  # the prefix is below the line, as in 1/kHz
        return 0, unit
    squared = re.match(r"\^?2", after) or (before and re.search(r"\)\^?2", after))
    return EXPONENTS[first[0][0]] * (2 if squared else 1), before + first[0][1:] + after


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    """Whether this is a known unit, or a product of them such as `nV/√Hz`. A bare prefix is not."""
    text = plain(text)
    if not 0 < len(text) <= _LONGEST_UNIT:
        return False
    if text not in EXPONENTS and (size_of(text, "s") or size_of(text, "Hz")):
        return True
    known = rf"[{''.join(EXPONENTS)}]?(?:{_SYMBOLS})|{_WHOLE_SYMBOLS}"
    tokens_are_known = all(re.fullmatch(known, token) for token in _TOKEN.findall(text))
    return tokens_are_known and _PRODUCT.fullmatch(_TOKEN.sub("U", text)) is not None


def words_of(label: str) -> list[str]:
    """`header.stampNs` gives `header`, `stamp` and `ns`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[a-z])(?=[A-Z][a-z]{2})(?!Hz)", " ", plain(label))
    return [word.lower() for word in re.findall(r"[^\W\d_]+", spaced)]


def has_word(words: str, label: str) -> bool:
    """`words` is a regular expression in lower case."""
    return any(re.fullmatch(words, word) for word in words_of(label))


def unit_in(label: str) -> str | None:
    """The unit that ends a heading: `Time (ms)`, `time_ms`, `t/ms`, `time in ms`, or only `millis`."""
    label = plain(label).strip()[-200:]
    starts = [match.end() for match in re.finditer(r"[\s_(\[/.,:]|(?<=[a-z]{2})(?=[A-Z])", label)]
    for start in [0, *starts]:
        if start == 0 and len(label) == 1:  # a column called T or s is named, not measured
            continue
        unit, opener = label[start:].strip(), label[start - 1 : start] if start else ""
        if opener in ("(", "["):
            unit = unit[:-1].strip() if unit.endswith((")", "]")) else ""
        # In `Channel A` and `Phase C` the letter is a name, and `V(a)` is a circuit's node.
        is_a_name = unit in ("A", "C", "F", "G", "H") and opener not in ("(", "[", "/")
        is_a_node = opener == "(" and re.search(r"(?<![^\W_])[VvIi]$", label[: start - 1]) and len(unit) < 3
        if is_unit(unit) and not is_a_name and not is_a_node:
            inner = re.fullmatch(r"\(([^()]*)\)", unit)
            return inner[1] if inner else unit
    return None


def size_in(unit: str | None, wanted: str) -> float | None:
    """How many seconds or Hz make one `unit`, if it is such a unit. A bare `m` or `K` is neither."""
    if not unit or unit in EXPONENTS:
        return None
    in_any_case = wanted == "s" and unit.lower() not in EXPONENTS  # `timeMs` is not in megaseconds
    size = size_of(unit.lower() if in_any_case else unit, wanted)
    return float(size) if size else None
