"""A core with a gain port. See flickergen.design.gain."""

from typing import Any

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib.wiring import In

from flickergen.design.gain import FRACTION_BITS, GAIN_BITS, LATENCY, UNITY
from flickergen.hdl.core import NoiseCore, add_inner_core, fits, round_to_even, samples_of, saturate


class WithGain(NoiseCore):
    """The samples of `core`, three clocks later, each through a multiplier of its own.

    gain: unsigned, with 32768 as unity. It may change on any clock. All samples of a transfer get the
        same gain, and a transfer that is on offer keeps its gain.
    """

    def __init__(self, core: NoiseCore) -> None:
        self._core = core
        super().__init__(core.width, {"gain": In(GAIN_BITS, init=UNITY)}, core.lanes, core.channels)
        self.clocks_per_sample = core.clocks_per_sample

    def elaborate(self, platform: Any) -> Module:
        m, unscaled = Module(), self._core.o
        self.invariants = add_inner_core(m, "source", self._core, platform)
        valid = Signal(LATENCY)  # a bit for each of the steps: multiply, round, saturate
        m.d.comb += [self.o.valid.eq(valid[-1]), unscaled.ready.eq(self.o.ready | ~self.o.valid)]
        with m.If(unscaled.ready):
            m.d.sync += valid.eq(Cat(unscaled.valid, valid))
            outputs = [self._scale(m, i, sample) for i, sample in enumerate(samples_of(unscaled))]
        m.d.comb += self.o.payload.eq(Cat(outputs))
        return m

    def _scale(self, m: Module, i: int, sample: Value) -> Signal:
        product = Signal(signed(self.width + GAIN_BITS), name=f"product_{i}", reset_less=True)
        rounded = Signal(signed(self.width + 2), name=f"rounded_{i}", reset_less=True)
        output = Signal(signed(self.width), name=f"scaled_{i}", reset_less=True)
        nearest = round_to_even(product, FRACTION_BITS)
        m.d.sync += [
            product.eq(sample * self.gain),
            rounded.eq(nearest),
            output.eq(saturate(rounded, self.width)),
        ]
        self.invariants[f"{rounded.name} does not overflow"] = fits(nearest, rounded)
        return output
