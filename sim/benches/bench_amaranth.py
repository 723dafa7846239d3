"""The stream bench in Amaranth's own simulator."""

from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator, SimulatorContext

from flickergen.hdl.core import NoiseCore, samples_of
from flickergen.sim.benches.scoreboard import Seen, exercise

_CLOCK_PERIOD_NS = 10


def check_component(core: NoiseCore, expected: np.ndarray, seed: int = 0, vcd: Path | None = None) -> None:
    """Raise Mismatch unless the stream `core.o` gives these samples and obeys the stream rules.

    vcd: a file for the waveform, which ends at the first fault.
    """
    ports = core.ports
    script = exercise(expected, ports, seed)
    top = Module()
    top.domains.sync = sync = ClockDomain()
    top.submodules.core = core

    async def bench(context: SimulatorContext) -> None:
        drive, edge = next(script), context.tick().sample(core.o.valid, *samples_of(core.o))
        with suppress(StopIteration):
            while True:
                context.set(core.o.ready, drive.ready)
                context.set(sync.rst, drive.reset)
                if ports.has_gain:
                    context.set(core.gain, drive.gain)
                _, _, valid, *samples = await edge
                drive = script.send(Seen(bool(valid), tuple(samples)))

    simulator = Simulator(top)
    simulator.add_clock(_CLOCK_PERIOD_NS * 1e-9)
    simulator.add_testbench(bench)
    with simulator.write_vcd(str(vcd)) if vcd else nullcontext():
        simulator.run()
