"""The column that a flag such as --column names."""

import re

from flickergen.design.errors import SpecError, warn
from flickergen.inputs.text.layout import TextLayout
from flickergen.inputs.unit_grammar import plain

_MOST_LISTED = 8


def named_columns(layout: TextLayout, wanted: str, among: list[int]) -> list[int]:
    """By the whole heading, by one of its rows, by all but its unit, by its last part, or by a word."""
    key = re.escape(plain(wanted).strip().casefold())
    abbreviation = re.sub(r"^(typ)ical$|^(min|max)imum$", r"\1\2", key)
    names = {column: {layout.labels[column], *(row[column] for row in layout.headings)} for column in among}
    for pattern in (
        key,
        rf"{key}[\s(\[].*",
        rf".*[./]{key}",
        rf"(.*[\W_])?{key}([\W_].*)?",
        rf"(.*\W)?{abbreviation}(ical|imum)?(\W.*)?",
    ):
        found = [
            column
            for column in among
            if any(name and re.fullmatch(pattern, plain(name).casefold()) for name in names[column])
        ]
        if found or wanted.isdecimal():
            return found
    return []


def find_column(layout: TextLayout, flag: str, wanted: str, among: list[int]) -> int:
    """The column that a flag names. Where headings are numbers, they go before places."""
    found = named_columns(layout, wanted, among)
    place = int(wanted) - 1 if re.fullmatch("[0-9]{1,9}", wanted) else -1
    if len(found) == 1:
        if place in among and place != found[0]:
            warn(f"{flag} {wanted} is taken as a name, that of {layout.describe(found[0])}, not as a place")
        return found[0]
    if place in among:
        return place
    listed = layout.describe_some(among, _MOST_LISTED)
    problem = "names several columns" if found else "is no column of numbers"
    raise SpecError(f"{flag} {wanted!r:.60} {problem} in {layout.name}, which has {listed}")
