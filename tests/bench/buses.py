"""Place the programmable core on its buses, each beside the default core on the same bus and chip.

Prints the table of docs/programmable.md. The exit status is 1 if a figure misses its goal.
A run takes about ten minutes on two cores.
"""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent))

import math
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from bench.placing import ECP5, ICE40, command_line, place

import flickergen
from flickergen.hdl.verilog import core_verilog

CHIPS = {
    "ECP5 25F-6": ECP5._replace(synthesis="synth_ecp5"),  # with DSP blocks, for the gain
    "iCE40 HX8K": ICE40._replace(parts={"hx8k": ICE40.parts["hx8k"]}),  # a UP5K has too few pins for a bus
}


class Case(NamedTuple):
    form: str
    options: dict
    chip: str
    most_cells: float = math.inf
    most_blocks: float = math.inf
    least_mhz: float = 0

    @property
    def flags(self):
        options = (
            f"--{name}" if value is True else f"--{name} {value}" for name, value in self.options.items()
        )
        return " ".join([f"--form {self.form}", *options])


CASES = {
    "axi-lite": Case("octaves", {"bus": "axi-lite"}, "ECP5 25F-6", 6500, 24, 120),
    "axi-lite-baseline": Case("parallel", {"bus": "axi-lite"}, "ECP5 25F-6"),
    "folded": Case("octaves", {"bus": "wishbone", "folded": True}, "iCE40 HX8K", 1500, 20),
    "folded-baseline": Case("serial", {"bus": "wishbone"}, "iCE40 HX8K"),
}


def run(case, seeds):
    return place(
        core_verilog(flickergen.core(flickergen.fit(form=case.form), **case.options)), CHIPS[case.chip], seeds
    )


def main():
    options, missed = command_line(__doc__, CASES), []
    seeds = options.seeds
    print("| Core | Chip | LUTs or cells | RAM | DSP | MHz |\n| --- | --- | --- | --- | --- | --- |")
    with ProcessPoolExecutor() as pool:
        for name, future in {name: pool.submit(run, CASES[name], seeds) for name in options.only}.items():
            case, placed = CASES[name], future.result()
            (mhz,) = placed.mhz.values()
            figures = f"{placed.cells:,} | {placed.rams} | {placed.dsps} | {mhz:.0f}"
            print(f"| `{case.flags}` | {case.chip} | {figures} |", flush=True)
            is_small = placed.cells <= case.most_cells and placed.rams + placed.dsps <= case.most_blocks
            missed += [] if is_small and mhz >= case.least_mhz else [name]
            if options.log:
                options.log.write_text(placed.log)
    if missed:
        sys.exit(f"Missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
