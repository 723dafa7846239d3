"""The random source in hardware."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from flickergen.design.numerics import lfsr


class Lfsr(wiring.Component):
    """A window on the sequence of `flickergen.design.numerics.lfsr`, which moves `bits` places per clock.

    `draw(j)` is the draw j samples ahead, for j in range(-history, draws), so a pipeline needs no delay
    registers for its random bits.

    exponents: the polynomial.
    bits: the bits in one draw.
    seed, channel: they pick the place in the sequence where draw 0 begins.
    draws, history: how many draws the window shows from the present one on, and how many before it.
    least_length: bits for the register. With more of them, fewer fresh bits wait for each other.
    preset: the register also powers up at draw 0, and loads even while `advance` is low. Loading is then a
        flip-flop's own set or clear on ECP5, which takes no LUT. On iCE40 each 1 would cost an inverter.

    window: those draws, the oldest in the low bits.
    advance: the window moves on, or loads, only while this is high.
    load: go back to draw 0. The register has no reset of its own.
    """

    def __init__(
        self,
        exponents: lfsr.Exponents,
        bits: int,
        seed: int,
        channel: int = 0,
        *,
        draws: int = 1,
        history: int = 0,
        least_length: int = 0,
        preset: bool = False,
    ) -> None:
        self._exponents, self._bits, self._history, self._preset = exponents, bits, history, preset
        length = max(exponents[0], least_length, bits * (history + draws))
        (state,) = lfsr.start_states(exponents, seed, range(channel, channel + 1))
        self._start = lfsr.extend(lfsr.rewind(state, exponents, bits * history), exponents, length)
        super().__init__({"advance": In(1), "load": In(1), "window": Out(length)})

    def draw(self, ahead: int = 0) -> Value:
        return self.window.word_select(self._history + ahead, self._bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        degree, *taps = self._exponents
        state = Signal(len(self.window), init=self._start * self._preset, reset_less=True)
        sequence = list(state)
        # p(x)^2 = p(x^2), so taps twice as far apart serve too. Then fewer fresh bits wait for each other.
        stride = 1
        while stride * (degree - taps[0]) < self._bits and 2 * stride * degree <= len(state):
            stride *= 2
        for _ in range(self._bits):
            sequence.append(reduce(xor, (sequence[stride * (tap - degree)] for tap in taps)))
        fresh = Cat(sequence[len(state) :])
        with m.If(self.advance | self.load if self._preset else self.advance):
            m.d.sync += state.eq(Cat(state, fresh)[self._bits :])
            with m.If(self.load):
                m.d.sync += state.eq(self._start)
        m.d.comb += self.window.eq(state)
        return m
