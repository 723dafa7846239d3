"""Tables that are laid out for a reader, respelt as the plain rows that inputs/text/ takes."""

import itertools
import re

from flickergen.design.errors import SpecError, warn
from flickergen.design.units import EXPONENTS
from flickergen.inputs.tables.columns import FREQUENCY_WORDS, TIME_WORDS
from flickergen.inputs.tables.raw_table import MOST_ROWS
from flickergen.inputs.text import cells, dialect, labels
from flickergen.inputs.text.decoding import Line
from flickergen.inputs.text.layout import TextLayout, is_comment
from flickergen.inputs.unit_grammar import size_in

_LONGEST = 200  # of a line or a cell that is looked at. Longer ones are no reader's
_LONGEST_WITH_A_RANGE = 2000
_UNIT = r"(?: ?(?:[kKMGm]?(?i:hz)|[kKM]|m?s|min|h))?"
_DASH = r"(?:[-–—−~…]|\.{2,3}|to|bis)"
_SPACED_RANGE = re.compile(rf"(?<=\d)({_UNIT}) +{_DASH} +(?=\d)")
_RANGE = re.compile(rf"(\d[\d.,' ]*?(?:[eE][-+]?\d+)?{_UNIT}) ?{_DASH} ?(\d.*)")
_AROUND_A_FREQUENCY = re.compile(
    r"(?i)(?<![^,;\t|\"])\s*(?:@|at |from |f\w{0,6} ?=) ?(?=\d)|(?<=Hz) (?:offset|from carrier)\b"
)
_FLAT = re.compile(r"(?i)(?<=[,;\t| ])(?:flat|constant)(?=[\s\"]*(?:[,;\t|]|$))")
_SLOPE = r"(\d[\d.]* ?dB ?(?:/|per) ?\w+\.?)"
_SIGNS = {"+": r"up|ris(?:e|ing)|increas(?:e|ing)", "-": r"down|fall(?:ing)?|decreas(?:e|ing)|roll[- ]?off"}


def without_ranges(head: list[Line]) -> tuple[list[Line], dict[int, str]]:
    """The lines with each range such as `20-80 Hz` cut down to its start, and by line the ranges' ends."""
    head = [
        (number, text if is_comment(text) or len(text) > _LONGEST else _respelt(text))
        for number, text in head
    ]
    rows = [line for line in head if not is_comment(line[1]) and re.search(r"\d.*\d", line[1])]
    split = dialect.find_dialect(rows, rows[len(rows) // 3 :], None, has_pairs=True).cells
    starts, ends = {}, {}
    for number, text in rows:
        row = split(text[:_LONGEST_WITH_A_RANGE])
        numbers = [cell for cell in row if cells.is_number(cell) or range_in(cell)]
        if len(numbers) > 1 and (found := next(filter(None, map(range_in, numbers[:2])), None)):
            cell, start, ends[number] = found
            starts[number] = text.replace(cell, start, 1)
    return [(number, starts.get(number, text)) for number, text in head], ends


def _respelt(text: str) -> str:
    text = _SPACED_RANGE.sub(r"\1-", _AROUND_A_FREQUENCY.sub("", text))
    for sign, words in _SIGNS.items():  # as in `3 dB/oct roll-off`
        text = re.sub(
            rf"(?i)\b(?:{words}) [{sign}]?{_SLOPE}|(?<![-+−–\d.])[{sign}]?{_SLOPE} (?:{words})",
            rf"{sign}\1\2",
            text,
        )
    return _FLAT.sub("0 dB/oct", text) if re.match(r"[^a-zA-Z]*\d[^,;\t|]*[,;\t| ]+\D*$", text) else text


def range_in(cell: str) -> tuple[str, str, str] | None:
    """The cell, its start and its end. In `1-2 kHz` the unit is that of both."""
    match = _RANGE.fullmatch(cell) if len(cell) <= _LONGEST else None
    if not match or cells.is_number(cell):
        return None
    start, end = (cells.parts_by_either_mark(part) for part in match.groups())
    if not start or not end or not (end[1] in EXPONENTS or size_in(end[1], "Hz") or size_in(end[1], "s")):
        return None
    shares_the_unit = end[1] not in EXPONENTS and not start[1] and start[0] < end[0]
    return cell, f"{match[1]} {end[1]}" if shares_the_unit else match[1], match[2]


def upright(layout: TextLayout, head: list[Line]) -> list[Line] | None:
    """A data sheet's table may lie on its side, as long rows. This gives its columns as lines."""
    rows = [layout.dialect.cells(text) for _, text in head if not is_comment(text)]
    rows = [row for row in rows if sum(map(cells.is_number, row[:_LONGEST])) > 1]
    axis_words = f"{FREQUENCY_WORDS}|{TIME_WORDS}"
    if len(rows) < 2 or min(sum(map(cells.is_number, row[:_LONGEST])) for row in rows[:2]) < 3:
        return None
    if any(
        labels.has_word(axis_words, label) for column in layout.numeric if (label := layout.labels[column])
    ):
        return None
    starts = [next(i for i, cell in enumerate(row) if cells.is_number(cell)) for row in rows]
    names = [" ".join(row[: min(starts)]) for row in rows]
    if len(rows) > 2 and not (
        labels.has_word(axis_words, names[0])
        and not labels.has_word(axis_words, names[1].lower().replace("hz", ""))
    ):
        return None
    if max(map(len, rows)) > MOST_ROWS + 1:
        raise SpecError(f"{layout.name} has more than {MOST_ROWS:,} points, which is the most")
    count = "two" if len(rows) == 2 else len(rows)
    warn(f"{layout.name} has {count} long rows: the first is taken for the frequencies or times")
    if len(rows) == 2 and layout.dialect.separator == dialect.SPACES:  # a name may have more words
        names = [" ".join(row[:start]) for row, start in zip(rows, starts, strict=True)]
    else:
        starts = [min(starts)] * len(rows)
    turned = ([name, *row[start:]] for name, row, start in zip(names, rows, starts, strict=True))
    columns = itertools.zip_longest(*turned, fillvalue="")
    return [(number, "\t".join(column)) for number, column in enumerate(columns) if any(column)]
