"""Weighted draws in hardware. See flickergen.design.parallel.weighted."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.design.parallel import weighted
from flickergen.hdl.lfsr import Lfsr


class WeightedDraws(wiring.Component):
    """Stands in for an `Lfsr` of four bits for each source, but shows draw 0 `LATENCY` clocks later.

    thresholds: they set the probabilities, and fall from first to last.
    sources: the independent indexes in one draw.
    seed, channel: they pick the place where each source's LFSR begins.
    lanes: the consecutive draws that it makes on each clock. They then count as one, the earliest lowest.
    history: how many draws the window shows before the present one. Those before draw 0 are arbitrary.

    window: those draws, the oldest in the low bits.
    advance: the window moves on, or loads, only while this is high.
    load: go back to draw 0.
    """

    LATENCY = 2

    def __init__(
        self,
        thresholds: weighted.Thresholds,
        sources: int,
        seed: int,
        channel: int = 0,
        *,
        lanes: int = 1,
        history: int = 0,
    ) -> None:
        self._thresholds, self._lanes, self._history = thresholds, lanes, history
        self._bits = INDEX_BITS * sources * lanes
        seeds = [weighted.source_seed(seed, source) for source in range(sources)]
        length = DEGREE_127[0] * lanes // 2  # then a fresh bit passes through at most two LUTs
        self._lfsrs = [
            Lfsr(DEGREE_127, lanes * weighted.WORD_BITS, each, channel, least_length=length, preset=lanes > 1)
            for each in seeds
        ]
        super().__init__({"advance": In(1), "load": In(1), "window": Out(self._bits * (history + 1))})

    def draw(self, ahead: int = 0) -> Value:
        return self.window.word_select(self._history + ahead, self._bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for source, lfsr in enumerate(self._lfsrs):
            m.submodules[f"lfsr_{source}"] = lfsr
            m.d.comb += [lfsr.advance.eq(self.advance), lfsr.load.eq(self.load)]
        words = [
            lfsr.draw().word_select(lane, weighted.WORD_BITS)
            for lane in range(self._lanes)
            for lfsr in self._lfsrs
        ]
        indexes = [self._index(m, word, place) for place, word in enumerate(words)]
        draws = Signal(len(self.window), reset_less=True)
        with m.If(self.advance):
            m.d.sync += draws.eq(Cat(draws[self._bits :], indexes))
        m.d.comb += self.window.eq(draws)
        return m

    def _index(self, m: Module, word: Value, place: int) -> Value:
        """The table index that a random word stands for, one clock later."""
        number, sign = word[:-1], word[-1]
        below = Signal(len(self._thresholds), name=f"below_{place}", reset_less=True)
        positive = Signal(name=f"positive_{place}", reset_less=True)
        with m.If(self.advance):
            m.d.sync += [below.eq(Cat(_is_below(number, t) for t in self._thresholds)), positive.eq(sign)]
        return Cat(_count_of_low_ones(below) ^ (~positive).replicate(INDEX_BITS - 1), positive)


def _is_below(number: Value, threshold: int) -> Value:
    """`number < threshold` in plain gates. A carry chain would take a cell for each bit, zeros and all."""
    digits = range((threshold & -threshold).bit_length() - 1, threshold.bit_length())
    below: Value = Const(0)
    for digit in digits:
        below = ~number[digit] | below if (threshold >> digit) & 1 else ~number[digit] & below
    return below & ~number[digits.stop :].any()


def _count_of_low_ones(ones: Value) -> Value:
    """The number of ones among seven bits, in which no 1 stands above a 0."""
    odd = (ones[0] & ~ones[1]) | (ones[2] & ~ones[3]) | (ones[4] & ~ones[5]) | ones[6]
    return Cat(odd, (ones[1] & ~ones[3]) | ones[5], ones[3])
