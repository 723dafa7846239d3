"""A circuit as a SPICE subcircuit."""

import numpy as np

from flickergen.analog.circuit import Circuit, Place
from flickergen.analog.wiring import Network, OpAmp
from flickergen.design.units import significant

_SIEMENS = 1e-6  # small, so that a simulator's default resistance in an inductor does not matter


def netlist(circuit: Circuit) -> str:
    """`.subckt flickergen_filter in out`, followed by the op-amp that it uses. Ground is node 0."""
    nodes: dict[int, tuple[str, str]] = {}
    opamps = []
    ends = stage_ends(circuit)
    for i, (stage, name) in enumerate(zip(circuit.wiring.stages, circuit.opamps, strict=True)):
        source, junction, out = ends[i], f"j{i + 1}", ends[i + 1]
        start, end, plus, minus = {
            "inverting": (source, out, "0", junction),
            "buffered": (source, "0", junction, out),
            "feedback": (out, "0", source, junction),
        }[stage.kind]
        first = (junction, start) if stage.kind == "feedback" else (start, junction)  # as it is drawn
        nodes |= _nodes(stage.first, *first) | _nodes(stage.second, junction, end)
        opamps.append(f"X{name} {plus} {minus} {out} flickergen_opamp")
    lines = [
        f"* flickergen {circuit.title.replace('±', '+/-').replace('µ', 'u')}",
        ".subckt flickergen_filter in out",
        *(line for i, place in enumerate(circuit.places) for line in _part_lines(place, *nodes[i])),
        *opamps,
        ".ends flickergen_filter",
        "",
        ".subckt flickergen_opamp plus minus out",
        *_opamp(circuit.spec.opamp),
        ".ends flickergen_opamp",
    ]
    return "\n".join(lines) + "\n"


def _part_lines(place: Place, start: str, end: str) -> list[str]:
    ends = [(start, end)] * len(place.parts)
    if place.in_series and len(place.parts) == 2:
        middle = f"m{place.parts[0].ref[1:-1]}"
        ends = [(start, middle), (middle, end)]
    return [f"{part.ref} {a} {b} {part.value!r}" for part, (a, b) in zip(place.parts, ends, strict=True)]


def stage_ends(circuit: Circuit) -> list[str]:
    """The nodes before, between and after the stages."""
    return ["in", *(f"out{i}" for i in range(1, len(circuit.opamps))), "out"]


def _nodes(network: Network, start: str, end: str) -> dict[int, tuple[str, str]]:
    """The two nodes of each part. An inner node is named for the resistor before it."""
    nodes: dict[int, tuple[str, str]] = {}
    for cell in network.cells:
        inner = f"n{cell[0] + 1}"
        if network.in_series:
            after = end if cell == network.cells[-1] else inner
            nodes |= dict.fromkeys(cell, (start, after))
            start = after
        elif len(cell) == 2:
            nodes |= {cell[0]: (start, inner), cell[1]: (inner, end)}
        else:
            nodes[cell[0]] = (start, end)
    return nodes


def _opamp(opamp: OpAmp) -> list[str]:
    """Sources in series that give out = (plus - minus) + out - out / k, so that out = k (plus - minus).

    One source with a huge gain would lose its digits in the simulator's matrix, and this form has an exact
    ideal case. An inductor makes the pole, so that every R and C in the file is a part to buy.
    """
    inverse_a = float(opamp.inverse_gain(np.array(0.0)).real)
    gain = "infinite" if opamp.gain_db is None else f"{opamp.gain_db:g} dB"
    gbw = "infinite" if opamp.gbw_hz is None else f"{significant(opamp.gbw_hz)} Hz"
    lines = [
        f"* V(plus, minus) = V(out) * (1 / A + j f / GBW), with A {gain} and GBW {gbw}",
        "E1 out a plus minus 1",
        f"E2 a {0 if opamp.gbw_hz is None else 'b'} out 0 {1 - inverse_a!r}",
    ]
    if opamp.gbw_hz is not None:
        henries = 1 / (_SIEMENS * 2 * np.pi * opamp.gbw_hz)
        lines += [f"G1 0 c out 0 {_SIEMENS}", f"L1 c 0 {henries:.12g}", "E3 b 0 c 0 -1"]
    return lines
