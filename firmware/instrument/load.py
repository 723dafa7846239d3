"""Takes a programmable core's load out of the received bytes."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from flickergen.firmware import protocol
from flickergen.hdl.bus.signatures import LOAD


class BlockReceiver(wiring.Component):
    """Undoes `protocol.block`. The core itself judges whether a load is whole.

    A block ends at a filler or at a request's mark, neither of which it can hold. So one that was cut off
    needs no timer, and its bytes can never be taken for a request.

    Ports
        begin (in): a pulse opens a block.
        data, valid (in): a received byte, and a pulse of one clock for each.
        o (out): the load's bytes, with `first` on the first. Each must be taken before the next arrives.
    """

    begin: In(1)
    data: In(8)
    valid: In(1)
    o: Out(LOAD)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        opened, first, escaped = Signal(), Signal(), Signal()
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.begin):
            m.d.sync += [opened.eq(1), first.eq(1), escaped.eq(0)]
        with m.Elif(self.valid & opened):
            with m.If(self.data.matches(protocol.FILLER, protocol.REQUEST_MARK)):
                m.d.sync += opened.eq(0)
            with m.Elif(self.data == protocol.ESCAPE):
                m.d.sync += escaped.eq(1)
            with m.Else():
                byte = self.data ^ protocol.BLOCK_FLIP ^ Mux(escaped, protocol.ESCAPE_FLIP, 0)
                m.d.sync += [self.o.payload.data.eq(byte), self.o.payload.first.eq(first), self.o.valid.eq(1)]
                m.d.sync += [first.eq(0), escaped.eq(0)]
        return m
