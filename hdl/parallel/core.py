"""The parallel form's core. See flickergen.design.parallel.parameters."""

from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed

from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel.parameters import Accumulator, Parameters, Tap
from flickergen.design.parallel.resonator import Resonator
from flickergen.design.parallel.start import start_state
from flickergen.hdl.core import PipelinedCore, fits, limited, saturate
from flickergen.hdl.lfsr import Lfsr
from flickergen.hdl.parallel.pipeline import CountedPipeline
from flickergen.hdl.parallel.resonator import add_resonator
from flickergen.hdl.parallel.weighted import WeightedDraws
from flickergen.hdl.sum_tree import Node, add_up, pair_up
from flickergen.hdl.table import look_up


class Core(PipelinedCore[Parameters]):
    """One sample per clock, with no multiplier and no RAM.

    design, channel: the samples are those of this channel of `stream(design)`.
    o: the stream of samples. The first is valid 4 + `lead` + the sum's depth clocks after reset.
        Weighted draws take two more, and a limit one.

    A term nearer the root of the sum reads older draws, and leaves its starting state later, so the sum
    needs no registers to balance it.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p = self._design.parameters
        # The offset costs nothing inside a tap's table.
        offsets = [p.offset * (i == 0) for i in range(len(p.taps))]
        accumulators = {_state_leaf(a): a for a in p.accumulators}
        taps = {_tap_leaf(tap, offset): (tap, offset) for tap, offset in zip(p.taps, offsets, strict=True)}
        resonators = {_state_leaf(r): r for r in p.all_resonators}
        constant = [] if p.taps else [Node(p.offset, p.offset, 0)]
        # Depth costs little here, since no register is needed to balance the tree.
        root = pair_up([*accumulators, *taps, *resonators, *constant], bits_per_clock=0.25)
        depths = root.depths()
        depth = max(depths.values())
        lags = {leaf: depth - depths[leaf] for leaf in depths}
        # A draw reaches an accumulator in two clocks and a resonator in one, so a resonator runs one later.
        ages = {leaf: lags[leaf] for leaf in accumulators} | {leaf: lags[leaf] + 1 for leaf in resonators}
        ages |= {leaf: lags[leaf] + tap.age for leaf, (tap, _) in taps.items()}

        wait = 0 if p.thresholds is None else WeightedDraws.LATENCY
        pipeline = CountedPipeline(m, self.o, latency=wait + 3 + p.lead + depth + (p.limit is not None))
        self.invariants = dict(pipeline.invariants)
        m.submodules.lfsr = random = self._random_source(history=max(ages.values()))
        m.d.comb += [random.advance.eq(pipeline.advance), random.load.eq(pipeline.loading())]
        loads = {leaf: pipeline.loading(wait + 2 + ages[leaf]) for leaf in (*accumulators, *resonators)}
        starts = zip(
            *(part[:, 0].tolist() for part in start_state(self._design, self._own_channel)), strict=True
        )

        def u(leaf: Node, source: int = 0) -> Value:
            return random.draw(-ages[leaf]).word_select(source, INDEX_BITS)

        with m.If(pipeline.advance):
            values: dict[Node, Value] = {leaf: Const(leaf.most, leaf.shape) for leaf in constant}
            for leaf, a in accumulators.items():
                accumulator = self._accumulator(m, a, u(leaf), next(starts), loads[leaf])
                values[leaf] = accumulator.shift_right(max(0, -a.exponent))
            for leaf, (tap, offset) in taps.items():
                entries = [entry + (offset >> tap.exponent) for entry in tap.table]
                values[leaf] = self._table_entry(
                    m, f"tap_{tap.source}_{tap.delay}", entries, u(leaf, tap.source)
                )
            for number, (leaf, r) in enumerate(resonators.items()):
                entry, load = partial(self._table_entry, m, u=u(leaf)), loads[leaf]
                position = add_resonator(m, r, number, entry, next(starts), load, self.invariants)
                values[leaf] = position.shift_right(max(0, -r.exponent))
            total = add_up(m, root, values, self.invariants)
            sample = Signal(signed(p.width), reset_less=True)
            whole = total.shift_right(p.guard_bits)
            m.d.sync += sample.eq(saturate(whole, p.width) if p.limit is None else limited(m, whole, p.limit))
        m.d.comb += self.o.payload.eq(sample)
        return m

    def _random_source(self, history: int) -> Lfsr | WeightedDraws:
        p, seed, channel = self._design.parameters, self._design.spec.seed, self._own_channel.start
        if p.thresholds is None:
            return Lfsr(DEGREE_127, p.draw_bits, seed, channel, history=history)
        return WeightedDraws(p.thresholds, p.draw_bits // INDEX_BITS, seed, channel, history=history)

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


def _state_leaf(state: Accumulator | Resonator) -> Node:
    dropped = max(0, -state.exponent)
    return Node((-state.bound) >> dropped, (state.bound - 1) >> dropped, max(0, state.exponent))


def _tap_leaf(tap: Tap, offset: int) -> Node:
    whole, fraction = divmod(offset, 1 << tap.exponent)
    return Node(min(tap.table) + whole, max(tap.table) + whole, tap.exponent, fraction)
