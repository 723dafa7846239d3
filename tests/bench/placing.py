"""Area and clock rate of an exported core, without DSP blocks."""

import argparse
import json
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flickergen.hdl.tools import run_tool, work_folder
from flickergen.hdl.yosys import run_yosys

SEEDS = (1, 2, 3)


def command_line(description, cases):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases))
    once = {"dest": "seeds", "action": "store_const", "const": SEEDS[:1], "default": SEEDS}
    parser.add_argument("--one-seed", **once, help="place once, in place of three times")
    parser.add_argument("--log", type=Path, help="a file for nextpnr's log of the last case")
    return parser.parse_args()


class Family(NamedTuple):
    """The tools' name for a family of chips, and nextpnr's for what it counts there."""

    name: str
    synthesis: str
    cell: str
    ram: str
    dsp: str
    parts: dict[str, str]
    """nextpnr's flags for each part."""


ICE40 = Family(
    name="ice40",
    synthesis="synth_ice40",
    cell="ICESTORM_LC",
    ram="ICESTORM_RAM",
    dsp="ICESTORM_DSP",
    parts={"up5k": "--up5k --package sg48", "hx8k": "--hx8k --package ct256"},
)
# Out of context means with no pins, of which 16 lanes would need more than the chip has.
ECP5 = Family(
    name="ecp5",
    synthesis="synth_ecp5 -nodsp",
    cell="TRELLIS_COMB",
    ram="DP16KD",
    dsp="MULT18X18D",
    parts={"25f": "--25k --package CABGA381 --speed 6 --out-of-context"},
)


@dataclass(frozen=True)
class Placed:
    cells: int
    """Logic cells on iCE40. On ECP5, LUTs, those of the carry chains included."""
    flip_flops: int
    """On ECP5. On iCE40 they are inside the cells."""
    rams: int
    dsps: int
    mhz: dict[str, float]
    """By part, the median over the seeds."""
    log: str
    """nextpnr's, for the first part and seed. It has the critical path."""


def place(verilog, family=ICE40, seeds=SEEDS):
    with work_folder() as folder:
        (folder / "core.v").write_text(verilog)
        run_yosys(f"read_verilog core.v; {family.synthesis} -json core.json", folder)
        runs = {part: [_place_once(folder, family, part, seed) for seed in seeds] for part in family.parts}
    reports, logs = zip(*(run for part in runs.values() for run in part), strict=True)

    def most(kind):
        return max(report["utilization"].get(kind, {"used": 0})["used"] for report in reports)

    return Placed(
        cells=most(family.cell),
        flip_flops=most("TRELLIS_FF"),
        rams=most(family.ram),
        dsps=most(family.dsp),
        mhz={part: statistics.median(_mhz(report) for report, _ in runs[part]) for part in runs},
        log=logs[0],
    )


def _place_once(folder, family, part, seed):
    name = f"nextpnr_{family.name}"
    script = f"import sys, yowasp_{name} as n; sys.exit(n.run_{name}(sys.argv[1:]))"
    flags = f"{family.parts[part]} --json core.json --seed {seed} --report report.json"
    log = run_tool("nextpnr", [sys.executable, "-c", script, *flags.split()], folder)
    return json.loads((folder / "report.json").read_text()), log


def _mhz(report):
    (clock,) = report["fmax"].values()
    return clock["achieved"]
