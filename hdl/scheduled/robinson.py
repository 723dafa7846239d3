"""Robinson's core. See flickergen.design.scheduled.robinson."""

from typing import Any

from amaranth import Module, Mux, Signal, signed

from flickergen.design.scheduled.robinson import Parameters, start_state
from flickergen.hdl.core import PipelinedCore, saturate
from flickergen.hdl.scheduled.arithmetic import add_in_step, delayed, sum_in_step
from flickergen.hdl.scheduled.stochastic import choose_stage
from flickergen.hdl.sum_tree import Node
from flickergen.hdl.table import look_up


class Core(PipelinedCore[Parameters]):
    """One sample per clock, with no multiplier and no RAM, and with no adder up to five stages."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p = self._design.parameters
        leaves = [Node(min(table), max(table), 0) for table in p.tables]
        root, depth = sum_in_step(leaves)
        pipeline = self._pipeline(m, latency=5 + depth if depth else 4)
        lfsr = self._lfsr(m, pipeline, p.exponents, p.draw_bits, history=1)

        signs = Signal(p.schedule.stages, reset_less=True)
        sample = Signal(signed(p.width), reset_less=True)
        with m.If(pipeline.advance):
            chosen, fresh = choose_stage(m, p.schedule, lfsr.draw(), self.invariants), lfsr.draw(-1)[-1]
            m.d.sync += signs.eq(Mux(fresh, signs | chosen, signs & ~chosen))
            with m.If(pipeline.loading(2)):
                m.d.sync += signs.eq(int(start_state(self._design, self._own_channel)[0]))

            entries = [look_up(t, signs[g.start : g.stop]) for t, g in zip(p.tables, p.groups, strict=True)]
            total = entries[0]
            if depth:
                terms = {
                    leaf: delayed(m, entry, "entry") for leaf, entry in zip(leaves, entries, strict=True)
                }
                total = add_in_step(m, root, terms, self.invariants)
            m.d.sync += sample.eq(saturate(total, p.width))
        m.d.comb += self.o.payload.eq(sample)
        return m
