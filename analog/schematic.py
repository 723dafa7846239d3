"""A circuit as a drawing. Every element is placed by its coordinates, in schemdraw's units."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise

import schemdraw
from matplotlib.figure import Figure
from schemdraw import elements
from schemdraw.util import Point

from flickergen.analog.circuit import Circuit, Place
from flickergen.analog.parts import Part
from flickergen.analog.spice import stage_ends
from flickergen.analog.wiring import Network, OpAmpStage

_PART = 2.6  # a part's length, leads included; wider than its label
_ROW = 1.9  # from one row of parts to the next, with room for a label
_LEAD = 0.7
_LINE_WIDTH = 34.0  # a stage that would end further right begins a new line
_STAGE_WIDTH = 6.0  # about what a stage takes besides its networks
_LINE_GAP = 3.0
_INCHES_PER_UNIT = 0.45
_LETTERS_PER_UNIT = 4.5  # of the title


def _xy(x: float, y: float) -> Point:
    return Point((x, y))


def _length(place: Place) -> float:
    return _PART * len(place.parts) if place.in_series else _PART + _LEAD


def _height(branch: list[Place]) -> int:
    """In rows."""
    return 1 if all(place.in_series for place in branch) else 2


def _unpaired(branch: list[Place]) -> list[list[Place]]:
    is_lone_pair = len(branch) == 1 and not branch[0].in_series
    return [[Place((part,))] for part in branch[0].parts] if is_lone_pair else [branch]


class Sheet:
    """`drawing` holds the circuit, with its stages from left to right in lines."""

    def __init__(self, circuit: Circuit) -> None:
        self.drawing = schemdraw.Drawing(show=False, fontsize=11, lw=1.4)
        self._places = circuit.places
        stages, ends = circuit.wiring.stages, stage_ends(circuit)
        draw = {"inverting": self._inverting, "buffered": self._buffered, "feedback": self._feedback}
        for line in self._lines(stages):
            here = _xy(0, 0)
            if line[0]:
                rows = max(self._rows(arm) for i in line for arm in (stages[i].first, stages[i].second))
                here = _xy(0, self.drawing.get_bbox().ymin - _LINE_GAP - rows * _ROW)
            self.drawing.add(elements.Dot(open=True).at(here).label(ends[line[0]], "left"))
            for i in line:
                here = draw[stages[i].kind](
                    stages[i], circuit.opamps[i], self._wire(here, here + _xy(_LEAD, 0))
                )
            here = self._wire(here, here + _xy(_LEAD, 0))
            self.drawing.add(elements.Dot(open=True).at(here).label(ends[line[-1] + 1], "right"))

    def _lines(self, stages: Sequence[OpAmpStage]) -> list[list[int]]:
        """The stages of each line of the drawing."""
        lines: list[list[int]] = []
        used = _LINE_WIDTH
        for i, stage in enumerate(stages):
            width = (
                _STAGE_WIDTH
                + self._width(stage.first)
                + self._width(stage.second) * (stage.kind == "inverting")
            )
            if used + width > _LINE_WIDTH:
                lines.append([])
                used = 0
            lines[-1].append(i)
            used += width
        return lines

    def _groups(self, network: Network) -> list[list[list[Place]]]:
        """Groups in series, each of branches in parallel, each of places in series."""
        cells = [[self._places[part] for part in cell] for cell in network.cells]
        groups = [[[place] for place in cell] for cell in cells] if network.in_series else [cells[::-1]]
        # A parallel pair that is a whole branch is drawn as two branches.
        return [[split for branch in group for split in _unpaired(branch)] for group in groups]

    def _width(self, network: Network) -> float:
        return sum(max(sum(map(_length, branch)) for branch in group) for group in self._groups(network))

    def _rows(self, network: Network) -> int:
        return max(sum(map(_height, group)) for group in self._groups(network))

    def _inverting(self, stage: OpAmpStage, name: str, start: Point) -> Point:
        end = self._network(stage.first, start)
        junction = self._dot(self._wire(end, end + _xy(_LEAD, 0)))
        _, plus, out = self._opamp(name, self._wire(junction, junction + _xy(_LEAD, 0)), plus_on_top=False)
        self._ground(self._wire(plus, plus - _xy(_LEAD, 0), plus - _xy(_LEAD, _LEAD)))
        corner = junction + _xy(0, _ROW)
        end = self._network(stage.second, self._wire(junction, corner, corner + _xy(_LEAD, 0)))
        right = max(end.x, out.x) + _LEAD
        self._wire(end, _xy(right, end.y), _xy(right, out.y))
        return self._dot(self._wire(out, _xy(right, out.y)))

    def _buffered(self, stage: OpAmpStage, name: str, start: Point) -> Point:
        end = self._network(stage.first, start)
        if not self._places[stage.second.parts[0]].in_series:  # room for a parallel pair
            end = self._wire(end, end + _xy(_PART, 0))
        junction = self._dot(end)
        self._shunt(stage.second, junction)
        minus, _, out = self._opamp(
            name, self._wire(junction, junction + _xy(2 * _LEAD, 0)), plus_on_top=True
        )
        left, right, low = minus.x - _LEAD, out.x + _LEAD, minus.y - 2 * _LEAD
        self._wire(minus, *map(Point, ((left, minus.y), (left, low), (right, low), (right, out.y))))
        return self._dot(self._wire(out, _xy(right, out.y)))

    def _feedback(self, stage: OpAmpStage, name: str, start: Point) -> Point:
        beside = _PART * (not self._places[stage.second.parts[0]].in_series)  # room for a parallel pair
        drop = (0.2 + self._rows(stage.first)) * _ROW
        minus, _, out = self._opamp(name, self._wire(start, start + _xy(_PART + beside, 0)), plus_on_top=True)
        junction = self._dot(self._wire(minus, minus - _xy(_LEAD, 0), minus - _xy(_LEAD, drop)))
        self._shunt(stage.second, junction)
        end = self._network(stage.first, self._wire(junction, junction + _xy(_LEAD, 0)))
        right = max(end.x, out.x) + _LEAD
        self._wire(end, _xy(right, end.y), _xy(right, out.y))
        return self._dot(self._wire(out, _xy(right, out.y)))

    def _network(self, network: Network, start: Point) -> Point:
        """Draw to the right of `start` and upwards, and give the other terminal."""
        for number, group in enumerate(self._groups(network)):
            start = self._parallel(group, self._wire(start, start + _xy(_LEAD, 0)) if number else start)
        return start

    def _parallel(self, branches: list[list[Place]], start: Point) -> Point:
        width = max(sum(map(_length, branch)) for branch in branches)
        lefts = [start + _xy(0, _ROW * sum(map(_height, branches[:row]))) for row in range(len(branches))]
        for left, branch in zip(lefts, branches, strict=True):
            stretch = width / sum(map(_length, branch))
            for place in branch:
                left = self._place(place, left, _xy(stretch * _length(place), 0), aside=_xy(0, _ROW))
        for rail in (lefts, [left + _xy(width, 0) for left in lefts]):
            self._wire(*rail)
            for point in rail[:-1]:
                self._dot(point)
        return start + _xy(width, 0)

    def _shunt(self, network: Network, start: Point) -> None:
        places = [self._places[part] for part in network.cells[0]]
        if len(places[0].parts) == 2:  # the pair's second label must clear the op-amp's wires
            start = self._wire(start, start - _xy(0, _LEAD))
        for place in places:
            start = self._place(place, start, _xy(0, -0.85 * _length(place)), aside=_xy(-_PART, 0))
        self._ground(start)

    def _place(self, place: Place, start: Point, span: Point, aside: Point) -> Point:
        """Draw one part or a pair along `span`. The second of a parallel pair lies `aside`."""
        end = start + span
        if place.in_series:
            points = [start + span * (i / len(place.parts)) for i in range(len(place.parts))]
            for part, (a, b) in zip(place.parts, pairwise([*points, end]), strict=True):
                self._part(part, a, b)
            return end
        lead = span * (_LEAD / 2 / _length(place))
        a, b = self._dot(self._wire(start, start + lead)), self._dot(self._wire(end, end - lead))
        self._part(place.parts[0], a, b)
        self._part(place.parts[1], self._wire(a, a + aside), self._wire(b, b + aside))
        return end

    def _part(self, part: Part, start: Point, end: Point) -> None:
        symbol = elements.Resistor() if part.ref[0] == "R" else elements.Capacitor()
        self.drawing.add(symbol.endpoints(start, end).label(f"{part.ref}\n{part.label}", "top", ofst=0.15))

    def _opamp(self, name: str, top_input: Point, plus_on_top: bool) -> tuple[Point, Point, Point]:
        """The inverting input, the other input and the output."""
        symbol = elements.Opamp().right().at(top_input).label(name, "center", ofst=(-0.05, 0))
        placed = self.drawing.add(symbol.flip().anchor("in2") if plus_on_top else symbol.anchor("in1"))
        return placed.absanchors["in1"], placed.absanchors["in2"], placed.absanchors["out"]

    def _wire(self, *points: Point) -> Point:
        for start, end in pairwise(points):
            self.drawing.add(elements.Line().endpoints(start, end))
        return points[-1]

    def _dot(self, point: Point) -> Point:
        self.drawing.add(elements.Dot(radius=0.06).at(point))
        return point

    def _ground(self, point: Point) -> None:
        self.drawing.add(elements.Ground().right().at(point))


def draw_schematic(figure: Figure, circuit: Circuit) -> None:
    drawing = Sheet(circuit).drawing
    box = drawing.get_bbox()
    middle, half = (box.xmin + box.xmax) / 2, max((box.xmax - box.xmin) / 2 + 1, 8)
    title = textwrap.wrap(circuit.title, round(2 * half * _LETTERS_PER_UNIT))
    low, high = box.ymin - 0.5, box.ymax + 1 + 0.5 * len(title)
    figure.set_size_inches(2 * half * _INCHES_PER_UNIT, (high - low) * _INCHES_PER_UNIT)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    drawing.draw(canvas=axes, show=False)
    axes.text(middle, high - 0.3, "\n".join(title), ha="center", va="top", fontsize=12)
    axes.set(xlim=(middle - half, middle + half), ylim=(low, high), aspect="equal")
    axes.set_axis_off()
