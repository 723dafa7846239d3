"""The Voss-McCartney core. See flickergen.design.scheduled.voss."""

from typing import Any

from amaranth import Module, unsigned

from flickergen.design.scheduled.voss import Parameters, start_state
from flickergen.hdl.core import PipelinedCore
from flickergen.hdl.scheduled.arithmetic import delayed_choice, running_sum
from flickergen.hdl.scheduled.voss_mix import Mixer
from flickergen.hdl.voss_scheduler import VossScheduler


class Core(PipelinedCore[Parameters]):
    """One sample per clock, with no multiplier and no RAM."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p, start = self._design.parameters, start_state(self._design, self._own_channel)
        mixer = Mixer(p.mix, p.rows * (2**p.row_bits - 1))
        ages = mixer.ages(rows_age=3)
        pipeline = self._pipeline(m, latency=4 + mixer.lead)
        reach = {"history": max(1, *ages.values()), "draws": 1 - min(0, *ages.values())}
        lfsr = self._lfsr(m, pipeline, p.exponents, p.draw_bits, **reach)
        m.submodules.scheduler = scheduler = VossScheduler(p.rows, int(start.counter[0]))
        m.d.comb += scheduler.o.ready.eq(pipeline.advance & ~pipeline.loading())
        self.invariants |= scheduler.invariants

        with m.If(pipeline.advance):
            total = running_sum(
                m,
                range(2**p.row_bits),
                start.held[0].tolist(),
                unsigned(p.total_bits),
                chosen=delayed_choice(m, scheduler.o.payload, 1, self.invariants),
                fresh=lfsr.draw(-1)[: p.row_bits],
                load=pipeline.loading(2),
                invariants=self.invariants,
            )
            sample = mixer.sample(m, total, lfsr, ages, p.width, self.invariants)
        m.d.comb += self.o.payload.eq(sample)
        return m
