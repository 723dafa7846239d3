"""What all cores share: the output stream, and a pipeline that stalls as a whole."""

from typing import Generic

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from flickergen.design.design import Design, P
from flickergen.design.numerics.lfsr import Exponents
from flickergen.hdl.lfsr import Lfsr


class NoiseCore(wiring.Component):
    """Samples 0, 1, 2… of a design on the stream `o`, from power-up and after each reset of `sync`."""

    clocks_per_sample: int = 1

    def __init__(self, width: int, more_ports: dict[str, wiring.Member] | None = None) -> None:
        super().__init__({"o": Out(stream.Signature(signed(width))), **(more_ports or {})})
        # Filled by elaborate(): conditions that hold on every clock, and together are inductive.
        self.invariants: dict[str, Value] = {}


class Pipeline:
    """Flow control for a source whose first sample shows `latency` clocks after reset.

    Only this class's few flip-flops see the reset. The data registers are `reset_less`, start at zero
    and take their starting values while `loading`: on iCE40 a flip-flop that powers up as 1 costs an
    inverter, and a reset would lengthen the path to every clock enable.
    """

    def __init__(self, m: Module, o: stream.Interface, latency: int) -> None:
        self._filled = Signal(latency, name="filled")
        self.advance = Signal(name="advance")
        m.d.sync += self._filled.eq(Cat(1, self._filled))
        m.d.comb += [o.valid.eq(self._filled[-1]), self.advance.eq(o.ready | ~o.valid)]

    def loading(self, clocks: int = 1) -> Value:
        """High for the first `clocks` clocks after reset."""
        return ~self._filled[clocks - 1]

    def fills_in_order(self) -> Value:
        return (self._filled[1:] & ~self._filled[:-1]) == 0


class PipelinedCore(NoiseCore, Generic[P]):
    """A design's core that gives one sample per clock."""

    def __init__(self, design: Design[P]) -> None:
        self._design = design
        super().__init__(design.spec.width)

    def _pipeline(self, m: Module, latency: int) -> Pipeline:
        """The first step of elaborating, which also starts the invariants afresh."""
        pipeline = Pipeline(m, self.o, latency)
        self.invariants = {"the pipeline fills in order": pipeline.fills_in_order()}
        return pipeline

    def _lfsr(
        self, m: Module, pipeline: Pipeline, exponents: Exponents, bits: int, draws: int = 1, history: int = 0
    ) -> Lfsr:
        """The random source, which moves with the pipeline. The other arguments are those of `Lfsr`."""
        m.submodules.lfsr = lfsr = Lfsr(exponents, bits, self._design.spec.seed, draws=draws, history=history)
        m.d.comb += [lfsr.advance.eq(pipeline.advance), lfsr.load.eq(pipeline.loading())]
        return lfsr


def saturate(value: Value, width: int) -> Value:
    """A signed value, clamped to `width` bits."""
    if len(value) <= width:
        return value
    negative, excess = value[-1], value[width - 1 :]
    inside = excess.all() | ~excess.any()
    return Cat(Mux(inside, value[: width - 1], (~negative).replicate(width - 1)), negative).as_signed()


def fits(value: Value, register: Signal) -> Value:
    kept = value[: len(register)]
    return value == (kept.as_signed() if register.shape().signed else kept)
