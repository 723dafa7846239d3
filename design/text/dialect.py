"""How a text file's lines divide into cells, judged from a sample of its rows."""

import csv
import itertools
import re
from collections.abc import Iterable

from flickergen.design.text import cells

Line = tuple[int, str]
"""Its number in the file, and its text."""

SPACES, WHOLE_LINE = " ", ""
_BELONGS_TO_THE_LAST = re.compile(rf"{cells.UNIT}|[AaPp][Mm]|[(\[].*")
_QUOTED = re.compile(r'"[^"]*"')


def split(text: str, separator: str) -> list[str]:
    """The cells, without quotes, padding or empty ones at the end."""
    if separator == WHOLE_LINE:
        parts = [text]
    elif '"' in text:
        parts = next(csv.reader([text.replace("\0", "")], delimiter=separator, skipinitialspace=True))
    else:
        parts = text.split(None if separator == SPACES else separator)
    row = [part.strip().strip("'") for part in parts]
    if separator == SPACES:
        for i in range(len(row) - 1, 0, -1):
            if not row[i][-1:].isdigit() and _BELONGS_TO_THE_LAST.fullmatch(row[i]):
                row[i - 1 : i + 1] = [f"{row[i - 1]} {row[i]}"]
    while row and not row[-1]:
        row.pop()
    return row


def find_separator(name: str, head: list[Line], body: list[Line], mark: str | None) -> str:
    """`body` is rows from well inside the table; `head` is the file's first lines."""
    texts = [_QUOTED.sub("0", text) for _, text in body]

    for separator in ";|":
        if _mostly(separator in text for text in texts):
            return separator
    if _mostly(_tabs_separate(text) for text in texts):
        return "\t"
    if sum("," in text for text in texts) > len(texts) / 10 and not _commas_in_numbers(
        name, head, body, mark
    ):
        return ","
    one_number = [cells.is_number(text.strip()) for _, text in body]
    return (
        WHOLE_LINE if _mostly(one_number) and not _has_rows_of_numbers(body, one_number, SPACES) else SPACES
    )


def _mostly(flags: Iterable[bool]) -> bool:
    return sum(1 if flag else -1 for flag in flags) > 0


def _tabs_separate(text: str) -> bool:
    """As against padding cells that commas or spaces separate."""
    inner = text.strip() if "," in text or " " in text.strip() else text
    return "\t" in inner and not re.search(r",\s*\t|\t\s*,|\.\d+ +[-+]?\d+\.", text)


def _has_rows_of_numbers(body: list[Line], explained: list[bool], separator: str) -> bool:
    """Whether more than a stray one of the lines not yet explained divide into numbers."""
    rows = (split(text, separator) for (_, text), done in zip(body, explained, strict=True) if not done)
    return sum(sum(map(cells.is_number, row)) > 1 for row in rows) > 1


def _commas_in_numbers(name: str, head: list[Line], body: list[Line], mark: str | None) -> bool:
    """`12,345` is a decimal, a number in thousands or two columns."""
    if any('"' in text for _, text in body):
        return False
    texts = [text.strip() for _, text in body]
    fits = [cells.is_number(text) or _numbers_apart(text) for text in texts]
    if not _mostly(fits) or _has_rows_of_numbers(body, fits, ","):
        return False
    rows = [text for text, fit in zip(texts, fits, strict=True) if fit]
    padded = any(re.search(r"^-0,|,0\d", text) for text in rows)
    if mark == "," or padded or any(len(split(text, SPACES)) > 1 for text in rows):
        return True
    if sum("," not in text for text in rows) > 1:
        return True
    firsts = [cells.number(text.partition(",")[0], ".") or 0 for text in rows]
    if mark == "." or all(a < b for a, b in itertools.pairwise(firsts)):
        return False
    titles = [
        text for _, text in itertools.takewhile(lambda line: not cells.is_number(line[1].strip()), head)
    ]
    if titles:
        return len(split(titles[-1], ",")) == 1
    raise cells.ambiguous(name, body[0][0], texts[0], "one number with a decimal comma, or two columns")


def _numbers_apart(text: str) -> bool:
    row = split(text, SPACES)
    return len(row) > 1 and all(cells.is_number(cell) for cell in row if "," in cell)
