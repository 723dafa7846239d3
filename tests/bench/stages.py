"""Place cores with tones, each beside the same core without them.

Prints the table of docs/cores.md. The exit status is 1 if a figure misses its goal.
A run takes about ten minutes on two cores.
"""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent))

import warnings
from typing import NamedTuple

from bench.buses import CHIPS
from bench.placing import command_line, place

import flickergen
from flickergen.hdl.verilog import core_verilog

TONE = {"tone": "1001:-6dB"}
FOLDED = {"bus": "wishbone", "folded": True}


class Case(NamedTuple):
    """A core's spec and options, what is added to each, and what that may cost."""

    what: str
    chip: str
    spec: dict
    options: dict
    added_spec: dict
    added_options: dict
    most_cells: int
    least_mhz: float = 0


CASES = {
    "tone-16": Case("One tone on the default core", "ECP5 25F-6", {}, {}, TONE, {}, 1500, 120),
    "tone-24": Case("The same at 24 bits", "ECP5 25F-6", {"width": 24}, {}, TONE, {}, 1500, 120),
    "slots": Case(
        "8 slots on the folded core", "iCE40 HX8K", {"form": "octaves"}, FOLDED, {}, {"tone_slots": 8}, 800
    ),
}


def run(chip, spec, options, seeds):
    with warnings.catch_warnings(action="ignore"):  # so large a tone clips now and then
        core = flickergen.core(flickergen.fit(**spec), **options)
    return place(core_verilog(core), CHIPS[chip], seeds), core.clocks_per_sample


def main():
    options, missed = command_line(__doc__, CASES), []
    seeds = options.seeds
    print("| Without and with | Chip | LUTs or cells | RAM and DSP | MHz | Clocks for a sample |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in options.only:
        case = CASES[name]
        plain, plain_clocks = run(case.chip, case.spec, case.options, seeds)
        added, clocks = run(case.chip, case.spec | case.added_spec, case.options | case.added_options, seeds)
        (plain_mhz,), (mhz,) = plain.mhz.values(), added.mhz.values()
        pairs = [(plain.cells, added.cells), (plain.rams + plain.dsps, added.rams + added.dsps)]
        pairs += [(plain_mhz, mhz), (plain_clocks, clocks)]
        figures = " | ".join(f"{before:,.0f} and {after:,.0f}" for before, after in pairs)
        print(f"| {case.what} | {case.chip} | {figures} |", flush=True)
        is_met = added.cells - plain.cells <= case.most_cells and mhz >= case.least_mhz
        missed += [] if is_met and clocks == plain_clocks else [name]
        if options.log:
            options.log.write_text(added.log)
    if missed:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
