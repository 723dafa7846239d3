"""A TABLE in a text file: a column of frequencies or averaging times, and one of values."""

import itertools
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flickergen.design.errors import FlickergenError, SpecError, arg, warn
from flickergen.inputs.tables.table_heading import Heading, factor_in, other_convention, read_heading
from flickergen.inputs.text import cells, decoding, labels
from flickergen.inputs.text.column import Column
from flickergen.inputs.text.decoding import Line
from flickergen.inputs.text.layout import TextLayout, is_comment
from flickergen.inputs.text.rows import Rows
from flickergen.inputs.unit_grammar import EXPONENTS, size_in

MOST_ROWS = 1_000_000

_FREQUENCY_WORDS = r"f|freq\w*|fréq\w*|offset|[kmg]?hz"
_TIME_WORDS = r"tau|τ|period\w*|averaging|integration|gate"
_COUNT_WORDS = r"n|no|nr|index|idx|bin|point|band|af|m"
_BOUND_WORDS = r"min\w*|max\w*|low\w*|high\w*|upper|lo|hi|err\w*|uncert\w*|tol\w*|limits?"


class RawTable(NamedTuple):
    """A table as it came."""

    x: np.ndarray
    y: np.ndarray
    place: Callable[[int], str]
    """Where the user finds the point at an index, such as `table.csv, line 4`."""
    heading: Heading = Heading()


def read_table(flag: str, path: Path, x_unit: str) -> RawTable:
    """The points, with x in `x_unit`, which is `Hz` or `s`, and the values' prefix worked in."""
    name = str(path)
    try:
        with decoding.plain_file(name, path) as file:
            decoding.refuse_other_files(name, start := decoding.first_bytes(file))
            if decoding.encoding_of(start) is None:
                raise _is_a_recording(name, "is not text")
            with decoding.open_lines(file) as (head, rest):
                layout = TextLayout(name, head)
                if upright := _upright(layout, head):
                    layout, head = TextLayout(name, upright), upright
                given = _read(layout, itertools.chain(head, rest), x_unit)
    except FlickergenError as error:
        raise SpecError(f"{flag}: {error.template}") from None
    return given._replace(place=lambda i: f"{name}, point {i + 1}") if upright else given


def _is_a_recording(name: str, why: str) -> SpecError:
    return SpecError(
        f"{name} {why}, where a table has two columns of numbers\n"
        "If it is a recording, `flickergen analyze FILE --save-spectrum TABLE` makes its table"
    )


def _upright(layout: TextLayout, head: list[Line]) -> list[Line] | None:
    """A data sheet's table may lie on its side, as two long rows. This gives its columns as lines."""
    rows = [layout.dialect.cells(text) for _, text in head if not is_comment(text)]
    rows = [row for row in rows if sum(map(cells.is_number, row)) > 1]
    if len(rows) != 2 or min(sum(map(cells.is_number, row)) for row in rows) < 3:
        return None
    if any(labels.has_word(f"{_FREQUENCY_WORDS}|{_TIME_WORDS}", layout.labels[c]) for c in layout.numeric):
        return None
    warn(f"{layout.name} has two long rows: the first is taken for the frequencies or times")
    starts = [next(i for i, cell in enumerate(row) if cells.is_number(cell)) for row in rows]
    turned = ([" ".join(row[:start]), *row[start:]] for row, start in zip(rows, starts, strict=True))
    pairs = itertools.zip_longest(*turned, fillvalue="")
    return [(number, "\t".join(pair)) for number, pair in enumerate(pairs) if any(pair)]


def _read(layout: TextLayout, lines: Iterable[Line], x_unit: str) -> RawTable:
    if len(layout.numeric) < 2:
        raise _is_a_recording(layout.name, "has only one column of numbers")
    x = _x_column(layout, _x_index(layout, x_unit), x_unit)
    y, heading = _y_column(layout, _y_index(layout, x.index, x_unit))
    rows, numbers, xs, ys = Rows(layout), [], [], []
    for batch in rows.batches(lines):
        if rows.count > MOST_ROWS:
            raise SpecError(f"{layout.name} has more than {MOST_ROWS:,} rows, which is the most")
        xs.append(x.read(batch.cells(x.index)))
        ys.append(y.read(batch.cells(y.index)))
        # Whatever a program wrote for 0 Hz is left out later, and -inf is a zero in dB.
        for column, unread in ((x, ~np.isfinite(xs[-1])), (y, np.isnan(ys[-1]) & (xs[-1] != 0))):
            if unread.any():
                raise column.fault(batch, int(unread.argmax()))
        numbers += batch.lines
    _check_titles(layout, x)
    x_values, y_values = np.concatenate([[], *xs]), np.concatenate([[], *ys])
    if x.unit != x_unit:  # periods
        with np.errstate(over="ignore"):
            x_values = np.divide(1, x_values, out=np.zeros_like(x_values), where=x_values != 0)
    return RawTable(x_values, y_values, lambda i: f"{layout.name}, line {numbers[i]}", heading)


def _unit_of(layout: TextLayout, column: int) -> str | None:
    """The heading's, or else that of the cells."""
    found = (cells.parts(cell, ".") or cells.parts(cell, ",") for cell in layout.sample(column)[:100])
    suffixes = (parts[1] for parts in found if parts and parts[1] not in EXPONENTS)
    return labels.unit_in(layout.labels[column]) or next(suffixes, None)


def _x_index(layout: TextLayout, x_unit: str) -> int:
    """The first column that is named for it, or else the first that does not only count the rows."""
    named = {
        unit: [
            column
            for column in layout.numeric
            if (labels.has_word(words, layout.labels[column]) or size_in(_unit_of(layout, column), unit))
            and not read_heading(layout.labels[column]).kind
            and not read_heading(layout.labels[column]).in_db
        ]
        for unit, words in (("Hz", _FREQUENCY_WORDS), ("s", _TIME_WORDS))
    }
    first = layout.numeric[0]
    sample = [cells.number(cell, ".") for cell in layout.sample(first)]
    counts = len(sample) > 2 and all(a is not None and b == a + 1 for a, b in itertools.pairwise(sample))
    # A band's number has a heading. Without one, steps of 1 Hz are as likely.
    is_index = len(layout.numeric) > 2 and (
        labels.has_word(_COUNT_WORDS, layout.labels[first])
        or (counts and any(layout.labels) and not layout.labels[first])
    )
    return [*named[x_unit], *named["Hz"], *named["s"], layout.numeric[is_index]][0]


def _x_column(layout: TextLayout, index: int, x_unit: str) -> Column:
    label, unit, where = layout.labels[index], _unit_of(layout, index), layout.describe(index)
    is_time = bool(size_in(unit, "s")) or (labels.has_word(f"{_TIME_WORDS}|time", label) and not unit)
    is_frequency = bool(size_in(unit, "Hz")) or (labels.has_word(_FREQUENCY_WORDS, label) and not unit)
    if unit and not (is_time or is_frequency):
        raise SpecError(f"{layout.name} has {where} in {unit}, where the table needs {x_unit}")
    if x_unit == "s" and is_frequency and not is_time:
        raise SpecError(
            f"{layout.name} has frequencies in {where}: give it as {arg.spectrum} or {arg.phase_noise}"
        )
    if x_unit == "Hz" and is_time and not labels.has_word(r"period\w*", label):
        if labels.has_word(_TIME_WORDS, label):
            raise SpecError(f"{layout.name} has averaging times in {where}: give it as {arg.allan}")
        raise _is_a_recording(layout.name, f"has times in {where} and no heading such as Period (s)")
    own_unit, in_heading = "s" if is_time else x_unit, labels.unit_in(label)
    if in_heading and in_heading[0] == "m" and own_unit == "Hz" and in_heading != "mHz":
        warn(f"{layout.name}: the {in_heading} of {where} is taken as millihertz; for megahertz, write MHz")
    return Column(layout, index, own_unit, size_in(in_heading, own_unit) or 1)


def _y_index(layout: TextLayout, x_index: int, x_unit: str) -> int:
    """The first column whose heading says that it holds such values, or else the one after x."""
    others = sorted((column for column in layout.numeric if column != x_index), key=lambda c: c < x_index)
    others = [c for c in others if not labels.has_word(_BOUND_WORDS, layout.labels[c])] or others
    kinds = ("adev", "avar") if x_unit == "s" else ("psd", "asd", "db", "bands", "dbc")
    named = [column for column in others if read_heading(layout.labels[column]).kind in kinds]
    candidates = named or [column for column in others if column > x_index] or others
    if len(candidates) > 1:
        warn(
            f"{layout.name} has {len(layout.numeric)} columns of numbers: "
            f"the table is {layout.describe(x_index)} and {layout.describe(candidates[0])}"
        )
    return candidates[0]


def _y_column(layout: TextLayout, index: int) -> tuple[Column, Heading]:
    """A unit in the cells goes before the heading's."""
    label = layout.labels[index]
    heading, factor = read_heading(label), factor_in(label)
    if words := other_convention(label):
        raise SpecError(
            f"{layout.name} says {words!r} in {layout.describe(index)}: "
            "convert the values to a one-sided density per Hz, or to its dB"
        )
    if factor:
        warn(f"{layout.name}: the values of {layout.describe(index)} are multiplied by 1e{factor}")
    if heading.exponent > 0 and label.isupper():
        warn(f"{layout.name}: {layout.describe(index)} is in capitals, and its prefix is read as written")
    column = Column(layout, index, scale=float(f"1e{heading.exponent + factor}"))
    if not column.unit:
        return column, heading
    in_cells = read_heading(f"({column.unit})")
    if in_cells.exponent:  # ppb and its like, which are no prefix
        column = Column(layout, index, sizes={column.unit: Decimal(10) ** in_cells.exponent})
    return column, in_cells if in_cells.kind or not heading.kind else heading._replace(unit=in_cells.unit)


def _check_titles(layout: TextLayout, x: Column) -> None:
    """A damaged first row, or a unit that is not above its column, would else be passed over in silence."""
    for number, text in layout.doubtful_titles()[:1]:
        warn(f"{layout.name}, line {number}: {text!r:.60} is taken for a title, not for a row")
    if _unit_of(layout, x.index):
        return
    for number, text in layout.titles:
        if unit := re.search(r"(?:[(\[]|\bin |[:=] ?)([kKMG]Hz|mHz|ms|min(?:utes)?|hours|days)\b", text):
            warn(
                f"{layout.name}, line {number} speaks of {unit[1]}, but {layout.describe(x.index)} is read "
                f"in {x.unit}: its unit belongs in its heading, as in `x ({unit[1]})`"
            )
