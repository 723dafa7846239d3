"""The last stage of a core that adds its noise to an input, or that software can stop and restart."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from flickergen.hdl.core import NoiseCore, add_inner_core, samples_of, saturate, saturates


class OutputStage(wiring.Component):
    """One register, which holds a transfer until it is taken, whatever `run` and `restart` do.

    core: gives the shape of the streams.
    noise, noise_clipped: the core's samples, with a bit for each that has saturated.
    i: with `inject`, each transfer on `o` is one of these plus one of `noise`, saturated.
    run: while it is low, `noise` waits, and `i` passes unchanged.
    restart: `noise` is ignored on this clock, and its next transfer holds sample 0.
    first: the transfer on `o` holds sample 0.
    clipped: a bit for each sample on `o` that has saturated, here or before. A restart clears them.
    """

    def __init__(self, core: NoiseCore, inject: bool) -> None:
        self._width, self._inject, count = core.width, inject, core.lanes * core.channels
        members = {
            "noise": In(core.o.signature),
            "noise_clipped": In(count),
            "run": In(1, init=1),
            "restart": In(1),
            "o": Out(core.o.signature),
            "first": Out(1),
            "clipped": Out(count),
        }
        super().__init__(members | ({"i": In(core.o.signature)} if inject else {}))

    def elaborate(self, platform: Any) -> Module:
        m, noise, o = Module(), self.noise, self.o
        has_room, has_noise = o.ready | ~o.valid, noise.valid & ~self.restart
        if self._inject:
            m.d.comb += [
                self.i.ready.eq(has_room & (has_noise | ~self.run)),
                noise.ready.eq(has_room & self.run & self.i.valid),
            ]
            fills = self.i.valid & self.i.ready
            pairs = zip(samples_of(self.i), samples_of(noise), strict=True)
            sums = [signal + Mux(self.run, sample, 0) for signal, sample in pairs]
        else:
            m.d.comb += noise.ready.eq(has_room & self.run)
            fills, sums = has_noise & noise.ready, samples_of(noise)

        started = Signal()
        with m.If(has_room):
            m.d.sync += o.valid.eq(fills)
        with m.If(fills):
            too_large = Cat(saturates(total, self._width) for total in sums)
            m.d.sync += [
                o.payload.eq(Cat(saturate(total, self._width) for total in sums)),
                self.clipped.eq(Mux(self.run, self.noise_clipped, 0) | too_large),
                self.first.eq(self.run & ~started),
                started.eq(self.run | started),
            ]
        with m.If(self.restart):
            m.d.sync += [started.eq(0), self.clipped.eq(0)]
        return m


class Injecting(NoiseCore):
    """The stream `i` plus the samples of `core`, saturated. A gain port of `core` scales only the noise."""

    def __init__(self, core: NoiseCore) -> None:
        self._core = core
        members = {"i": In(core.o.signature)}
        members |= {"gain": core.signature.members["gain"]} if core.ports.has_gain else {}
        super().__init__(core.width, members, core.lanes, core.channels)
        self.clocks_per_sample = core.clocks_per_sample

    def elaborate(self, platform: Any) -> Module:
        m, core = Module(), self._core
        self.invariants = add_inner_core(m, "noise", core, platform)
        m.submodules.output = output = OutputStage(core, inject=True)
        wiring.connect(m, core.o, output.noise)
        wiring.connect(m, wiring.flipped(self.i), output.i)
        wiring.connect(m, output.o, wiring.flipped(self.o))
        if core.ports.has_gain:
            m.d.comb += core.gain.eq(self.gain)
        return m


def add_skid_buffer(m: Module, i: stream.Interface) -> stream.Interface:
    """The same transfers one clock later, at the full rate, and with every output a register."""
    o = stream.Signature(i.payload.shape()).create(path=("buffered",))
    spare, has_spare = Signal.like(Value.cast(i.payload), name="spare", reset_less=True), Signal()
    m.d.comb += i.ready.eq(~has_spare)
    with m.If(i.ready):
        m.d.sync += spare.eq(i.payload)
    with m.If(o.ready | ~o.valid):
        m.d.sync += [
            o.valid.eq(i.valid | has_spare),
            o.payload.eq(Mux(has_spare, spare, i.payload)),
            has_spare.eq(0),
        ]
    with m.Elif(i.valid):
        m.d.sync += has_spare.eq(1)
    return o
