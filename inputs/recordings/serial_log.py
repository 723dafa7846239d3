"""The lines of a serial port's log, which may start and stop in the middle of one, or share a sample."""

import itertools
import statistics
from collections import Counter, deque
from collections.abc import Iterable, Iterator

from flickergen.design.errors import warn
from flickergen.inputs.recordings.header import stated_rate
from flickergen.inputs.text import cells, dialect
from flickergen.inputs.text.decoding import Line
from flickergen.inputs.text.layout import TextLayout

_NEIGHBOURS = 200
_FEWEST_NEIGHBOURS = 16
_OUTLIER = 5  # times the largest change among the neighbours


def cycle_of(head: list[Line]) -> tuple[str, ...]:
    """The names, if a sample's `name:value` cells come in turn on lines of their own."""
    names = [dialect.names_in(dialect.without_arrival(text)) for _, text in head[-_NEIGHBOURS:]]
    usual = Counter(filter(None, names)).most_common()
    in_turn = [line_names for line_names, count in usual if count > max(2, usual[0][1] - 3)]
    if len(in_turn) < 2 or sum(line_names in in_turn for line_names in names) < 0.9 * len(names):
        return ()
    everywhere = (dialect.names_in(dialect.without_arrival(text)) for _, text in head)
    return tuple(dict.fromkeys(line_names[0] for line_names in everywhere if line_names in in_turn))


def joined(lines: Iterable[Line], cycle: tuple[str, ...]) -> Iterator[Line]:
    """One line for each turn of the cycle."""
    number, texts = 0, list[str]()
    for line in lines:
        bare = dialect.without_arrival(line[1])
        name = "".join(dialect.names_in(bare)[:1])
        if texts and name not in cycle[1:]:
            yield number, "\t".join(texts)
            texts = []
        if name in cycle:
            number, texts = (number, [*texts, bare]) if texts else (line[0], [line[1]])
        else:
            yield line
    if texts:
        yield number, "\t".join(texts)


def without_cut_ends(layout: TextLayout, lines: Iterable[Line], ends_whole: bool) -> Iterator[Line]:
    """`ends_whole` is whether a line break ends the file."""
    layout.warn_of_doubtful_titles([line for line in layout.doubtful_titles() if not stated_rate([line[1]])])
    rows = itertools.dropwhile(lambda line: line[0] < layout.first_line, lines)
    first = list(itertools.islice(rows, _NEIGHBOURS))
    has_heading = any(layout.labels) and not layout.dialect.names
    if first and not has_heading and _is_cut(layout, first, 0, may_be_in_a_cell=True):
        _warn(layout, first.pop(0), "start")
    recent = deque(first[:1], _NEIGHBOURS)
    for line in itertools.chain(first[1:], rows):
        yield recent[-1]
        recent.append(line)
    if recent and _is_cut(layout, list(reversed(recent)), -1, may_be_in_a_cell=not ends_whole):
        _warn(layout, recent[-1], "end")
    elif recent:
        yield recent[-1]


def _warn(layout: TextLayout, line: Line, side: str) -> None:
    warn(f"{layout.name}, line {line[0]}: {line[1]!r:.60} seems cut off at its {side}, and is left out")


def _is_cut(layout: TextLayout, lines: list[Line], edge: int, may_be_in_a_cell: bool) -> bool:
    """Whether the first of `lines` lacks cells, or part of the cell at `edge`, by those that follow."""
    row, *others = (layout.dialect.cells(text) for _, text in lines)
    others = [other for other in others if len(other) == layout.width and layout.is_row(other)]
    if (
        len(others) < _FEWEST_NEIGHBOURS
        or not row
        or (edge == -1 and not layout.is_row(row) and len(row) > 1)
    ):
        return False
    if len(row) < layout.width:
        is_empty_cell = not may_be_in_a_cell and lines[0][1].endswith(layout.dialect.separator)
        return layout.is_row(row) and len(row) <= layout.numeric[-1] and not is_empty_cell
    column = edge % layout.width
    if not may_be_in_a_cell or column not in layout.numeric + layout.stamps or cells.is_missing(row[column]):
        return False
    length, lengths = len(row[column].lstrip("+-")), [len(other[column].lstrip("+-")) for other in others]
    if length >= statistics.median(lengths):
        return False
    if column in layout.stamps:  # some programs write a whole second with no fraction
        whole, *wholes = (len(other[column].partition(".")[0]) for other in [row, *others])
        return whole < min(wholes)
    mark = layout.mark(column)
    value, *values = (cells.number(other[column], mark) for other in [row, *others])
    if value is None or (edge == -1 and length < min(lengths)):
        return edge == -1
    usual = [number for number in values if number is not None] or [value]
    return abs(value - usual[0]) > _OUTLIER * max(
        (abs(b - a) for a, b in itertools.pairwise(usual)), default=0
    )
