"""The cascade form's core, and its filter as components. See flickergen.design.cascade.section."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from flickergen.design.cascade.filter import ChainPlan, Sections, plan_chain
from flickergen.design.cascade.parameters import Parameters
from flickergen.design.cascade.section import Section, signed_bits
from flickergen.design.cascade.start import start_state
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.hdl.cascade.adders import SectionSums
from flickergen.hdl.core import PipelinedCore, fits, round_to_even, saturate
from flickergen.hdl.table import look_up


class Core(PipelinedCore[Parameters]):
    """One sample per clock, with no multiplier and no RAM. Each section is one step of the pipeline."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p = self._design.parameters
        source_ready = 2 + (len(p.tables) > 1)  # clocks from reset until the first section has its input
        pipeline = self._pipeline(m, latency=source_ready + len(p.sections) + (p.fraction_bits > 0) + 1)
        lfsr = self._lfsr(m, pipeline, DEGREE_127, p.draw_bits)

        with m.If(pipeline.advance):
            entries = [
                self._register(
                    m, f"entry_{i}", look_up(table, lfsr.draw().word_select(i, INDEX_BITS)), max(table)
                )
                for i, table in enumerate(p.tables)
            ]
            x = self._register(m, "source", sum(entries), p.signal_bounds[0]) if entries[1:] else entries[0]
            for i, start in enumerate(start_state(self._design, self._own_channel)[:, 0].tolist()):
                x = self._section(
                    m, i, x.shift_left(p.upshifts[i]), start, pipeline.loading(source_ready + i)
                )
            if bits := p.fraction_bits:
                x = self._register(m, "rounded", round_to_even(x, bits), (p.signal_bounds[-1] >> bits) + 1)
            sample = Signal(signed(p.width), reset_less=True)
            m.d.sync += sample.eq(saturate(x, p.width))
        m.d.comb += self.o.payload.eq(sample)
        return m

    def _section(self, m: Module, i: int, x: Value, start: int, load: Value) -> Value:
        p = self._design.parameters
        bound = p.state_bounds[i]
        state = Signal(signed(signed_bits(bound)), name=f"state_{i}", reset_less=True)
        sums = SectionSums(p.sections[i], state, may_invert=True)
        next_state = sums.stored(sums.next_state(x))
        m.d.sync += state.eq(next_state)
        with m.If(load):
            m.d.sync += state.eq(sums.stored(Const(start, state.shape())))
        self._claim(state, next_state, ~bound, bound)
        return self._register(m, f"y_{i}", sums.output(x), p.signal_bounds[i + 1])

    def _register(self, m: Module, name: str, value: Value, bound: int) -> Value:
        register = Signal(signed(signed_bits(bound)), name=name, reset_less=True)
        m.d.sync += register.eq(value)
        self._claim(register, value, -bound, bound)
        return register

    def _claim(self, register: Signal, exact_next: Value, least: int, most: int) -> None:
        in_range = Cat((value >= least) & (value <= most) for value in (register, exact_next))
        self.invariants[f"{register.name} does not overflow"] = in_range.all() & fits(exact_next, register)


class _ChainComponent(wiring.Component):
    def __init__(self, plan: ChainPlan) -> None:
        self._plan = plan
        inputs, outputs = (stream.Signature(signed(w)) for w in (plan.input_width, plan.output_width))
        super().__init__({"i": In(inputs), "o": Out(outputs)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        m.d.comb += self.i.ready.eq(self.o.ready | ~self.o.valid)
        signal, valid = self.i.payload, self.i.valid
        for i, section in enumerate(plan.sections):
            state = Signal(signed(signed_bits(plan.state_bounds[i])), name=f"state_{i}")
            result = Signal(signed(signed_bits(plan.output_bounds[i])), name=f"result_{i}")
            result_valid = Signal(name=f"valid_{i}")
            sums = SectionSums(section, state, may_invert=False)
            combined = sums.input(signal) if plan.inverse else sums.output(signal)
            x = combined[: len(result)].as_signed() if plan.inverse else signal
            with m.If(self.i.ready):
                m.d.sync += result_valid.eq(valid)
                with m.If(valid):
                    m.d.sync += [state.eq(sums.next_state(x)), result.eq(combined)]
            signal, valid = result, result_valid
        m.d.comb += [self.o.payload.eq(signal), self.o.valid.eq(valid)]
        return m


class Chain(_ChainComponent):
    """A cascade design's filter, or any sections, from the stream `i` of signed `width`-bit samples to `o`.

    It takes one sample per clock, with a clock of latency for each section, and starts at rest. Its
    impulse response begins with 1, and `o` is as wide as the worst input needs.

    design: a Design with form="cascade", or a sequence of Section, in the order that a sample meets them.
    width: the bits of `i.payload`, from 2 to 256.

    i: the input stream. It is ready unless `o` is stalled.
    o: the output stream, with one sample for each of `i`.
    """

    def __init__(self, design: Sections, width: int) -> None:
        super().__init__(plan_chain(design, width, inverse=False))


class Stage(Chain):
    """A chain of one lead-lag section."""

    def __init__(self, section: Section, width: int) -> None:
        super().__init__([section], width)


class Inverse(_ChainComponent):
    """The whitening filter, with ports like `Chain`'s. It undoes a chain exactly, rounding included."""

    def __init__(self, design: Sections, width: int) -> None:
        super().__init__(plan_chain(design, width, inverse=True))
