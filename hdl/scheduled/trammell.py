"""Trammell's core. See flickergen.design.scheduled.trammell."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth import Module, Mux, Signal, Value, signed

from flickergen.design.scheduled.trammell import DIGIT_BITS, Parameters, start_state
from flickergen.hdl.core import PipelinedCore, saturate
from flickergen.hdl.scheduled.arithmetic import add_in_step, delayed, delayed_choice, running_sum, sum_in_step
from flickergen.hdl.scheduled.stochastic import choose_stage
from flickergen.hdl.sum_tree import Node
from flickergen.hdl.table import look_up


class Core(PipelinedCore[Parameters]):
    """One sample per clock, with no multiplier and no RAM."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p = self._design.parameters
        peaks = [max(max(stage[digit]) for stage in p.tables) for digit in range(p.digits)]
        leaves = [Node(-peak, peak, 0) for peak in peaks]
        root, depth = sum_in_step(leaves)
        saturates = p.total_bits > p.width
        pipeline = self._pipeline(m, latency=6 + depth + saturates)
        lfsr = self._lfsr(m, pipeline, p.exponents, p.draw_bits, history=2)

        with m.If(pipeline.advance):
            chosen = choose_stage(m, p.schedule, lfsr.draw(), self.invariants)
            chosen = delayed_choice(m, chosen, 1, self.invariants)
            digits = lfsr.draw(-2)[p.schedule.select_bits :]
            entries = {leaf: self._entry(m, digit, chosen, digits) for digit, leaf in enumerate(leaves)}
            fresh = add_in_step(m, root, entries, self.invariants)
            total = running_sum(
                m,
                range(root.least, root.most + 1),
                start_state(self._design, self._own_channel)[0].tolist(),
                signed(p.total_bits),
                chosen=delayed_choice(m, chosen, 1 + depth, self.invariants),
                fresh=fresh,
                load=pipeline.loading(4 + depth),
                invariants=self.invariants,
            )
            sample = delayed(m, saturate(total, p.width), "sample", saturates)
        m.d.comb += self.o.payload.eq(sample)
        return m

    def _entry(self, m: Module, digit: int, chosen: Value, digits: Value) -> Signal:
        address = digits.word_select(digit, DIGIT_BITS)
        tables = zip(chosen, self._design.parameters.tables, strict=True)
        return delayed(
            m, reduce(or_, (Mux(bit, look_up(t[digit], address), 0) for bit, t in tables)), "entry"
        )
