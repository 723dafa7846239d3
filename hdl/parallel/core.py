"""The parallel form's core. See flickergen.design.parallel.parameters."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed

from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel.fitting import start_state
from flickergen.design.parallel.parameters import Accumulator, Parameters, Tap
from flickergen.hdl.core import PipelinedCore, fits, saturate
from flickergen.hdl.sum_tree import Node, add_up, pair_up
from flickergen.hdl.table import look_up


class Core(PipelinedCore[Parameters]):
    """One sample per clock, with no multiplier and no RAM.

    design, channel: the samples are those of this channel of `stream(design)`.
    o: the stream of samples. The first is valid 3 + `lead` + the sum's depth clocks after reset.

    A term nearer the root of the sum reads older draws, and leaves its starting state later, so the sum
    needs no registers to balance it.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p = self._design.parameters
        # The offset costs nothing inside a tap's table.
        offsets = [p.offset * (i == 0) for i in range(len(p.taps))]
        leaves = [_accumulator_leaf(a) for a in p.accumulators]
        leaves += [_tap_leaf(tap, offset) for tap, offset in zip(p.taps, offsets, strict=True)]
        constant = [] if p.taps else [Node(p.offset, p.offset, 0)]
        root = pair_up(leaves + constant)
        depths = root.depths()
        depth = max(depths.values())
        lags = [depth - depths[leaf] for leaf in leaves]
        ages = lags[: len(p.accumulators)]
        ages += [lag + tap.age for lag, tap in zip(lags[len(ages) :], p.taps, strict=True)]

        pipeline = self._pipeline(m, latency=3 + p.lead + depth)
        lfsr = self._lfsr(m, pipeline, DEGREE_127, p.draw_bits, history=max(ages))
        indexes = [
            lfsr.draw(-age).word_select(int(s), INDEX_BITS) for age, s in zip(ages, p.sources(), strict=True)
        ]

        with m.If(pipeline.advance):
            values = []
            starts = zip(
                *(state[:, 0].tolist() for state in start_state(self._design, self._own_channel)), strict=True
            )
            for i, (a, start) in enumerate(zip(p.accumulators, starts, strict=True)):
                accumulator = self._accumulator(m, a, indexes[i], start, pipeline.loading(2 + lags[i]))
                values.append(accumulator.shift_right(max(0, -a.exponent)))
            for tap, offset, index in zip(p.taps, offsets, indexes[len(values) :], strict=True):
                entries = [entry + (offset >> tap.exponent) for entry in tap.table]
                values.append(self._table_entry(m, f"tap_{tap.source}_{tap.delay}", entries, index))
            values += [Const(leaf.most, leaf.shape) for leaf in constant]
            total = add_up(m, root, dict(zip(leaves + constant, values, strict=True)), self.invariants)
            sample = Signal(signed(p.width), reset_less=True)
            m.d.sync += sample.eq(saturate(total.shift_right(p.guard_bits), p.width))
        m.d.comb += self.o.payload.eq(sample)
        return m

    def _accumulator(
        self, m: Module, a: Accumulator, u: Value, start: tuple[int, int], load: Value
    ) -> Signal:
        k = a.leak_shift
        accumulator = Signal(signed(a.width), name=f"accumulator_{k}", reset_less=True)
        step = Signal(signed(a.width - k + 1), name=f"step_{k}", reset_less=True)
        # t - x is ~(~t + x), and both of those inversions are free.
        inverse = self._table_entry(m, f"inverse_table_{k}", [~entry for entry in a.table], u)
        next_step = ~(inverse + accumulator.shift_right(k))
        m.d.sync += [accumulator.eq(accumulator + step), step.eq(next_step)]
        with m.If(load):
            m.d.sync += [accumulator.eq(start[0]), step.eq(start[1])]
        bounded = [(x >= -a.bound) & (x < a.bound) for x in (accumulator, accumulator + 2 * step)]
        whole = [fits(accumulator + step, accumulator), fits(next_step, step)]
        self.invariants[f"{accumulator.name} does not overflow"] = Cat(bounded, whole).all()
        return accumulator

    def _table_entry(self, m: Module, name: str, entries: list[int], u: Value) -> Signal:
        leaf = Node(min(entries), max(entries), 0)
        entry = Signal(leaf.shape, name=name, reset_less=True)
        m.d.sync += entry.eq(look_up(entries, u))
        self.invariants[f"{name} is in range"] = leaf.holds(entry)
        return entry


def _accumulator_leaf(a: Accumulator) -> Node:
    dropped = max(0, -a.exponent)
    return Node((-a.bound) >> dropped, (a.bound - 1) >> dropped, max(0, a.exponent))


def _tap_leaf(tap: Tap, offset: int) -> Node:
    whole, fraction = divmod(offset, 1 << tap.exponent)
    return Node(min(tap.table) + whole, max(tap.table) + whole, tap.exponent, fraction)
