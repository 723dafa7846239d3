"""Which of a table's columns is which."""

import itertools
import re
from typing import NamedTuple

from flickergen.design.errors import SpecError, advise, arg, warn
from flickergen.design.units import EXPONENTS
from flickergen.inputs.tables.table_heading import read_heading
from flickergen.inputs.tables.traces import Trace, choose_trace
from flickergen.inputs.text import cells, labels
from flickergen.inputs.text.layout import TextLayout
from flickergen.inputs.text.naming import find_column
from flickergen.inputs.unit_grammar import is_unit, size_in, slope_ratio

FREQUENCY_WORDS = r"f|freq\w*|fréq\w*|offset|[kmg]?hz"
TIME_WORDS = r"tau|τ|period\w*|averaging|integration|gate"
_COUNT_WORDS = r"n|no|nr|index|idx|bin|point|band|af|m|alpha"
_BOUND_WORDS = r"min\w*|max\w*|low\w*|high\w*|upper|lo|hi|err\w*|uncert\w*|tol\w*|limits?"
_END_WORDS = r"to|end|stop|upper|high\w*|hi|max\w*|bis"
_START_WORDS = r"from|start|begin|low\w*|lo|min\w*|von"
_MOST_LISTED = 4


class TableRequest(NamedTuple):
    """What is wanted of a file."""

    x_unit: str
    """`Hz` or `s`."""
    kinds: tuple[str, ...]
    """Of the values that would suit, as a Heading has them."""
    column: str | None = None
    trace: str | None = None


class TableColumns(NamedTuple):
    """Counted from 0."""

    x: int
    y: int
    end: int | None
    """Where x starts a range, and another column ends it."""
    slope: int | None


def choose_columns(layout: TextLayout, request: TableRequest) -> TableColumns:
    """The request's trace is one of several side by side."""
    x_unit, wanted = request.x_unit, request.column
    x = _x_column(layout, x_unit)
    axes = [
        column for column in layout.numeric if column == x or _repeats_the_axis(layout, column, x, x_unit)
    ]
    end = x + 1 if _ends_a_range(layout, x) else None
    others = sorted((column for column in layout.numeric if column not in (*axes, end)), key=lambda c: c < x)
    slopes = [column for column in others if _holds_slopes(layout, column)] if len(others) > 1 else []
    others = [column for column in others if column not in slopes] or others
    if request.trace is not None:
        values = [column for column in others if _could_hold_values(layout, column, x, x_unit)] or others
        traces = [
            Trace(layout.labels[column], number=_trace_number(layout.labels[column])) for column in values
        ]
        others = (
            others
            if wanted and request.trace == "1"
            else [values[choose_trace(layout.name, traces, request.trace, request.kinds)]]
        )
    if wanted is None:
        y = _y_column(layout, others, x, x_unit)
    elif (y := find_column(layout, arg.column, wanted, layout.numeric)) not in others:
        raise SpecError(
            f"{arg.column} picks the values, and {layout.describe(y)} of {layout.name} holds none: "
            f"give {advise(column=others[0] + 1)}"
        )
    slopes = [column for column in slopes if column != y and not _holds_notes(layout, column)]
    own_x = max((axis for axis in axes if axis < y), default=x)
    return TableColumns(own_x, y, end, min(slopes, key=lambda column: (column < y, column), default=None))


def _repeats_the_axis(layout: TextLayout, column: int, x: int, x_unit: str) -> bool:
    """Traces side by side may each have their own frequencies, as ngspice's `wrdata` writes them."""
    if not x + 1 < column < layout.numeric[-1]:
        return False
    is_alike = re.sub(r"\d", "", layout.labels[column]) == re.sub(r"\d", "", layout.labels[x])
    return layout.sample(column) == layout.sample(x) or (is_alike and _is_named_for(layout, column, x_unit))


def _trace_number(label: str) -> int | None:
    match = re.search(r"(?i)\btrace\W?(\d{1,6})", label)
    return int(match[1]) if match else None


def _holds_notes(layout: TextLayout, column: int) -> bool:
    """A remark such as `flat` reads as a slope, but the others in its column do not."""
    filled = [cell for cell in layout.sample(column) if not cells.is_missing(cell) and cell not in "–—"]
    words, label = sum(not cells.is_number(cell) for cell in filled), layout.labels[column]
    if not words or labels.has_word("slope", label) or slope_ratio(labels.unit_in(label) or ""):
        return False
    return 2 * words >= len(filled) or labels.has_word(
        r"notes?|comments?|remarks?|description|segment|region", label
    )


def unit_of_cell(cell: str) -> str:
    """The unit after a number, or the unit that is all of a cell. A bare prefix is none."""
    found = cells.parts_by_either_mark(cell)
    if found is None:
        return cell if is_unit(cell) else ""
    return "" if found[1] in EXPONENTS else found[1]


def unit_of(layout: TextLayout, column: int) -> str | None:
    """The heading's, or else that of the cells."""
    in_cells = filter(None, map(unit_of_cell, layout.sample(column)[:100]))
    return labels.unit_in(layout.labels[column]) or next(in_cells, None)


def _holds_slopes(layout: TextLayout, column: int) -> bool:
    sample = [cell for cell in layout.sample(column)[:100] if cells.is_number(cell)]
    in_cells = all(slope_ratio(unit_of_cell(cell)) for cell in sample)
    return in_cells or bool(slope_ratio(labels.unit_in(layout.labels[column]) or ""))


def _is_named_for(layout: TextLayout, column: int, unit: str) -> bool:
    label, heading = layout.labels[column], read_heading(layout.labels[column])
    is_named = labels.has_word(FREQUENCY_WORDS if unit == "Hz" else TIME_WORDS, label)
    # A column called Min is not in minutes.
    has_the_unit = size_in(unit_of(layout, column), unit) and not label.lower().startswith("min")
    return bool((is_named or has_the_unit) and not heading.kind and not heading.in_db)


def _x_column(layout: TextLayout, x_unit: str) -> int:
    """The first column that is named for it, or else the first that does not only count the rows."""
    named = [c for unit in (x_unit, "Hz", "s") for c in layout.numeric if _is_named_for(layout, c, unit)]
    if centres := [
        column for column in named if labels.has_word(r"cent(er|re)|mid\w*", layout.labels[column])
    ]:
        return centres[0]
    first = layout.numeric[0]
    if named and labels.has_word(_START_WORDS, layout.labels[first]) and _ends_a_range(layout, first):
        return first
    sample = [cells.number(cell, ".") for cell in layout.sample(first)]
    counts = len(sample) > 2 and all(a is not None and b == a + 1 for a, b in itertools.pairwise(sample))
    # A band's number has a heading. Without one, steps of 1 Hz are as likely.
    is_index = len(layout.numeric) > 2 and (
        labels.has_word(_COUNT_WORDS, layout.labels[first])
        or (counts and any(layout.labels) and not layout.labels[first])
    )
    return [*named, layout.numeric[is_index]][0]


def _ends_a_range(layout: TextLayout, x: int) -> bool:
    """As in `From (Hz), To (Hz)` or `f1, f2`, but not in `Offset, Max`."""
    if x + 1 not in layout.numeric or len(layout.numeric) < 3:
        return False
    start, end = layout.labels[x], layout.labels[x + 1]
    is_numbered = "1" in start and start.replace("1", "2") == end
    return is_numbered or (labels.has_word(_START_WORDS, start) and labels.has_word(_END_WORDS, end))


def _y_column(layout: TextLayout, others: list[int], x: int, x_unit: str) -> int:
    """The first column whose heading says that it holds such values, or else the one after x."""
    typical = [c for c in others if not labels.has_word(_BOUND_WORDS, layout.labels[c])] or others
    kinds = ("adev", "avar") if x_unit == "s" else ("psd", "asd", "db", "bands", "dbc")
    named = [column for column in typical if read_heading(layout.labels[column]).kind in kinds]
    outputs = [
        column for column in named if re.match(r"(?i)onoise.spectrum|.\(onoise", layout.labels[column])
    ]
    uncounted = [column for column in typical if not _counts_points(layout, column, x_unit)]
    chosen = (outputs or named or uncounted or typical)[0]
    bounds = [f"{end} {layout.labels[chosen]}" for end in ("Min", "Max")]
    if set(bounds) <= set(layout.labels):  # they are its confidence interval
        others = [column for column in others if layout.labels[column] not in bounds]
    if rivals := [c for c in others if c != chosen and _could_hold_values(layout, c, x, x_unit)]:
        listed = layout.describe_some(rivals, _MOST_LISTED)
        warn(
            f"{layout.name} has {len(rivals) + 1} columns of values: this is {layout.describe(chosen)}, and "
            f"not {listed}\n{advise(column=chosen + 1)} or {advise(column=rivals[0] + 1)} settles it"
        )
    return chosen


def _counts_points(layout: TextLayout, column: int, x_unit: str) -> bool:
    """Beside a deviation, programs write how many differences it comes from, with or without a heading."""
    label, own = layout.labels[column], layout.sample(column)
    if label:
        return label == "#" or label.lower() in _COUNT_WORDS.split("|")
    is_beside_tiny_values = any("e-" in cell.lower() for cell in layout.sample(column + 1)[:1])
    return x_unit == "s" and is_beside_tiny_values and all(cell.isdecimal() for cell in own)


def _could_hold_values(layout: TextLayout, column: int, x: int, x_unit: str) -> bool:
    label = layout.labels[column]
    if read_heading(label).kind or read_heading(label).in_db:
        return True
    is_a_count = _counts_points(layout, column, x_unit) or (column < x and not label)
    return not (
        is_a_count
        or labels.has_word("slope", label)
        or (column < x and _is_named_for(layout, column, x_unit))
    )
