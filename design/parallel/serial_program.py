"""The parallel form as a program for one adder.

The machine has a RAM, a shift register `operand` and a register `total`. Each clock runs one instruction,
whose fields steer a pipeline directly: a word that is read on one clock can be loaded on the next, then
shifted, then added. One pass through the program gives one sample. `assemble` does all the scheduling.
"""

import itertools
from dataclasses import dataclass, field

from flickergen.design.design import Design
from flickergen.design.numerics.tables import LEVELS
from flickergen.design.parallel.fitting import start_state
from flickergen.design.parallel.parameters import Parameters

MOVES = (3, -1, -5)  # the shifts that `operand` can make in one clock; positive is left
HALF_TABLE = len(LEVELS)


@dataclass
class Instruction:
    address: int = 0
    table: bool = False
    """Read the half table at `address` by the random bits, and complement it for a negative draw."""
    invert: bool = False
    """Complement the word that is read."""
    negate: bool = False
    """If the word is complemented, carry one in when it is added."""
    shift: bool = False
    """Change `operand`: load it where `move` is 0, else shift it by MOVES[move - 1]."""
    move: int = 0
    add: bool = False
    store: bool = False
    """Write `total` to `address`, and clear it."""
    emit: bool = False
    """Offer `total` as a sample, and clear it."""
    draw: bool = False
    """Go on to the next four random bits."""
    last: bool = False
    """Wait until the sample is taken, then start again. `address` is the number of silent passes."""


@dataclass
class Program:
    """A variable has two words: the even one, and its starting value, which the first pass reads instead."""

    word_bits: int
    words: list[int] = field(default_factory=list)
    instructions: list[Instruction] = field(default_factory=list)


def field_bits(address_bits: int) -> dict[str, int]:
    """The fields of an instruction, lowest first."""
    return dict.fromkeys(vars(Instruction()), 1) | {"address": address_bits, "move": 2}


def encode(instruction: Instruction, address_bits: int) -> int:
    code = 0
    for name, bits in reversed(field_bits(address_bits).items()):
        code = (code << bits) | getattr(instruction, name)
    return code


def word_bits(p: Parameters) -> int:
    """Enough for every accumulator, for the worst sum, and for a shift left that overshoots."""
    shifted = [a.width + MOVES[0] * -(-max(0, a.exponent) // MOVES[0]) for a in p.accumulators]
    return max(p.sum_bits, *shifted, p.width)


def assemble(design: Design[Parameters], channel: int = 0) -> Program:
    """Each accumulator keeps its leak for the next pass, and the taps pass their sums down a chain."""
    p = design.parameters
    program = Program(word_bits(p))

    def place(words: list[int]) -> int:
        program.words += words
        return len(program.words) - len(words)

    halves = [list(a.table[HALF_TABLE:]) for a in p.accumulators]
    # Moved up by half its unit, a tap's table is symmetric about zero even after its shift.
    halves += [[((2 * t + 1) << tap.exponent) >> 1 for t in tap.table[HALF_TABLE:]] for tap in p.taps]
    tables = [place(half) for half in halves]
    taps = list(zip(p.taps, tables[len(p.accumulators) :], strict=True))
    offset = place([p.offset - sum((1 << tap.exponent) // 2 for tap in p.taps)] * 2)
    values, leaks = [], []
    starts, steps = (state[:, 0].tolist() for state in start_state(design, range(channel, channel + 1)))
    for a, start, step in zip(p.accumulators, starts, steps, strict=True):
        values.append(place([0, start + step]))
        leaks.append(place([0, start >> a.leak_shift]))
    chain = [place([0, 0]) for tap in p.taps if tap.source == 0]
    white = [place([0, 0])] if len(chain) < len(taps) else []

    code = _Scheduler(program.instructions)
    for address in [offset, *chain[:1], *white]:
        code.add(address)
    for a, value in zip(p.accumulators, values, strict=True):
        code.add(value, moves=_moves(a.exponent, program.word_bits - a.width))
    if p.guard_bits:
        code.store(unshifted := place([0, 0]))
        code.add(unshifted, moves=_moves(-p.guard_bits, 0))
    code.emit()
    for a, table, value, leak in zip(p.accumulators, tables, values, leaks, strict=False):
        code.add(leak, invert=True, negate=True)
        code.add(table, table=True)
        code.add(value)
        code.store(value)
        code.add(None, moves=_moves(-a.leak_shift, program.word_bits - a.width))
        code.store(leak)
    for tap, table in taps:
        if tap.source:
            code.draw()
        code.add(table, table=True, negate=tap.exponent > 0)
        if not tap.source:
            for later in chain[tap.delay + 1 : tap.delay + 2]:
                code.add(later)
            code.store(chain[tap.delay])
    for address in white:
        code.store(address)
    code.draw()
    program.instructions.append(Instruction(address=p.lead - 1, last=True))
    return program


def _moves(shift: int, headroom: int) -> list[int]:
    """The fewest moves. Those to the left come first, so that no bit is lost on the way."""
    left, short, long = MOVES
    ways = []
    for lefts in range(headroom // left + 1):
        if (back := shift - lefts * left) <= 0:
            ways.append([1] * lefts + [2] * (back % long // short) + [3] * (back // long))
    return min(ways, key=len)


class _Scheduler:
    """Puts each operation on the earliest clocks where its parts of the machine are free."""

    def __init__(self, instructions: list[Instruction]) -> None:
        self._instructions = instructions
        self._addressed: set[int] = set()
        self._stored: dict[int, int] = {}
        self._operand_free = self._total_free = self._drawn = self._draw_free = 0

    def add(
        self,
        address: int | None,
        *,
        moves: list[int] | None = None,
        table: bool = False,
        invert: bool = False,
        negate: bool = False,
    ) -> None:
        """Add a word to the total. With no address, shift the last operand further and add it."""
        clock, moves = self._operand_free, moves or []
        if address is not None:
            read = self._claim(address, max(clock - 1, self._stored.get(address, 0), self._drawn * table))
            reading = self._at(read)
            reading.table, reading.invert, reading.negate = table, invert, negate
            self._draw_free = max(self._draw_free, read * table)
            clock, moves = read + 1, [0, *moves]
        for move in moves:
            self._at(clock).shift, self._at(clock).move = True, move
            clock += 1
        clock = max(clock, self._total_free)
        self._at(clock).add = True
        self._operand_free, self._total_free = clock, clock + 1

    def store(self, address: int) -> None:
        clock = self._claim(address, self._total_free)
        self._at(clock).store = True
        self._total_free = self._stored[address] = clock + 1

    def emit(self) -> None:
        self._at(self._total_free).emit = True
        self._total_free += 1

    def draw(self) -> None:
        self._at(self._draw_free).draw = True
        self._drawn = self._draw_free = self._draw_free + 1

    def _claim(self, address: int, earliest: int) -> int:
        clock = next(clock for clock in itertools.count(earliest) if clock not in self._addressed)
        self._addressed.add(clock)
        self._at(clock).address = address
        return clock

    def _at(self, clock: int) -> Instruction:
        self._instructions += [Instruction() for _ in range(clock + 1 - len(self._instructions))]
        return self._instructions[clock]
