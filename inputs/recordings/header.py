"""What a file says of itself in titles and names: its rate, its times, and if it is phase or frequency."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flickergen.design.errors import advise, warn
from flickergen.design.units import EXPONENTS, significant
from flickergen.inputs.text import cells, dialect, labels
from flickergen.inputs.unit_grammar import size_in, size_of

_RATE_KEY = (
    r"(?P<rate>sampl\w*[ _]?(?:rate|freq\w*)|(?:scan|data|output data)[ _]?rate|rate|odr|fs|abtastrate)"
)
_STEP_KEY = (
    r"sampl\w*[ _]?(?:interval|period|time)|(?:x|time)?[ _]?(?:increment|interval|step)|dt|delta[ _]?[tx]"
    r"|tau_?0?|τ0?|tinc|hresolution|xspacing|dx|wf_increment"
)
_KEY = rf"(?:{_RATE_KEY}|{_STEP_KEY})(?:[ _]*[(\[]?(?P<unit>[a-zµμ/]*(?:hz|s|sec)|min)[)\]]?)?"
_STATED = re.compile(
    rf"(?:^|[,;\t|(]|\s\s|(?<=\d) )\W{{0,8}}{_KEY}\s*[:= ]\s*(?=(?P<value>[^;\t|)]+))", re.IGNORECASE
)
_AMBIGUOUS_KEYS = ("fs", "rate")  # with no unit: a full scale, or a gyro's angular rate
_LONGEST_TITLE = 2000
_TIME_WORDS = r"t|ts|times?|timestamps?|tout|seconds|secs?"

_PHASE = (
    r"(?<!three )(?<!single )phase(?! (?:noise|[abc]\b|current|voltage))"
    r"|tie|time (?:error|interval|offset|diff\w*|deviation)"
)
_FREQUENCY = r"(?<!sample )(?<!sampling )freq\w*"
_SUFFIXES = {".phd": "phase", ".pha": "phase", ".tie": "phase", ".frq": "frequency", ".frd": "frequency"}


class _Stated(NamedTuple):
    hz: float
    words: str
    is_sure: bool
    """`FS=2000` is as often a sensor's full scale."""


def stated_rate(titles: Sequence[str]) -> float | None:
    """From a line such as `Sample rate: 1 kHz`, `Sample Interval,1e-6`, or a name with its value below."""
    best = _best_statement(titles)
    return best.hz if best else None


def rate_from(titles: Sequence[str], name: str, given_hz: float | None) -> float | None:
    """As `stated_rate`, where nothing else in the file gives the rate. `given_hz` is `--rate`."""
    best = _best_statement(titles)
    if best and not best.is_sure:
        if given_hz:
            return None
        warn(
            f"{name}: {best.words!r:.40} is taken for a sample rate of {significant(best.hz)} Hz. If it is "
            f"something else, such as a full scale, give {advise(rate=...)}"
        )
    return best.hz if best else None


def _best_statement(titles: Sequence[str]) -> _Stated | None:
    return max(_statements(titles), key=lambda stated: stated.is_sure, default=None)


def _statements(titles: Sequence[str]) -> Iterator[_Stated]:
    titles = [text[:_LONGEST_TITLE] for text in titles]
    rows = [dialect.split(text, next((s for s in ";\t|" if s in text), ",")) for text in titles]
    for text, row, below in zip(titles, rows, [*rows[1:], []], strict=False):
        for match in _STATED.finditer(text):
            value = re.split(r",(?!\d)|\s\s|\s(?=\w+ ?[=:])", match["value"])[0].strip(' "')
            yield from filter(None, [_rate_of(match, value)])
        for i, cell in enumerate(row):
            if key := re.fullmatch(rf"\W{{0,8}}{_KEY}\W*", cell, re.IGNORECASE):
                values = (" ".join(row[i + 1 : i + 3]), *row[i + 1 : i + 2], *below[i : i + 1])
                yield from itertools.islice(filter(None, (_rate_of(key, value) for value in values)), 1)


def _rate_of(key: re.Match[str], text: str) -> _Stated | None:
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
    if not 1e-30 < value < math.inf:
        return None
    is_sure = unit not in EXPONENTS or (key["rate"] or "").lower() not in _AMBIGUOUS_KEYS
    return _Stated(float(f"{value if key['rate'] else 1 / value:.14g}"), f"{key['rate']}={text}", is_sure)


def names_time(name: str) -> bool:
    """Of a variable or a field. `time_error` and `T` are signals."""
    words = labels.words_of(name)
    others = [word for word in words if not re.fullmatch(_TIME_WORDS, word)]
    return name != "T" and others != words and all(size_in(word, "s") for word in others)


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
