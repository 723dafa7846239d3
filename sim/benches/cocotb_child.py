"""The other side of `bench_cocotb`. As a program it starts the simulator, which imports it for its test."""

import signal
import sys
from typing import Any

import cocotb
from cocotb.triggers import Timer

from flickergen.hdl.core import Ports
from flickergen.hdl.verilog import unpacked
from flickergen.sim.benches.bench_cocotb import read_job, recording_verdict
from flickergen.sim.benches.scoreboard import Seen, exercise

_BUILD_FLAGS = {"icarus": ["-g2005"], "verilator": ["-Wno-fatal"]}


@cocotb.test()
async def stream_equals_model(dut: Any) -> None:
    expected, ports = read_job()
    script = exercise(expected, ports)
    half_clock = Timer(5, "ns")
    drive = next(script)
    with recording_verdict():
        while True:
            dut.clk.value, dut.rst.value, dut.m_axis_tready.value = 0, int(drive.reset), int(drive.ready)
            if ports.has_gain:
                dut.gain.value = drive.gain
            await half_clock
            drive = script.send(_outputs(dut, ports))
            dut.clk.value = 1
            await half_clock


def _outputs(dut: Any, ports: Ports) -> Seen:
    valid = {"0": False, "1": True}.get(str(dut.m_axis_tvalid.value))
    if not valid:
        return Seen(valid, None)
    data = dut.m_axis_tdata.value
    if not data.is_resolvable:
        return Seen(valid, None)
    return Seen(valid, tuple(unpacked(data.to_bytes(byteorder="little"), ports).tolist()))


def _main(simulator: str, test_module: str, waves: str = "") -> None:
    from cocotb_tools.runner import get_runner

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinding stops the simulator
    runner = get_runner(simulator)
    shared: dict[str, Any] = {"hdl_toplevel": "flickergen_core", "timescale": ("1ns", "1ns")}
    shared["waves"] = bool(waves) and simulator == "verilator"
    runner.build(sources=["core.v"], build_args=_BUILD_FLAGS[simulator], **shared)
    runner.test(test_module=test_module, test_dir=".", **shared)


if __name__ == "__main__":
    _main(*sys.argv[1:])
