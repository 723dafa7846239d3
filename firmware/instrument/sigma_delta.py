"""A one-bit DAC: the second-order modulator with two delaying integrators,

    first += x - y;    second += first - 2y;    y = +1 if second >= 0, else -1,

whose output is x, two clocks late, plus its rounding error shaped by (1 - 1/z)^2.

Such a loop distorts as x nears 1. So a full-scale sample is x = 1/2, a duty cycle of 25 % or 75 %.
"""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

_INPUT_BITS = 18  # their rounding is below the modulator's own noise
# With each sample held for 64 clocks, |first| stays under 8 and |second| under 16, with room to spare.
_FIRST_RANGE_BITS, _SECOND_RANGE_BITS = 3, 4


class SigmaDelta(wiring.Component):
    """Ports: `sample` (in) has `width` bits and is read on every clock; `o` (out) is the pin's level."""

    def __init__(self, width: int) -> None:
        super().__init__({"sample": In(signed(width)), "o": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        x = self.sample[-_INPUT_BITS:].as_signed()
        one = len(x)  # the place of 1.0
        self.first = first = Signal(signed(one + _FIRST_RANGE_BITS + 1))
        self.second = second = Signal(signed(one + _SECOND_RANGE_BITS + 1))
        low = second[-1]
        # y reaches only the top bits, so each integrator is one long adder.
        minus_y = Cat(1, ~low).as_signed()
        m.d.sync += [
            first.eq(first + Cat(x, (minus_y - x[-1])).as_signed()),
            second.eq(second + Cat(first[: one + 1], first[one + 1 :].as_signed() + minus_y).as_signed()),
        ]
        m.d.comb += self.o.eq(~low)
        return m
