"""Several cores behind one stream."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module

from flickergen.hdl.core import NoiseCore, add_inner_core, samples_of


class Channels(NoiseCore):
    """One transfer from each of `cores`, side by side. They are the cores of one design's channels."""

    def __init__(self, cores: Sequence[NoiseCore]) -> None:
        self._cores = cores
        super().__init__(cores[0].width, lanes=cores[0].lanes, channels=len(cores))
        self.clocks_per_sample = cores[0].clocks_per_sample

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self.invariants = {
            f"channel {channel}: {name}": claim
            for channel, core in enumerate(self._cores)
            for name, claim in add_inner_core(m, f"channel_{channel}", core, platform).items()
        }
        streams = [core.o for core in self._cores]
        # The cores keep in step anyway, so synthesis merges their flow control. The proof need not know.
        m.d.comb += self.o.valid.eq(Cat(o.valid for o in streams).all())
        m.d.comb += [o.ready.eq(self.o.ready & self.o.valid) for o in streams]
        m.d.comb += self.o.payload.eq(Cat(zip(*map(samples_of, streams), strict=True)))
        return m
