"""A chip through CXXRTL: for RTLIL that a release left, and as a second opinion on cpp_writer.py."""

from pathlib import Path

from flickergen.sim.benches.chip_compiled import CompiledChip
from flickergen.sim.benches.cxxrtl import build_simulation


def chip_from_rtlil(rtlil):
    driver = Path(__file__).with_name("chip_cxxrtl.cc").read_text()
    return CompiledChip(build_simulation(rtlil, driver, shared=True))
