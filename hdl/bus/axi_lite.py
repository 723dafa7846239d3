"""AXI4-Lite in front of a Wishbone slave."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from flickergen.hdl.bus.signatures import AXI_LITE, WISHBONE
from flickergen.hdl.core import Claim


class AxiLiteBridge(wiring.Component):
    """Holds one write and one read, and serves them in turn. Every response is OKAY.

    A write's address and data may come in either order. Every output of `axi` is a register.
    held: for each of the channels aw, w and ar, high from its handshake until that of its response.
    """

    def __init__(self) -> None:
        super().__init__({"axi": In(AXI_LITE), "wishbone": Out(WISHBONE)})
        self.held = {channel: Signal(name=f"{channel}_held") for channel in ("aw", "w", "ar")}
        self.invariants: dict[str, Claim] = {}

    def elaborate(self, platform: Any) -> Module:
        m, axi, wishbone = Module(), self.axi, self.wishbone
        written, read = axi.bvalid & axi.bready, axi.rvalid & axi.rready
        write_address = self._hold(m, "aw", axi.awaddr, until=written)
        read_address = self._hold(m, "ar", axi.araddr, until=read)
        write_data = self._hold(m, "w", Cat(axi.wdata, axi.wstrb), until=written)
        m.d.comb += [Cat(wishbone.datwr, wishbone.sel).eq(write_data), wishbone.stb.eq(wishbone.cyc)]
        m.d.comb += [axi.bresp.eq(0), axi.rresp.eq(0)]

        with m.If(written):
            m.d.sync += axi.bvalid.eq(0)
        with m.If(read):
            m.d.sync += axi.rvalid.eq(0)

        # Neither starves: while one waits for its response to be taken, the other has its turn.
        to_write, to_read = self.held["aw"] & self.held["w"] & ~axi.bvalid, self.held["ar"] & ~axi.rvalid
        with m.If(~wishbone.cyc):
            m.d.sync += [
                wishbone.cyc.eq(to_read | to_write),
                wishbone.we.eq(~to_read),
                wishbone.adr.eq(Mux(to_read, read_address, write_address)),
            ]
        with m.Elif(wishbone.ack & wishbone.we):
            m.d.sync += [wishbone.cyc.eq(0), axi.bvalid.eq(1)]
        with m.Elif(wishbone.ack):
            m.d.sync += [wishbone.cyc.eq(0), axi.rvalid.eq(1), axi.rdata.eq(wishbone.datrd)]

        serves_a_request = ~wishbone.cyc | Mux(wishbone.we, to_write, to_read)
        self.invariants["the registers serve only a request that waits"] = serves_a_request
        return m

    def _hold(self, m: Module, channel: str, payload: Value, until: Value) -> Signal:
        """Take one transfer from a channel, and give its copy. No other is taken before `until`."""
        valid, ready = getattr(self.axi, f"{channel}valid"), getattr(self.axi, f"{channel}ready")
        held, copy = self.held[channel], Signal(len(payload), name=f"{channel}_copy")
        m.d.sync += ready.eq(~held)
        with m.If(valid & ready):
            m.d.sync += [held.eq(1), ready.eq(0), copy.eq(payload)]
        with m.If(until):
            m.d.sync += held.eq(0)
        self.invariants[f"{channel}ready is low while a transfer is held"] = ~(ready & held)
        return copy
