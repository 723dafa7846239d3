"""A PinBench's chip from RTLIL, compiled with CXXRTL."""

import ctypes
import weakref
from pathlib import Path

import numpy as np

from flickergen.sim.benches.cxxrtl import build_simulation


class CompiledChip:
    def __init__(self, rtlil: str) -> None:
        driver = Path(__file__).with_suffix(".cc").read_text()
        self._library = library = ctypes.CDLL(str(build_simulation(rtlil, driver, shared=True)))
        pointer = library.chip_open.restype = ctypes.c_void_p
        library.chip_close.argtypes = [pointer]
        library.chip_run.argtypes = [pointer, pointer, ctypes.c_uint64, pointer, ctypes.c_bool]
        self._top = library.chip_open()
        weakref.finalize(self, library.chip_close, self._top)

    def run(self, rx: np.ndarray, halves: bool) -> np.ndarray:
        pins = np.empty(len(rx) << halves, np.uint64)
        self._library.chip_run(self._top, rx.ctypes.data, len(rx), pins.ctypes.data, halves)
        return pins
