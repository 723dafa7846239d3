"""The stream bench in Amaranth's own simulator."""

import contextlib
from typing import Any

import numpy as np
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator, SimulatorContext

from flickergen.sim.benches.scoreboard import Seen, exercise


def check_component(core: Any, expected: np.ndarray, seed: int = 0) -> None:
    """Raise Mismatch unless the stream `core.o` gives these samples and obeys the stream rules."""
    script = exercise(expected.tolist(), core.clocks_per_sample, seed)
    top = Module()
    top.domains.sync = sync = ClockDomain()
    top.submodules.core = core

    async def bench(context: SimulatorContext) -> None:
        drive, edge = next(script), context.tick().sample(core.o.valid, core.o.payload)
        with contextlib.suppress(StopIteration):
            while True:
                context.set(core.o.ready, drive.ready)
                context.set(sync.rst, drive.reset)
                *_, valid, sample = await edge
                drive = script.send(Seen(bool(valid), sample))

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
