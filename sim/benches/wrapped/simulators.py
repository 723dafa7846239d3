"""A Plan, run in each simulator. Each function raises Mismatch at the first fault."""

import ctypes
from contextlib import nullcontext, suppress
from importlib.util import find_spec
from pathlib import Path

from amaranth.sim import Simulator, SimulatorContext

from flickergen.hdl.core import NoiseCore
from flickergen.hdl.verilog import Pin, behind_pins, pins
from flickergen.sim.benches.bench_cocotb import run_cocotb
from flickergen.sim.benches.cxxrtl import build_simulation
from flickergen.sim.benches.wrapped.scenario import Plan, Scenario

_CLOCK_PERIOD_S = 10e-9
_MASTER_PACKAGES = {"axi-lite": "cocotbext-axi", "wishbone": "cocotbext-wishbone"}
_CHUNK_BITS = 32  # CXXRTL keeps a value in words of this many bits


def in_amaranth(core: NoiseCore, plan: Plan, vcd: Path | None = None) -> None:
    top, signals = behind_pins(core)
    inputs, outputs = ([pin.name for pin in side] for side in inputs_and_outputs(plan))

    async def bench(context: SimulatorContext) -> None:
        script, edge = Scenario(plan).script(), context.tick().sample(*(signals[name] for name in outputs))
        drive, driven = next(script), dict[str, int]()
        with suppress(StopIteration):
            while True:
                for name in inputs:
                    if driven.get(name) != drive[name]:
                        driven[name] = drive[name]
                        context.set(signals[name], drive[name])
                _, _, *values = await edge
                drive = script.send(dict(zip(outputs, values, strict=True)))

    simulator = Simulator(top)
    simulator.add_clock(_CLOCK_PERIOD_S)
    simulator.add_testbench(bench)
    with simulator.write_vcd(str(vcd)) if vcd else nullcontext():
        simulator.run()


def under_cocotb(verilog: str, plan: Plan, simulator: str, vcd: Path | None = None) -> None:
    """The masters are those of cocotbext-axi and cocotbext-wishbone, where they are installed."""
    run_cocotb(verilog, "flickergen.sim.benches.wrapped.cocotb_test", plan, simulator, vcd)


def library_master(bus: str | None) -> str | None:
    """The package whose master drives this bus under cocotb, if it is installed."""
    package = _MASTER_PACKAGES.get(bus or "")
    return package if package and find_spec("cocotbext") and find_spec(package.replace("-", ".")) else None


def with_cxxrtl(verilog: str, plan: Plan) -> None:
    inputs, outputs = inputs_and_outputs(plan)
    library = ctypes.CDLL(str(build_simulation(verilog, _driver(inputs, outputs), verilog=True, shared=True)))
    library.power_up()
    seen = ctypes.create_string_buffer(sum(map(_bytes_of, outputs)))
    script = Scenario(plan).script()
    drive = next(script)
    with suppress(StopIteration):
        while True:
            library.tick(b"".join(drive[pin.name].to_bytes(_bytes_of(pin), "little") for pin in inputs), seen)
            values, rest = {}, int.from_bytes(seen.raw, "little")
            for pin in outputs:
                rest, values[pin.name] = divmod(rest, 1 << 8 * _bytes_of(pin))
            drive = script.send(values)


def inputs_and_outputs(plan: Plan) -> tuple[list[Pin], list[Pin]]:
    """All pins but the clock."""
    every = [pin for pin in pins(plan.ports) if pin.name != "clk"]
    return [pin for pin in every if pin.is_input], [pin for pin in every if not pin.is_input]


def _bytes_of(pin: Pin) -> int:
    return -(-pin.bits // _CHUNK_BITS) * _CHUNK_BITS // 8


def _driver(inputs: list[Pin], outputs: list[Pin]) -> str:
    lists = {"INPUTS": inputs, "OUTPUTS": outputs}
    macros = (
        f"#define {side} " + " ".join(f"PIN(p_{pin.name.replace('_', '__')})" for pin in listed) + "\n"
        for side, listed in lists.items()
    )
    return "".join(macros) + Path(__file__).with_name("pins_cxxrtl.cc").read_text()
