"""A PinBench's chip from an Amaranth design, compiled as C++."""

import ctypes
import weakref
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from amaranth import Elaboratable, Signal

from flickergen.sim.benches.compiler import build
from flickergen.sim.benches.cpp_writer import as_cpp


def build_chip(top: Elaboratable, ports: Sequence[Signal]) -> Path:
    """The library for a CompiledChip. `ports` are named `clk`, `rx` and `pins`."""
    here = Path(__file__)
    files = {
        "driver.cc": here.with_suffix(".cc").read_text(),
        "wide.h": here.with_name("wide.h").read_text(),
        "design.h": as_cpp(top, ports),
    }
    return build(files, ["-O1"], shared=True)


class CompiledChip:
    def __init__(self, built: Path) -> None:
        self._library = library = ctypes.CDLL(str(built))
        pointer = library.chip_open.restype = ctypes.c_void_p
        library.chip_close.argtypes = [pointer]
        library.chip_run.argtypes = [pointer, pointer, ctypes.c_uint64, pointer, ctypes.c_bool]
        self._top = library.chip_open()
        weakref.finalize(self, library.chip_close, self._top)

    def run(self, rx: np.ndarray, halves: bool) -> np.ndarray:
        pins = np.empty(len(rx) << halves, np.uint64)
        self._library.chip_run(self._top, rx.ctypes.data, len(rx), pins.ctypes.data, halves)
        return pins
