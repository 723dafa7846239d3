"""The core with lanes. See flickergen.design.lanes.parameters."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Signal, signed

from flickergen.design.lanes.parameters import Accumulator, Parameters, Tap
from flickergen.design.lanes.start import start_state
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.hdl.core import Claim, PipelinedCore, fits, limited, samples_of, saturate
from flickergen.hdl.lanes.stages import Staged, Stages, constant
from flickergen.hdl.lfsr import Lfsr
from flickergen.hdl.parallel.weighted import WeightedDraws
from flickergen.hdl.sum_tree import Node, pair_up


class Core(PipelinedCore[Parameters]):
    """A block of `lanes` consecutive samples on every clock, with no multiplier and no RAM.

    design, channel: the samples are those of this channel of `stream(design)`.
    o: the stream of blocks, with the earliest sample first.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p, advance = self._design.parameters, Signal()
        starts = zip(
            *(state[:, 0].tolist() for state in start_state(self._design, self._own_channel)), strict=True
        )
        samples = [Signal(signed(p.width), name=f"sample_{lane}", reset_less=True) for lane in range(p.lanes)]
        with m.If(advance):
            path = _Path(m, p, list(starts))
            for sample, total in zip(samples, path.totals, strict=True):
                whole = total.value.shift_right(p.guard_bits)
                m.d.sync += sample.eq(
                    saturate(whole, p.width) if p.limit is None else limited(m, whole, p.limit)
                )

        # Only now is it known how long the path is, and how far back it reads the draws.
        first, last = min(path.draws), max(path.draws)
        wait = 0 if p.thresholds is None else WeightedDraws.LATENCY
        latency = wait + 2 + path.totals[0].clock - first + p.lead // p.lanes + (p.limit is not None)
        pipeline = self._pipeline(m, latency)
        m.submodules.lfsr = lfsr = self._random_source(history=last - first)
        m.d.comb += [lfsr.advance.eq(pipeline.advance), lfsr.load.eq(pipeline.loading())]
        # The enable of thousands of registers is the slowest signal, so it has a flip-flop of its own.
        filling = Signal(init=1)
        m.d.sync += filling.eq(pipeline.loading(latency - 1))
        m.d.comb += advance.eq(self.o.ready | filling)
        self.invariants["the path moves with the stream"] = filling != self.o.valid
        m.d.comb += [draws.eq(lfsr.draw(first - clock)) for clock, draws in path.draws.items()]
        for register, start, clock in path.loads:
            with m.If(pipeline.loading(wait + 1 + clock - first)):
                m.d.sync += register.eq(start)
        m.d.comb += [output.eq(sample) for output, sample in zip(samples_of(self.o), samples, strict=True)]
        self.invariants |= path.invariants
        return m

    def _random_source(self, history: int) -> Lfsr | WeightedDraws:
        p, seed, channel = self._design.parameters, self._design.spec.seed, self._own_channel.start
        if p.thresholds is None:
            return Lfsr(DEGREE_127, p.lanes * p.draw_bits, seed, channel, history=history, preset=True)
        sources = p.draw_bits // INDEX_BITS
        return WeightedDraws(p.thresholds, sources, seed, channel, lanes=p.lanes, history=history)


class _Path:
    """The registers from the draws to each lane's total, added to the current block of `m`.

    The accumulators are the only loops. A table whose entry is needed later reads older draws, so few
    numbers have to wait in registers.

    starts: each accumulator and its step before the first block.
    draws: by clock, the inputs for a block's random bits.
    loads: registers, the values that they must hold for the first block, and the clock when it arrives.
    totals: the outputs, all ready on the same clock.
    """

    def __init__(self, m: Module, p: Parameters, starts: list[tuple[int, int]]) -> None:
        self._m, self._p, self._stages = m, p, Stages(m)
        self._lane_bits = p.lanes.bit_length() - 1
        self.draws: dict[int, Signal] = defaultdict(lambda: Signal(p.lanes * p.draw_bits, name="draws"))
        self.loads: list[tuple[Signal, int, int]] = []
        self.invariants: dict[str, Claim] = {}
        self.totals = self._totals(self._ramps(p.walk, starts) if p.walk else [])

    def _claim(self, part: str) -> None:
        self.invariants[f"no sum overflows in {part}"] = self._stages.lemmas()

    def _entry(self, tap: Tap, sample: int, clock: int) -> Staged:
        """A table's entry, ready at `clock`, for the draw of a block's `sample`, which may be negative."""
        blocks, lane = divmod(sample, self._p.lanes)
        draw = self.draws[clock - 1 - blocks].word_select(lane, self._p.draw_bits)
        return self._stages.entry(
            tap.table, tap.exponent, draw.word_select(tap.source, INDEX_BITS), clock - 1
        )

    def _walked(self, walk: Tap) -> list[list[Staged]]:
        """Row r has the sums of 2^r neighbouring lanes' entries, so the last row has the block's."""
        rows = [[self._entry(walk, lane, clock=1) for lane in range(self._p.lanes)]]
        while len(row := rows[-1]) > 1:
            rows.append([self._stages.total(a, b) for a, b in zip(row[::2], row[1::2], strict=True)])
        return rows

    def _accumulator(self, a: Accumulator, product: Staged, start: tuple[int, int]) -> tuple[Staged, Staged]:
        """Its part in the level, and in the level's rise over the block."""
        m, k, reach, bits = self._m, a.leak_shift, self._p.reach(a), self._p.accumulator_bits(a)
        bound = reach << k
        accumulator = Signal(signed(bits), name=f"accumulator_{k}", reset_less=True)
        step = Signal(signed(bits - k + 1), name=f"step_{k}", reset_less=True)
        next_step = product.whole() - accumulator.shift_right(k)
        m.d.sync += [accumulator.eq(accumulator + step), step.eq(next_step)]
        self.loads += [(accumulator, start[0], product.clock), (step, start[1], product.clock)]
        steps = Node(-2 * reach, 2 * reach - 1, 0)
        bounded = [(x >= -bound) & (x < bound) for x in (accumulator, accumulator + 2 * step)]
        whole = [fits(accumulator + step, accumulator), fits(next_step, step), steps.holds(step)]
        self.invariants[f"{accumulator.name} does not overflow"] = Cat(bounded, whole).all()

        down, up, clock = max(0, -a.exponent), max(0, a.exponent), product.clock + 1
        level = Staged(accumulator.shift_right(down), Node((-bound) >> down, (bound - 1) >> down, up), clock)
        whole_step = Staged(step, replace(steps, exponent=up), clock)
        if not down:
            return level, whole_step
        # The dropped bits may carry into the kept ones.
        rise, rises = (
            (step + accumulator[:down]).shift_right(down),
            Node(steps.least >> down, (steps.most >> down) + 1, 0),
        )
        return level, self._stages.register(rise, rises, clock, "rise", whole_step)

    def _ramps(self, walk: Tap, starts: list[tuple[int, int]]) -> list[Staged]:
        """The ramp at every lane. It jumps half a block from lane 0, then a quarter from both, and so on."""
        p, stages, walked = self._p, self._stages, self._walked(walk)
        of_block = walked[-1][0]
        products = [stages.product(of_block.scaled(-walk.exponent), *a.digits) for a in p.accumulators]
        self.invariants["the accumulators' inputs are in range"] = stages.all_in_range()
        parts = map(self._accumulator, p.accumulators, products, starts)
        level, rise = (stages.total(*each) for each in zip(*parts, strict=True))
        slope = stages.difference(rise, of_block)
        self._claim("the level")
        # Every lane's ramp comes from lane 0's, so the offset needs only this one adder.
        offset = 0 if p.differenced else p.offset
        tie_breaker = Tap(0, 0, 1, tuple(offset + (u & 1) for u in range(1 << INDEX_BITS)), 0)
        ramps = {0: stages.total(level.scaled(self._lane_bits), self._entry(tie_breaker, 0, level.clock))}
        for row in reversed(range(self._lane_bits)):
            for lane in range(0, p.lanes, 2 << row):
                jump = stages.total(walked[row][lane >> row].scaled(self._lane_bits), slope.scaled(row))
                ramps[lane + (1 << row)] = stages.total(ramps[lane], jump)
        self._claim("the ramp")
        return [ramps[lane] for lane in range(p.lanes)]

    def _taps(self, taps: Sequence[Tap], spread: int, clock: int) -> list[Staged]:
        """For each lane, and ready at `clock`: the sum of the taps with this spread or more, not yet spread.

        Adding each number to the one before, twice, gives the weights 1, 2, 1. Doing so first with the number
        two before gives 1, 2, 3, 4, 3, 2, 1. So the widest taps come first, and pass through every such step.
        """
        stages, own = self._stages, [tap for tap in taps if tap.spread == spread]
        leaves = {Node(min(tap.table), max(tap.table), tap.exponent): tap for tap in own}
        wider = [tap for tap in taps if tap.spread > spread]
        parts = []
        if wider:
            sums = self._taps(wider, 2 * spread, clock - 2 - bool(own))
            for _ in range(2):
                sums = list(map(stages.total, sums, stages.delayed(sums, spread)))
            parts.append(sums)
        if own:
            root, sums = pair_up(list(leaves)), []
            for lane in range(self._p.lanes):
                entries = {
                    leaf: self._entry(
                        leaves[leaf], lane - 1 - leaves[leaf].delay, clock - bool(wider) - depth
                    )
                    for leaf, depth in root.depths().items()
                }
                sums.append(stages.tree(root, entries))
            parts.append(sums)
        sums = list(map(stages.total, *parts))
        self._claim(f"the taps of spread {spread}")
        return sums

    def _totals(self, ramps: list[Staged]) -> list[Staged]:
        p, stages, (first, *others) = self._p, self._stages, self._p.taps
        if not (ramps or p.differenced):  # the offset costs nothing inside the first tap's table
            first = replace(first, table=tuple(entry + p.offset for entry in first.table))
        totals = self._taps([first, *others], 1, clock=max((ramp.clock for ramp in ramps), default=0))
        if ramps:
            totals = list(map(stages.total, totals, ramps))
        if p.differenced:
            differences = map(stages.difference, totals, stages.delayed(totals, 1))
            totals = [stages.total(each, constant(p.offset, each.clock)) for each in differences]
        if ramps or p.differenced:
            self._claim("the totals")
        return totals
