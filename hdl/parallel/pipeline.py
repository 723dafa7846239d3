"""The parallel form's flow control. Its pipeline is long, so a counter takes fewer cells than a shift."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream

from flickergen.hdl.table import look_up

_LAST_COUNT = 15  # each bit of such a counter is one LUT, and so is any test of it


class CountedPipeline:
    """As `hdl.core.Pipeline`, but all happens one clock later, because every signal is a register.

    `invariants` holds its own conditions for the proof.
    """

    def __init__(self, m: Module, o: stream.Interface, latency: int) -> None:
        self._m, self._loading = m, dict[int, Signal]()
        last = min(latency, _LAST_COUNT)
        self._count = Signal(4, name="clocks_since_reset")
        self._later = Signal(latency - last, name="later_clocks")
        valid = Signal(name="valid")
        m.d.sync += [
            self._count.eq(look_up([min(count + 1, last) for count in range(16)], self._count)),
            self._later.eq(Cat(self._has_passed(last), self._later)),
            valid.eq(self._has_passed(latency)),
        ]
        self.advance = Signal(name="advance")
        m.d.comb += [o.valid.eq(valid), self.advance.eq(o.ready | ~valid)]
        stages = Cat(self._count == last, self._later, valid)
        self.invariants = {"the pipeline fills in order": (stages[1:] & ~stages[:-1]) == 0}

    def loading(self, clocks: int = 1) -> Value:
        """High for this many clocks, from the second after reset. Call it outside any `m.If`."""
        if clocks not in self._loading:
            self._loading[clocks] = Signal(name=f"loading_{clocks}", reset_less=True)
            self._m.d.sync += self._loading[clocks].eq(~self._has_passed(clocks))
        return self._loading[clocks]

    def _has_passed(self, clocks: int) -> Value:
        if clocks > _LAST_COUNT:
            return self._later[clocks - _LAST_COUNT - 1]
        return look_up([int(count >= clocks) for count in range(16)], self._count)[0]
