"""One number, as instruments, spreadsheets and data sheets spell it."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from flickergen.design.units import EXPONENTS
from flickergen.inputs.unit_grammar import is_unit, plain

MARKS = {"point": ".", "comma": ","}

_MISSING = re.compile(
    r"[-+]?(nan(\(\w*\))?|inf(inity)?|∞|1\.#\w+)|n/?a|null|none|-+|\*+|\?+|#\S+[!?]|#N/?[AV]|#{3,}"
    r"|ov(er)?l\w*|ovf|ol",
    re.IGNORECASE,
)
_LONGEST = 100
_REST_OF_A_STAMP = re.compile(r"[-:]\d|[-/]\w+[-/]\d")  # no unit, which the grammar would be slow to find
_ZEROS = str.maketrans("123456789", "0" * 9)
_SUPERSCRIPT = re.compile(r"(?<=10)(?=[⁻⁺⁰¹²³⁴-⁹])")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    group = f"[{other} '’]"
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?!\d)|\d*"
    fraction = rf"\d{{3}}(?:{group}\d{{3}})*{group}\d{{1,3}}(?!\d)|\d*"
    mantissa = rf"([-+–]?) ?(?=[{mark}]?\d)({whole})(?:[{mark}]({fraction}))?"
    exponent = r"(?:(?: ?[eE]|[dD]| ?[x×*·] ?10(?:\^|(?=[-+–])))([-+–]?\d{1,4}))?"
    return re.compile(rf"[<≤]? ?{mantissa}{exponent}\s?([^\d\s.,].*|(?<= )1/.*)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parts(cell: str, mark: str) -> tuple[Decimal, str] | None:
    """The exact number for this decimal mark, and the unit or prefix after it. None if it is no number."""
    if len(cell) > _LONGEST:
        return None
    text = cell if cell.isascii() else plain(_SUPERSCRIPT.sub("^", cell))
    match = _GRAMMARS[mark].fullmatch(re.sub(r"^10\^", "1e", text) if "^" in text else text)
    if not match:
        return None
    sign, whole, fraction, exponent, suffix = match.groups("")
    if suffix not in EXPONENTS and (_REST_OF_A_STAMP.match(suffix) or not is_unit(suffix)):
        return None
    digits = f"{whole}.{fraction}"
    if not (whole + fraction).isdigit():
        digits = re.sub(r"\D", "", whole) + "." + re.sub(r"\D", "", fraction)
    return Decimal(f"{sign}{digits}e{exponent or 0}".replace("–", "-")), suffix


def parts_by_either_mark(cell: str) -> tuple[Decimal, str] | None:
    return parts(cell, ".") or parts(cell, ",")


def number(cell: str, mark: str) -> float | None:
    """The value as it is written, without regard to its unit."""
    found = parts(cell, mark)
    return None if found is None else float(found[0])


def is_number(cell: str) -> bool:
    if "_" not in cell and cell.isascii():
        try:
            return math.isfinite(float(cell))
        except ValueError:
            pass
    return parts(cell, ".") is not None or ("," in cell[:-1] and parts(cell, ",") is not None)


def is_missing(cell: str) -> bool:
    """Whether this is how a program writes that it has no value."""
    return _MISSING.fullmatch(cell) is not None


def by_pattern(cells: list[str]) -> dict[str, Sequence[int]]:
    """The places of the cells that are alike with zeros for their digits. One look judges each group."""
    patterns = "\n".join([*cells, ""]).translate(_ZEROS)
    first = patterns[: len(cells[0]) + 1]
    if patterns == first * len(cells):
        return {first[:-1]: range(len(cells))}
    places = defaultdict(list)
    for place, pattern in enumerate(patterns[:-1].split("\n")):
        places[pattern].append(place)
    return dict(places)


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most cells prove. `1,234` proves none."""
    marked = (cell for cell in cells if "." in cell or "," in cell)
    votes = sum((parts(cell, ".") is None) - (parts(cell, ",") is None) for cell in marked)
    return "," if votes > 0 else "." if votes < 0 else None
