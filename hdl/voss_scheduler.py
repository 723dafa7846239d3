"""The Voss-McCartney schedule as a component of its own."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from flickergen.design import checks

MAX_ROWS = 64


class VossScheduler(wiring.Component):
    """Says which row to redraw in each sample: row k, once in every 2^(k + 1) samples.

    o: a stream that is always valid, with one bit for each row. The bit that is high is the lowest set
        bit of `counter + 1`. When that wraps to 0, no bit is high.
    counter: `start` after reset, and one more after each transfer. Draw `start` at random to begin in
        the stationary state.
    """

    def __init__(self, rows: int, start: int = 0) -> None:
        self.rows = checks.whole("rows", rows, 1, MAX_ROWS)
        self._start = checks.whole("start", start, 0, 2**self.rows - 1)
        super().__init__(
            {
                "o": Out(stream.Signature(self.rows)),
                "counter": Out(self.rows, init=self._start),
            }
        )
        # Counting one step ahead keeps the carry chain out of the payload's path.
        self._upcoming = Signal(self.rows, init=(self._start + 1) % 2**self.rows, name="upcoming")
        self.invariants = {"the scheduler counts by one": self._upcoming == (self.counter + 1)[: self.rows]}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(self.o.ready):
            m.d.sync += [self._upcoming.eq(self._upcoming + 1), self.counter.eq(self._upcoming)]
        m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(self._upcoming & ~self.counter)]
        return m
