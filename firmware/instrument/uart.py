"""Asynchronous serial bytes: a low start bit, eight data bits from the lowest, and a high stop bit."""

from fractions import Fraction
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out


def _bit_ticks(m: Module, clocks_per_bit: float, hold: Value, first: float) -> Value:
    """One pulse per bit. None comes during `hold`, and the first comes `first` of a bit after it.

    A bit need not be a whole number of clocks. For 25/3 of them, a counter takes steps of 3 round a period
    of 25, so the pulses come 9, 8 and 8 clocks apart.
    """
    period, step = Fraction(clocks_per_bit).limit_denominator(16).as_integer_ratio()
    wait = Signal(range(period), reset_less=True)
    tick = Signal()
    m.d.comb += tick.eq(wait < step)
    with m.If(hold):
        m.d.sync += wait.eq(int(first * period) - step)
    with m.Elif(tick):
        m.d.sync += wait.eq(period - step + (wait if step > 1 else 0))
    with m.Else():
        m.d.sync += wait.eq(wait - step)
    return tick


class Receiver(wiring.Component):
    """Samples each bit in its middle. `clocks_per_bit` is at least 4, and need not be whole.

    Ports
        line (in): the pin, which need not be synchronous.
        data, valid (out): a byte, during the one clock in which `valid` is high.
    """

    line: In(1)
    data: Out(8)
    valid: Out(1)

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line, busy = Signal(), Signal()
        m.submodules.synchronizer = cdc.FFSynchronizer(self.line, line, init=1)
        bits = Signal(9, reset_less=True)  # the start bit's arrival at the bottom ends the byte
        tick = _bit_ticks(m, self._clocks_per_bit, ~busy, first=0.5)
        m.d.comb += self.data.eq(bits[1:])
        with m.If(~busy):
            m.d.sync += [busy.eq(~line), bits.eq(-1)]
        with m.Elif(tick):
            m.d.sync += bits.eq(Cat(bits[1:], line))
            glitch = bits.all() & line
            with m.If(~bits[0] | glitch):
                m.d.sync += busy.eq(0)
            m.d.comb += self.valid.eq(~bits[0] & line)
        return m


class Transmitter(wiring.Component):
    """Bytes that are ready in time follow each other with no gap. `clocks_per_bit` need not be whole.

    Ports
        i (in): the stream of bytes.
        line (out): the pin, which is high while idle.
    """

    i: In(stream.Signature(8))
    line: Out(1, init=1)

    def __init__(self, clocks_per_bit: float) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        left = Signal(9)  # the data bits and the stop bit; zero once they are out
        tick = _bit_ticks(m, self._clocks_per_bit, Value.cast(0), first=1)
        with m.If(tick & left.any()):
            m.d.sync += Cat(self.line, left).eq(left)
        with m.Elif(tick):
            m.d.comb += self.i.ready.eq(1)
            with m.If(self.i.valid):
                m.d.sync += Cat(self.line, left).eq(Cat(0, self.i.payload, 1))
        return m
