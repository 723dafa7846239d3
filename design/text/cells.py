"""Numbers as instruments and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from flickergen.design.errors import FlickergenError
from flickergen.design.units import EXPONENTS

MARKS = {"point": ".", "comma": ","}
UNIT = r"[fpnuµμmkKMG]?(?:Hz|V|A|s|S|Sa/s|S/s|SPS|sps|W|T|g|Ω|Ohm|Pa)|%|ppm|ppb|°[CF]?|°/[sh]"
_MISSING = re.compile(
    r"[-+]?(nan(\(\w*\))?|inf(inity)?|∞|1\.#\w+)|n/?a|null|none|-+|\*+|\?+|#\S+[!?]|#N/?[AV]|#{3,}|ov(er)?l\w*|ol",
    re.IGNORECASE,
)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    group = f"[{other} '’]"
    whole = rf"\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    fraction = rf"\d+|\d{{3}}(?:{group}\d{{3}})*{group}\d{{1,3}}"
    mantissa = rf"([-+−–]?) ?(?=[{mark}]?\d)({whole})(?:[{mark}]({fraction}))?"
    return re.compile(rf"{mantissa}(?: ?[eEdD]([-+−]?\d{{1,4}}))?\s?({UNIT}|[fpnuµμmkKMG])?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def number(cell: str, mark: str) -> float | None:
    """The value for this decimal mark, in the unit without its prefix. None if the cell is no number."""
    if (mark == "." or "." not in cell) and "_" not in cell and cell[-1:] != ",":
        try:
            return float(cell if mark == "." else cell.replace(",", "."))
        except ValueError:
            pass
    match = _GRAMMARS[mark].fullmatch(unicodedata.normalize("NFKC", cell))
    if not match:
        return None
    sign, whole, fraction, exponent, unit = (part or "" for part in match.groups())
    power = int(exponent.replace("−", "-") or 0)
    if unit not in ("ppm", "ppb", "T"):
        power += EXPONENTS.get(unit[:1], 0)
    digits = re.sub(r"\D", "", whole) + "." + re.sub(r"\D", "", fraction)
    return float(f"{'-' if sign not in '+' else ''}{digits}e{power}")


def is_number(cell: str) -> bool:
    value = number(cell, ".")
    return math.isfinite(value) if value is not None else "," in cell and number(cell, ",") is not None


def is_missing(cell: str) -> bool:
    """Whether this is how a program writes that it has no value."""
    return _MISSING.fullmatch(cell) is not None


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most cells prove. `1,234` proves none."""
    votes = sum((number(cell, ".") is None) - (number(cell, ",") is None) for cell in cells)
    return "," if votes > 0 else "." if votes < 0 else None


def ambiguous(name: str, line: int, cell: str, readings: str) -> FlickergenError:
    return FlickergenError(
        f"{name}, line {line}: {cell!r:.40} may be {readings}: give --decimal comma or --decimal point"
    )
