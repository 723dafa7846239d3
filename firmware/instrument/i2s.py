"""Standard I2S.

The word select is low for the left channel. Data change on the bit clock's falling edge, and the top bit
comes one bit clock after the word select changes (Texas Instruments TAS5760M data sheet, "I2S").
"""

from typing import Any

from amaranth import Cat, ClockSignal, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from flickergen.firmware.clocking import I2S_FRAME_BITS, high_clocks

SLOT_BITS = I2S_FRAME_BITS // 2


class I2s(wiring.Component):
    """Shifts samples out in 64 bit clocks to the sample period.

    Parameters
        width: bits per sample, which are followed by zeros to fill the slot.
        divider: clocks per sample, a multiple of 64.
        mclk_ratio: periods of the master clock per sample, or None for no master clock.

    Ports
        phase (in): counts the clocks of a sample period, from 0 at reset.
        left, right (in): the two channels' samples, which change as `phase` wraps.
        live (in): the word select stays high until this rises, so the first left word is the first sample.
        mclk, lrck, sclk, sdin (out): the master clock, the word select, the bit clock and the data.
    """

    def __init__(self, width: int, divider: int, mclk_ratio: int | None) -> None:
        self._divider, self._mclk_ratio = divider, mclk_ratio
        sample = In(signed(width))
        inputs = {"phase": In(range(divider)), "left": sample, "right": sample, "live": In(1)}
        super().__init__(inputs | {name: Out(1) for name in ("mclk", "lrck", "sclk", "sdin")})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._mclk_ratio:
            period = self._divider // self._mclk_ratio
            m.d.comb += self.mclk.eq(ClockSignal() if period == 1 else self._divided(m, period)[0])
        sclk, bit_ends = self._divided(m, self._divider // I2S_FRAME_BITS)
        if self._divider.bit_count() == 1:
            slot, right = self.phase[-6:-1], self.phase[-1]
        else:
            bit = Signal(range(I2S_FRAME_BITS))
            m.d.sync += bit.eq(bit + bit_ends)
            slot, right = bit[:-1], bit[-1]
        m.d.comb += [self.sclk.eq(sclk), self.lrck.eq(right | ~self.live)]
        word = Signal(SLOT_BITS)
        m.d.comb += word.eq(Cat(Mux(right, self.right, self.left)[::-1], Const(0, SLOT_BITS)))
        with m.If(bit_ends):
            m.d.sync += self.sdin.eq(word.bit_select(slot, 1))
        return m

    def _divided(self, m: Module, period: int) -> tuple[Value, Value]:
        """A wave that is low and then high in each `period` clocks, and a pulse in the last of them."""
        if period == 1:
            return ~ClockSignal(), Const(1)
        if period.bit_count() == 1:
            within = self.phase[: period.bit_length() - 1]
            return within[-1], within.all()
        # The wave is a register, since a comparison's glitches would be edges to a DAC.
        count, wave = Signal(range(period)), Signal()
        ends = count == period - 1
        rises = count == period - int(high_clocks(period)) - 1
        m.d.sync += [count.eq(Mux(ends, 0, count + 1)), wave.eq((wave | rises) & ~ends)]
        return wave, ends
