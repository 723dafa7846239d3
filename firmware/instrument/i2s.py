"""Standard I2S.

The word select is low for the left channel. Data change on the bit clock's falling edge, and the top bit
comes one bit clock after the word select changes (Texas Instruments TAS5760M data sheet, "I2S").
"""

from typing import Any

from amaranth import Cat, ClockSignal, Const, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

SLOT_BITS = 32


class I2s(wiring.Component):
    """Shifts samples out in 64 bit clocks to the sample period.

    Parameters
        width: bits per sample, which are followed by zeros to fill the slot.
        divider: clocks per sample, a power of two from 128.
        mclk_ratio: periods of the master clock per sample.

    Ports
        phase (in): counts the clocks of a sample period.
        left, right (in): the two channels' samples, which change as `phase` wraps.
        live (in): the word select stays high until this rises, so the first left word is the first sample.
        mclk, lrck, sclk, sdin (out): the master clock, the word select, the bit clock and the data.
    """

    def __init__(self, width: int, divider: int, mclk_ratio: int) -> None:
        self._clocks_per_mclk = divider // mclk_ratio
        sample = In(signed(width))
        inputs = {"phase": In(range(divider)), "left": sample, "right": sample, "live": In(1)}
        super().__init__(inputs | {name: Out(1) for name in ("mclk", "lrck", "sclk", "sdin")})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        within_bit, slot, right = self.phase[:-6], self.phase[-6:-1], self.phase[-1]
        mclk_bit = self._clocks_per_mclk.bit_length() - 2
        m.d.comb += [
            self.mclk.eq(ClockSignal() if mclk_bit < 0 else self.phase[mclk_bit]),
            self.sclk.eq(within_bit[-1]),
            self.lrck.eq(right | ~self.live),
        ]
        word = Signal(SLOT_BITS)
        m.d.comb += word.eq(Cat(Mux(right, self.right, self.left)[::-1], Const(0, SLOT_BITS)))
        with m.If(within_bit.all()):
            m.d.sync += self.sdin.eq(word.bit_select(slot, 1))
        return m
