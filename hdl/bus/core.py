"""Any core behind the registers.

    core -> gain -> output stage -> o
                        ^
                        i

A restart empties everything but the output stage, so a transfer that is on offer stays until it is taken.
"""

from typing import Any

from amaranth import Cat, Fragment, Module, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from flickergen.hdl.bus.axi_lite import AxiLiteBridge
from flickergen.hdl.bus.register_map import WORD_BITS
from flickergen.hdl.bus.registers import Registers
from flickergen.hdl.bus.signatures import SIGNATURES
from flickergen.hdl.core import NoiseCore, Ports, add_inner_core
from flickergen.hdl.gain import SHIFT_ADD_CLOCKS, add_multipliers, add_shift_add_multipliers
from flickergen.hdl.output import OutputStage, add_skid_buffer


class OnBus(NoiseCore):
    """The samples of `core`, under the control of the registers on `bus`.

    core: one with the stream `load` takes its loads from the bus, and reports its own digest.
    identity, digest: what ID and DIGEST read.
    i: with `inject`, the stream that the noise is added to.
    first: high while the transfer on `o` holds sample 0.
    """

    def __init__(self, core: NoiseCore, bus: str, identity: int, digest: int, inject: bool = False) -> None:
        self._core, self._bus, self._inject = core, bus, inject
        self._identity, self._digest = identity, digest
        members = {"first": Out(1), "bus": In(SIGNATURES[bus])}
        members |= {"i": In(core.o.signature)} if inject else {}
        super().__init__(core.width, members, core.lanes, core.channels)
        self.clocks_per_sample = core.clocks_per_sample
        self.registers = Registers()
        self.bridge = AxiLiteBridge() if bus == "axi-lite" else None

    @property
    def ports(self) -> Ports:
        return super().ports._replace(bus=self._bus, takes_loads="load" in self._core.signature.members)

    def elaborate(self, platform: Any) -> Module:
        m, registers = Module(), self.registers
        self.invariants = {}
        self._add_slave(m, platform)
        restart = (
            self._add_programmable(m, platform) if self.ports.takes_loads else self._add_fixed(m, platform)
        )

        m.submodules.output = output = OutputStage(self._core, self._inject)
        m.submodules.scaling = ResetInserter(restart)(self._gain(output))
        m.d.comb += [output.run.eq(registers.run), output.restart.eq(restart), self.first.eq(output.first)]
        wiring.connect(m, output.o, wiring.flipped(self.o))
        if self._inject:
            wiring.connect(m, wiring.flipped(self.i), output.i)
        m.d.comb += [
            registers.identity.eq(self._identity),
            registers.clips.eq(self._clips(m, output, restart)),
        ]
        return m

    def _add_slave(self, m: Module, platform: Any) -> None:
        m.submodules.registers = self.registers
        if self.bridge is None:
            wiring.connect(m, wiring.flipped(self.bus), self.registers.bus)
            return
        m.submodules.bridge = Fragment.get(self.bridge, platform)
        self.invariants |= self.bridge.invariants
        wiring.connect(m, wiring.flipped(self.bus), self.bridge.axi)
        wiring.connect(m, self.bridge.wishbone, self.registers.bus)

    def _add_fixed(self, m: Module, platform: Any) -> Value:
        """Add a core that plays one design, and give the pulse on which it goes back to sample 0."""
        registers, rejected = self.registers, Signal()
        m.submodules.source = ResetInserter(registers.restart)(Fragment.get(self._core, platform))
        self.invariants |= self._core.invariants
        with m.If(registers.load.valid):
            m.d.sync += rejected.eq(1)
        m.d.comb += [
            registers.load.ready.eq(1),
            registers.digest.eq(self._digest),
            registers.status.eq(Cat(0, rejected)),
        ]
        return registers.restart

    def _add_programmable(self, m: Module, platform: Any) -> Value:
        """Add a core that takes loads, and give the pulse on which it goes back to sample 0."""
        core, registers = self._core, self.registers
        self.invariants |= add_inner_core(m, "source", core, platform)
        wiring.connect(m, registers.load, core.load)
        m.d.comb += [
            core.restart.eq(registers.restart),
            registers.digest.eq(core.digest),
            registers.status.eq(Cat(core.unfinished, core.rejected)),
        ]
        return registers.restart | core.loaded

    def _gain(self, output: OutputStage) -> Module:
        """The core's `ready` enables all of its registers, so no logic leads to it from the sink."""
        m = Module()
        unscaled: stream.Interface = self._core.o
        if self.clocks_per_sample >= SHIFT_ADD_CLOCKS:
            multiply = add_shift_add_multipliers
        else:
            multiply, unscaled = add_multipliers, add_skid_buffer(m, unscaled)
        # A stopped core scales nothing ahead, so a gain that is set before it starts applies from sample 0.
        admitted, run = unscaled.signature.create(path=("admitted",)), self.registers.run
        m.d.comb += [
            admitted.payload.eq(unscaled.payload),
            admitted.valid.eq(unscaled.valid & run),
            unscaled.ready.eq(admitted.ready & run),
        ]
        self.invariants |= multiply(m, admitted, self.registers.gain, output.noise, output.noise_clipped)
        return m

    def _clips(self, m: Module, output: OutputStage, restart: Value) -> Signal:
        clips, latest = Signal(WORD_BITS), Signal(range(len(output.clipped) + 1))
        m.d.sync += latest.eq(0)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += latest.eq(_ones(output.clipped))
        total = clips + latest
        with m.If(~total[WORD_BITS]):
            m.d.sync += clips.eq(total)
        with m.If(restart):
            m.d.sync += [clips.eq(0), latest.eq(0)]
        return clips


def _ones(bits: Value) -> Value:
    """How many of them are high, by a balanced tree of adders."""
    half = len(bits) // 2
    return _ones(bits[:half]) + _ones(bits[half:]) if half else bits
