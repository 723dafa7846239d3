"""The core of the Voss generator with interpolated rows. See flickergen.design.scheduled.voss_smooth."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed

from flickergen.design.design import Design
from flickergen.design.scheduled.voss_smooth import Parameters, start_state
from flickergen.hdl.core import PipelinedCore, fits
from flickergen.hdl.scheduled.arithmetic import witness_sum
from flickergen.hdl.scheduled.voss_mix import Mixer
from flickergen.hdl.voss_scheduler import VossScheduler


class Core(PipelinedCore[Parameters]):
    """One sample per clock, with no multiplier and no RAM: a row is four flip-flops."""

    def __init__(self, design: Design[Parameters], channel: int = 0) -> None:
        super().__init__(design, channel)
        p = design.parameters
        self._start = start_state(design, self._own_channel)
        self._most = (p.rows * (2**p.row_bits - 1)) << p.rows

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p, start = self._design.parameters, self._start
        mixer = Mixer(p.mix, self._most >> p.dropped_bits)
        ages = mixer.ages(rows_age=2)
        pipeline = self._pipeline(m, latency=4 + mixer.lead)
        reach = {"history": max(0, *ages.values()), "draws": 1 - min(-1, *ages.values())}
        lfsr = self._lfsr(m, pipeline, p.exponents, p.draw_bits, **reach)
        m.submodules.scheduler = scheduler = VossScheduler(p.rows, int(start.counter[0]))
        m.d.comb += scheduler.o.ready.eq(pipeline.advance & ~pipeline.loading())
        self.invariants |= scheduler.invariants

        with m.If(pipeline.advance):
            total = self._rows(m, scheduler, lfsr.draw(1)[: p.row_bits], pipeline.loading())
            sample = mixer.sample(m, total[p.dropped_bits :], lfsr, ages, p.width, self.invariants)
        m.d.comb += self.o.payload.eq(sample)
        return m

    def _rows(self, m: Module, scheduler: VossScheduler, fresh: Value, load: Value) -> Signal:
        """The sum of the rows, three clocks after the scheduler's step."""
        p, start = self._design.parameters, self._start
        newer = [Signal(p.row_bits, name=f"newer_{k}", reset_less=True) for k in range(p.rows)]
        # Held inverted, as a subtractor wants it.
        not_older = [Signal(p.row_bits, name=f"not_older_{k}", reset_less=True) for k in range(p.rows)]
        older = [~row for row in not_older]
        for k in range(p.rows):
            with m.If(load):
                m.d.sync += newer[k].eq(int(start.newer[0, k]))
                m.d.sync += not_older[k].eq(~int(start.older[0, k]))
            with m.Elif(scheduler.o.payload[k]):
                m.d.sync += [newer[k].eq(fresh), not_older[k].eq(~newer[k])]

        parts = [Signal(signed(p.rows + 1), name=f"slope_{j}", reset_less=True) for j in range(p.row_bits)]
        slope = Signal(signed(p.rows + p.row_bits + 1), reset_less=True)
        total = Signal(p.total_bits, reset_less=True)
        next_slope = sum(part << j for j, part in enumerate(parts))
        m.d.sync += [part.eq(_plane(newer, j) - _plane(older, j)) for j, part in enumerate(parts)]
        m.d.sync += [slope.eq(next_slope), total.eq(total + slope)]
        with m.If(load):
            m.d.sync += [Cat(parts).eq(0), slope.eq(0), total.eq(int(start.total[0]))]

        rises = [new - old for new, old in zip(newer, older, strict=True)]
        proved = self._witness(m, older, rises, scheduler.counter, load)
        bounded = [(value >= 0) & (value <= self._most) for value in (total, total + slope)]
        self.invariants["the running sum is the sum of the rows"] = total + slope + next_slope == proved
        self.invariants["the running sum does not overflow"] = Cat(bounded, fits(total + slope, total)).all()
        return total

    def _witness(
        self, m: Module, older: list[Value], rises: list[Value], counter: Value, load: Value
    ) -> Value:
        """The same sum row by row, for the proof alone."""
        p = self._design.parameters
        firsts = self._start.ramps[0].tolist()
        self.invariants["the scheduler waits at its start"] = ~load | (counter == int(self._start.counter[0]))
        ramps, slopes = [], []
        for k, (old, rise, first) in enumerate(zip(older, rises, firsts, strict=True)):
            ramp = Signal(p.row_bits + k + 1, name=f"witness_ramp_{k}", reset_less=True)
            shift = p.rows - 1 - k
            m.d.sync += ramp.eq(Mux(load, first >> shift, ramp + rise))
            age = Cat(counter[:k], ~counter[k])
            self.invariants[f"row {k} is on its line"] = load | (ramp == (old << (k + 1)) + rise * age)
            ramps.append(ramp.shift_left(shift))
            slopes.append(rise.shift_left(shift))
        values = range(self._most // p.rows + 1)
        return witness_sum(
            m, ramps[::-1], values, firsts[::-1], list(accumulate(slopes[::-1])), load, self.invariants
        )


def _plane(rows: Sequence[Value], bit: int) -> Value:
    """That bit of every row as one number, in which row 0, the steepest, weighs most."""
    return Cat(row[bit] for row in reversed(rows))
