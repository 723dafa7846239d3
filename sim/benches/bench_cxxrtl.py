"""The bench for long runs: exported Verilog, compiled with CXXRTL, against a model in constant memory."""

import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np

from flickergen.sim.benches.cxxrtl import build_simulation
from flickergen.sim.benches.scoreboard import Mismatch, patience, wrong_sample

_BLOCK = 1 << 16


def check_long_run(
    verilog: str, read_model: Callable[[int], np.ndarray], samples: int, clocks_per_sample: int = 1
) -> None:
    """Raise Mismatch unless the module's first transfers are the samples that `read_model` gives."""
    driver = Path(__file__).with_suffix(".cc").read_text()
    command = [
        str(build_simulation(verilog, driver, verilog=True)),
        str(samples),
        str(patience(clocks_per_sample)),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as simulation:
        assert simulation.stdout
        try:
            for start in range(0, samples, _BLOCK):
                expected = read_model(min(_BLOCK, samples - start))
                got = np.frombuffer(simulation.stdout.read(4 * len(expected)), np.int32)
                for index in np.flatnonzero(got != expected[: len(got)]).tolist():
                    raise wrong_sample(start + index, got[index], expected[index])
                if len(got) < len(expected):
                    raise Mismatch(f"the core hangs: no sample {start + len(got)} after reset")
        finally:
            simulation.kill()
