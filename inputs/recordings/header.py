"""What a text file says of itself above its rows: its rate, and whether it holds phase or frequency."""

import math
import re
from collections.abc import Sequence

from flickergen.inputs.text import cells, dialect, labels
from flickergen.inputs.unit_grammar import EXPONENTS, size_of

_RATE_KEY = (
    r"(?P<rate>sampl\w*[ _]?(?:rate|freq\w*)|(?:scan|data|output data)[ _]?rate|rate|odr|fs|abtastrate)"
)
_STEP_KEY = (
    r"sampl\w*[ _]?(?:interval|period|time)|(?:x|time)?[ _]?(?:increment|interval|step)|dt|delta[ _]?[tx]"
    r"|tau_?0?|τ0?|tinc|hresolution"
)
_KEY = rf"(?:{_RATE_KEY}|{_STEP_KEY})(?:[ _]*[(\[]?(?P<unit>[a-zµμ/]*(?:hz|s|sec)|min)[)\]]?)?"
_STATED = re.compile(rf"(?:^|[,;\t|(]|\s\s)\W{{0,8}}{_KEY}\s*[:= ]\s*(?P<value>[^;\t|)]+)", re.IGNORECASE)
_LONGEST_TITLE = 2000

_PHASE = (
    r"(?<!three )(?<!single )phase(?! (?:noise|[abc]\b|current|voltage))"
    r"|tie|time (?:error|interval|offset|diff\w*|deviation)"
)
_FREQUENCY = r"(?<!sample )(?<!sampling )freq\w*"
_SUFFIXES = {".phd": "phase", ".pha": "phase", ".tie": "phase", ".frq": "frequency", ".frd": "frequency"}


def stated_rate(titles: Sequence[str]) -> float | None:
    """From a line such as `Sample rate: 1 kHz`, `Sample Interval,1e-6`, or a name with its value below."""
    titles = [text[:_LONGEST_TITLE] for text in titles]
    rows = [dialect.split(text, next((s for s in ";\t|" if s in text), ",")) for text in titles]
    for text, row, below in zip(titles, rows, [*rows[1:], []], strict=False):
        for match in _STATED.finditer(text):
            if rate := _rate_of(match, re.split(r",(?!\d)|\s\s", match["value"])[0].strip(' "')):
                return rate
        for i, cell in enumerate(row):
            if key := re.fullmatch(rf"\W{{0,8}}{_KEY}\W*", cell, re.IGNORECASE):
                for value in (" ".join(row[i + 1 : i + 3]), *row[i + 1 : i + 2], *below[i : i + 1]):
                    if rate := _rate_of(key, value):
                        return rate
    return None


def _rate_of(key: re.Match[str], text: str) -> float | None:
    per_channel = set(re.findall(r"CH\d: ?(\S+)", text))
    text = per_channel.pop() if len(per_channel) == 1 else text
    mark = cells.shown_mark([text])
    if (mark is None and "," in text) or not (found := cells.parts(text, mark or ".")):
        return None
    unit = found[1] or key["unit"] or ""
    if not key["rate"] and unit not in EXPONENTS:
        unit = unit.lower()
    elif unit.startswith("m") and unit != "mHz":  # mhz or msps: milli as written, but mega as meant
        return None
    value = float(found[0] * (size_of(unit, "Hz" if key["rate"] else "s") or 0))
    return float(f"{value if key['rate'] else 1 / value:.14g}") if 1e-30 < value < math.inf else None


def quantity_hints(suffix: str, label: str, titles: Sequence[str]) -> tuple[str | None, str | None]:
    """Why the values seem to be phase, and why frequency. The column's own heading counts most."""
    types = [text for text in titles if re.match(r"\W*(data ?)?type\b", text, re.IGNORECASE)]
    for where, texts in (
        ("its heading says {}", [label]),
        ("its header says {}", types),
        (f"its suffix is {suffix}", [_SUFFIXES.get(suffix, "")]),
        ("its header says {}", titles),
    ):
        words = " | ".join(" ".join(labels.words_of(text[:_LONGEST_TITLE])) for text in texts)
        if phase := re.search(rf"\b(?:{_PHASE})\b", words):
            return where.replace("{}", phase[0]), None
        if re.search(rf"\b{_FREQUENCY}", words):
            return None, where.replace("{}", "frequency")
    return None, None
