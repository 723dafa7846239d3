"""Amaranth's own netlist of a design with one clock, written as C++.

CXXRTL does the same from Verilog, and so `verify` uses that. But it is part of Yosys, which YoWASP compiles
for over a minute of processor time when it is first used, and a simulated board should not wait for that.

Each cell becomes a variable, `c` and its index, whose bits above the cell's width may hold anything. A value
of up to 64 bits is a `uint64_t`, and a longer one a `Wide` of wide.h, which has the same operators.
"""

from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import batched

from amaranth import Elaboratable, Fragment, Signal
from amaranth.hdl import _ir, _nir  # private, but fixed within the pinned minor version

_WORD = 64
_ZERO, _ONE = _nir.Net.from_const(0), _nir.Net.from_const(1)
_REGISTERS = (_nir.FlipFlop, _nir.SyncReadPort)
_NOT_LOGIC = (*_REGISTERS, _nir.Top, _nir.Memory, _nir.SyncWritePort)

type Nets = Sequence[_nir.Net]


def as_cpp(top: Elaboratable, ports: Sequence[Signal]) -> str:
    """The struct `Design`, with a member for each port. The inputs may have 62 bits in all.

    Its `step(edge)` sets the outputs from the inputs and registers. With `edge`, the registers then change.
    """
    netlist = _ir.build_netlist(Fragment.get(top, None), ports)
    inputs, outputs, cells = netlist.top.ports_i, netlist.top.ports_o, netlist.cells
    _require_one_clock(cells)
    registers = [index for index, cell in enumerate(cells) if isinstance(cell, _REGISTERS)]
    packed_inputs = " | ".join(f"{name} << {start}" for name, (start, _) in inputs.items())
    lines = [
        '#include "wide.h"',
        "struct Design {",
        *(f"uint64_t {name} = 0;" for name in inputs),
        *(f"{_type(len(nets))} {name};" for name, nets in outputs.items()),
        *(line for index, cell in enumerate(cells) for line in _state(index, cell)),
        "void step(bool edge) {",
        f"const uint64_t c0 = {packed_inputs};",
        *(f"const auto c{index} = r{index};" for index in registers),
        *(line for index in _logic_in_order(cells) for line in _logic(index, cells[index])),
        *(f"{name} = {_value(nets)};" for name, nets in outputs.items()),
        "if (!edge) return;",
        *(line for index in registers for line in _update(index, cells)),
        *(_write(cell) for cell in cells if isinstance(cell, _nir.SyncWritePort)),
        "}",
        "};",
    ]
    return "\n".join(lines) + "\n"


def _require_one_clock(cells: Sequence[_nir.Cell]) -> None:
    clocked = [cell for cell in cells if isinstance(cell, (*_REGISTERS, _nir.SyncWritePort))]
    if len({cell.clk for cell in clocked}) > 1 or any(
        cell.clk_edge != "pos" or getattr(cell, "arst", _ZERO) != _ZERO for cell in clocked
    ):
        raise NotImplementedError("every register must act on the rising edge of one clock, and on no other")


def _logic_in_order(cells: Sequence[_nir.Cell]) -> Iterator[int]:
    """Each cell after those that it reads."""
    logic = {index: cell for index, cell in enumerate(cells) if not isinstance(cell, _NOT_LOGIC)}
    sources = {
        index: sorted({net.cell for net in cell.input_nets() if net.is_cell and net.cell in logic})
        for index, cell in logic.items()
    }
    return TopologicalSorter(sources).static_order()


# Registers and memories


def _state(index: int, cell: _nir.Cell) -> Iterator[str]:
    match cell:
        case _nir.FlipFlop():
            yield f"{_type(len(cell.data))} r{index} = {_constant(cell.init, len(cell.data))};"
        case _nir.SyncReadPort():
            yield f"{_type(cell.width)} r{index} = {{}};"
        case _nir.Memory():
            rows = ", ".join(_constant(row, cell.width) for row in cell.init) if any(cell.init) else ""
            yield f"{_type(cell.width)} m{index}[{1 << (cell.depth - 1).bit_length()}] = {{{rows}}};"


def _update(index: int, cells: Sequence[_nir.Cell]) -> Iterator[str]:
    cell, register = cells[index], f"r{index}"
    if isinstance(cell, _nir.FlipFlop):
        yield f"{register} = {_value(cell.data)};"
        return
    enabled = _word([cell.en])
    yield f"if ({enabled}) {register} = {_row(cell)};"
    for port in (cells[each] for each in cell.transparent_for):
        yield f"if ({enabled} && {_word(port.addr)} == {_word(cell.addr)}) {_write(port, register)}"


def _write(port: _nir.SyncWritePort, target: str | None = None) -> str:
    target, enabled = target or _row(port), _value(port.en)
    return f"{target} = ({target} & ~{enabled}) | ({_value(port.data)} & {enabled});"


def _row(port: _nir.Cell) -> str:
    return f"m{port.memory}[{_word(port.addr)}]"


# Logic


def _logic(index: int, cell: _nir.Cell) -> Iterator[str]:
    name = f"c{index}"
    if not isinstance(cell, _nir.AssignmentList):
        yield f"const auto {name} = {_expression(cell)};"
        return
    width = len(cell.default)
    yield f"auto {name} = {_value(cell.default)};"
    for each in cell.assignments:
        placed = _value([*[_ZERO] * each.start, *each.value, *[_ZERO] * width][:width])
        if each.start or len(each.value) < width:
            placed += f" | ({name} & {_constant(~(_ones(len(each.value)) << each.start), width)})"
        yield f"if ({_word([each.cond])}) {name} = {placed};"


def _expression(cell: _nir.Cell) -> str:
    match cell:
        case _nir.Operator():
            return _operation(cell.operator, *cell.inputs)
        case _nir.Part():
            above = cell.value[-1] if cell.value_signed else _ZERO
            nets = [*cell.value, *[above] * (cell.width - len(cell.value))]
            return _shifted_right(nets, f"{_word(cell.offset)} * {cell.stride}", above)
        case _nir.Matches():
            return " || ".join(_matches(cell.value, pattern) for pattern in cell.patterns) or "false"
        case _nir.PriorityMatch():
            cases, none = _value(cell.inputs), _constant(0, len(cell.inputs))
            return f"{_word([cell.en])} ? {cases} & -{cases} : {none}"
        case _nir.AsyncReadPort():
            return _row(cell)
    raise NotImplementedError(f"a cell of the kind {type(cell).__name__}")


def _operation(operator: str, *inputs: Nets) -> str:
    values, width = [_value(nets) for nets in inputs], len(inputs[0])
    match operator, values:
        case "~" | "-", [a]:
            return f"{operator}{a}"
        case "b" | "r|", [a]:
            return f"{a} != {_constant(0, width)}"
        case "r&", [a]:
            return f"{a} == {_constant(-1, width)}"
        case "r^", [a]:
            return f"parity({a})"
        case "m", [select, a, b]:
            return f"{select} ? {a} : {b}"
        case "+" | "-" | "*" | "&" | "|" | "^" | "==" | "!=" | "u<" | "u>" | "u<=" | "u>=", [a, b]:
            return f"{a} {operator.removeprefix('u')} {b}"
        case "s<" | "s>" | "s<=" | "s>=", [a, b]:
            sign = _constant(1 << width - 1, width)
            return f"({a} ^ {sign}) {operator.removeprefix('s')} ({b} ^ {sign})"
        case "<<", [a, places]:
            return f"shift_left({a}, {places})"
        case "u>>" | "s>>", [_, places]:
            return _shifted_right(inputs[0], places, inputs[0][-1] if operator == "s>>" else _ZERO)
    raise NotImplementedError(f"the operator {operator}")


def _shifted_right(nets: Nets, places: str, above: _nir.Net) -> str:
    """above: the bit that is shifted in."""
    fill = _value([above] * len(nets))
    return f"shift_right({_value(nets)} ^ {fill}, {places}) ^ {fill}"


def _matches(nets: Nets, pattern: str) -> str:
    """A pattern has its highest bit first, and - for a bit that does not matter."""
    cared = [net if wanted != "-" else _ZERO for net, wanted in zip(nets, pattern[::-1], strict=True)]
    return f"{_value(cared)} == {_constant(int('0' + pattern.replace('-', '0'), 2), len(nets))}"


# Values


def _type(width: int) -> str:
    return "uint64_t" if width <= _WORD else f"Wide<{-(-width // _WORD)}>"


def _ones(width: int) -> int:
    return (1 << width) - 1


def _constant(number: int, width: int) -> str:
    return _value([_ONE if number >> bit & 1 else _ZERO for bit in range(width)])


def _value(nets: Nets) -> str:
    """With zeros above its width."""
    if len(nets) <= _WORD:
        return _word(nets)
    words = ", ".join(_word(word) for word in batched(nets, _WORD, strict=False))
    return f"{_type(len(nets))}{{{{{words}}}}}"


def _word(nets: Nets) -> str:
    """Takes a run of neighbouring bits of one cell, or of one bit repeated, at a time."""
    terms = [f"{sum(1 << place for place, net in enumerate(nets) if net == _ONE):#x}ull"]
    place = 0
    while place < len(nets):
        if (net := nets[place]).is_const:
            place += 1
            continue
        word, bit = divmod(net.bit, _WORD)
        source = f"word(c{net.cell}, {word}) >> {bit}"
        if (length := _run(nets[place:], step=0)) > 1:
            source = f"-({source} & 1)"
        else:
            length = min(_run(nets[place:], step=1), _WORD - bit)
        terms.append(f"({source} & {_ones(length):#x}ull) << {place}")
        place += length
    return f"uint64_t({' | '.join(terms)})"


def _run(nets: Nets, step: int) -> int:
    """How many of the first nets are `step` bits apart."""
    return next((count for count, net in enumerate(nets) if net != nets[0] + count * step), len(nets))
