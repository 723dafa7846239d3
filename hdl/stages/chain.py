"""A source and its stages as one core, with or without registers on a bus.

source -> stage -> stage -> o
                     ^
                     i
"""

import functools
from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Fragment, Module, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from flickergen.design.stages.gain import GAIN_BITS, UNITY
from flickergen.hdl.bus.control import Control
from flickergen.hdl.core import NoiseCore, Ports, sample_stream
from flickergen.hdl.stages.stage import Stage


class Chain(NoiseCore):
    """The samples of `source`, through each of `stages` in turn.

    control: the registers on `bus`. They stop, restart and load the source, and set the gain.

    Its ports beside `o` follow from its parts:
        i: if a stage takes a signal.
        last: high on the transfer that ends a packet. `i_last` brings that mark, if the signal has its own.
        bus, first: with `control`. `first` is high while the transfer on `o` holds sample 0.
        gain: without `control`, if a stage has one. The source's own ports, such as `load`, are then here
            too.
    """

    def __init__(self, source: NoiseCore, stages: Sequence[Stage], control: Control | None = None) -> None:
        self._source, self._stages, self.control = source, stages, control
        last, members = stages[-1].ports, dict[str, wiring.Member]()
        if control:
            members |= {"first": Out(1), "bus": control.signature.members["bus"]}
        else:
            members |= {name: member for name, member in source.signature.members.items() if name != "o"}
        if last.has_input:
            members["i"] = In(sample_stream(last.value_bits, last.values_per_transfer))
        if last.packet is not None:
            members["last"] = Out(1)
        if last.packet == 0:
            members["i_last"] = In(1)
        if not control and self._having("gain"):
            members["gain"] = In(GAIN_BITS, init=UNITY)
        super().__init__(last.value_bits, members, last.lanes, last.values_per_transfer // last.lanes)
        self.clocks_per_sample = last.clocks_per_sample

    @property
    def ports(self) -> Ports:
        return self._stages[-1].ports._replace(
            has_gain="gain" in self.signature.members,
            bus=self.control.name if self.control else None,
            bus_clock=bool(self.control and self.control.has_own_clock),
            takes_loads=bool(self.control) and self._source.is_programmable,
        )

    def elaborate(self, platform: Any) -> Module:
        m, source = Module(), self._source
        self.invariants = {}
        restarted = self._add_control(m, self.control, platform) if self.control else self._pass_ports_on(m)
        self._add(m, "source", source, None if source.is_programmable else restarted, platform)

        _connect_samples(m, source.o, self._stages[0].i)
        for number, stage in enumerate(self._stages):
            name = f"{type(stage).__name__.lower()}_{number}"
            self._add(m, name, stage, restarted if stage.emptied_by_restart else None, platform)
            if number:
                wiring.connect(m, self._stages[number - 1].o, stage.i)
        last = self._stages[-1].o
        m.d.comb += [
            self.o.payload.eq(last.payload.samples),
            self.o.valid.eq(last.valid),
            last.ready.eq(self.o.ready),
        ]

        for stage in self._having("signal"):
            _connect_samples(m, self.i, stage.signal)
            self.inputs_held = stage.inputs_held
            if self.ports.packet == 0:
                m.d.comb += stage.signal.payload.last.eq(self.i_last)
        if self.ports.packet is not None:
            m.d.comb += self.last.eq(last.payload.last)
        m.d.comb += [stage.gain.eq((self.control or self).gain) for stage in self._having("gain")]
        m.d.comb += [stage.run.eq(self.control.run if self.control else 1) for stage in self._having("run")]
        m.d.comb += [
            stage.restart.eq(0 if restarted is None else restarted) for stage in self._having("restart")
        ]
        return m

    def _having(self, port: str) -> list[Stage]:
        return [stage for stage in self._stages if port in stage.signature.members]

    def _add(self, m: Module, name: str, part: Any, reset: Value | None, platform: Any) -> None:
        """A part's invariants exist only once it is elaborated."""
        fragment = Fragment.get(part, platform)
        m.submodules[name] = fragment if reset is None else ResetInserter(reset)(fragment)
        self.invariants |= part.invariants

    def _pass_ports_on(self, m: Module) -> Value | None:
        """Gives the pulse on which the source goes back to sample 0, if it has one."""
        source = self._source
        for path, member, inner in source.signature.flatten(source):
            if path[0] != "o":
                outer = functools.reduce(getattr, path, self)
                m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        return self.restart | source.loaded if source.is_programmable else None

    def _add_control(self, m: Module, control: Control, platform: Any) -> Value:
        """Gives the pulse on which the source goes back to sample 0."""
        source, last = self._source, self._stages[-1].o
        self._add(m, "control", control, None, platform)
        wiring.connect(m, wiring.flipped(self.bus), control.bus)
        restarted = control.restart
        if source.is_programmable:
            restarted = control.restart | source.loaded
            wiring.connect(m, control.load, source.load)
            m.d.comb += [source.restart.eq(control.restart), control.digest.eq(source.digest)]
            unfinished, rejected = source.unfinished, source.rejected
        else:
            unfinished, rejected = Const(0, 1), Signal(name="rejected")
            with m.If(control.load.valid):
                m.d.sync += rejected.eq(1)
            m.d.comb += control.load.ready.eq(1)
        m.d.comb += [
            control.status.eq(Cat(unfinished, rejected, self._is_ready(control))),
            self.first.eq(last.payload.first),
            control.restarted.eq(restarted),
            control.clipped.eq(last.payload.clipped),
            control.taken.eq(last.valid & last.ready),
        ]
        return restarted

    def _is_ready(self, control: Control) -> Value:
        """Of a free-running core's noise. That of a stopped one is ready as soon as it waits to be let in."""
        if not self.ports.free_running:
            return Const(0, 1)
        (joining,), (gate, *_) = self._having("signal"), self._having("run")
        return joining.is_fed | (~control.run & gate.i.valid)


def _connect_samples(m: Module, plain: stream.Interface, marked: stream.Interface) -> None:
    """From a stream of samples alone to one of a stage's."""
    m.d.comb += [
        Value.cast(marked.payload.samples).eq(plain.payload),
        marked.valid.eq(plain.valid),
        plain.ready.eq(marked.ready),
    ]
