"""The program of the folded machine, which depends only on the core's size.

The machine has an accumulator, and two memories with 16 places for each row. One holds the row's window. A
midpoint takes the place of the oldest sample, which nothing needs again. The other holds the row's LFSR in
eight words of 16 bits, and then its shift.

The accumulator can only halve, which is exact or else rounds down as the model does. So taps enter at the
greatest shift and are halved down to their own, and the half-band's digits are taken from the lowest up.
"""

from enum import Enum
from itertools import groupby
from typing import NamedTuple

from amaranth.lib import data

from flickergen.design.octaves import halfband
from flickergen.design.octaves.parameters import MOST_TAP, Size
from flickergen.design.octaves.start import FEEDBACK, LFSR_BITS

LFSR_WORD_BITS = 16
MIDPOINT_PLACE = 0


class Before(Enum):
    """What happens to the accumulator before the operand is added."""

    KEEP = 0
    CLEAR = 1
    HALVE = 2
    HALVE_UNLESS_BIT = 3


class Operand(Enum):
    NONE = 0
    TAP = 1  # number `bit`, subtracted where that bit of the LFSR is 0
    ONE = 2
    WINDOW = 4  # the sample at `place`
    BELOW = 5  # the copy or the midpoint of the row below


class WindowAction(Enum):
    NONE = 0
    MOVE = 1  # from `place` to the place before
    STORE = 2  # the accumulator, saturated
    START = 3  # a word of the starting state


class LfsrAction(Enum):
    NONE = 0
    GATHER = 1  # `bit` into the feedback
    SHIFT = 2  # the word that holds `bit`, by one
    START = 3  # half a word of the starting state


class Then(Enum):
    NEXT = 0
    INTERPOLATE = 1
    WAIT = 2  # until the last output has been taken
    SAMPLE_DONE = 3
    MIDPOINT_DONE = 4


class Step(NamedTuple):
    """What one clock does. The accumulator and the two memories work side by side."""

    before: Before = Before.KEEP
    operand: Operand = Operand.NONE
    subtract: bool = False
    window: WindowAction = WindowAction.NONE
    place: int = 0
    lfsr: LfsrAction = LfsrAction.NONE
    bit: int = 0
    next_word: bool = False
    then: Then = Then.NEXT


Instruction = data.StructLayout(
    {
        "before": Before,
        "operand": Operand,
        "subtract": 1,
        "window": WindowAction,
        "place": 4,
        "lfsr": LfsrAction,
        "bit": 8,
        "next_word": 1,
        "then": Then,
    }
)


class Microprogram(NamedTuple):
    """Its four parts, which lie in this order."""

    start: list[Step]
    wait: list[Step]
    sample: list[Step]
    midpoint: list[Step]

    @property
    def steps(self) -> list[Step]:
        return [step for part in self for step in part]

    @property
    def addresses(self) -> list[int]:
        """Where each part begins."""
        return [sum(map(len, self[:i])) for i in range(len(self))]

    @property
    def clocks_per_sample(self) -> int:
        """The top row's sample, then a lower row's sample and midpoint."""
        return len(self.wait) + 2 * len(self.sample) + len(self.midpoint)


def program(size: Size) -> Microprogram:
    return Microprogram(_start(), [Step(then=Then.WAIT)], _sample(size), _midpoint())


def tap_exponent(size: Size) -> int:
    """Taps enter the accumulator times 2 to this: the greatest shift that a load can hold."""
    return 2**size.shift_bits - 1


def greatest_magnitude(size: Size) -> int:
    """What the accumulator can never exceed, whatever is loaded: each step's worst case, in turn."""
    word = 2 ** (size.word_bits - 1)
    operands = {Operand.NONE: 0, Operand.TAP: MOST_TAP << tap_exponent(size), Operand.ONE: 1}
    bound = greatest = 0
    for step in program(size).steps:
        bound = {Before.CLEAR: 0, Before.HALVE: (bound + 1) // 2}.get(step.before, bound)
        bound += operands.get(step.operand, word)
        greatest = max(greatest, bound)
    return greatest


def _start() -> list[Step]:
    """One row's `start_words` of design/octaves/load.py."""
    steps = [Step(lfsr=LfsrAction.START, bit=LFSR_BITS, next_word=True)]
    for word, bit in enumerate(range(0, LFSR_BITS, LFSR_WORD_BITS)):
        steps.append(Step(lfsr=LfsrAction.START, bit=bit, next_word=word % 2 == 1))
    steps += [
        Step(window=WindowAction.START, place=place, next_word=True) for place in range(halfband.WINDOW)
    ]
    return [*steps, Step(then=Then.INTERPOLATE)]


def _sample(size: Size) -> list[Step]:
    steps = [Step(Before.KEEP if k else Before.CLEAR, Operand.TAP, bit=k) for k in range(size.taps)]
    for place in range(1, halfband.WINDOW):
        steps[place] = steps[place]._replace(window=WindowAction.MOVE, place=place)
    for j in range(size.shift_bits):
        steps += [Step(Before.HALVE_UNLESS_BIT, bit=LFSR_BITS + j)] * 2**j
    steps.append(Step(operand=Operand.BELOW))

    lfsr = [Step(lfsr=LfsrAction.GATHER, bit=bit) for bit in FEEDBACK]
    lfsr += [Step(lfsr=LfsrAction.SHIFT, bit=bit) for bit in reversed(range(0, LFSR_BITS, LFSR_WORD_BITS))]
    # A sum can be stored two steps after its last term.
    lfsr[1] = lfsr[1]._replace(window=WindowAction.STORE, place=halfband.WINDOW - 1)
    return [*steps, *lfsr[:-1], lfsr[-1]._replace(then=Then.SAMPLE_DONE)]


def _midpoint() -> list[Step]:
    digits = {exponent: list(group) for exponent, group in groupby(halfband.shifted_terms(), lambda d: d[0])}
    steps: list[Step] = []
    for exponent in range(halfband.FRACTION_BITS):
        plane = [
            Step(operand=Operand.WINDOW, subtract=sign < 0, place=place)
            for _, k, sign in digits.get(exponent, [])
            for place in (halfband.COPY - k, halfband.COPY + 1 + k)
        ] or [Step()]
        steps += [plane[0]._replace(before=Before.HALVE if exponent else Before.CLEAR), *plane[1:]]
    rounding = [Step(operand=Operand.ONE), Step(Before.HALVE), Step()]
    return [*steps, *rounding, Step(window=WindowAction.STORE, place=MIDPOINT_PLACE, then=Then.MIDPOINT_DONE)]
