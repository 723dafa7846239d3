"""Place every core and the Kellet baseline on iCE40 with the same tools, and measure their deviations.

Prints the table of docs/generators.md. The exit status is 1 if a figure misses its target.
"""

import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent))

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from bench import kellet, spectra
from bench.placing import Placed, place

import flickergen
from flickergen.board.instruments import Source
from flickergen.exporting import verilog
from flickergen.hdl.verilog import core_verilog
from support.long_runs import Measured, measure


class Target(NamedTuple):
    flags: dict
    cells: int
    up5k_mhz: float
    hx8k_mhz: float = 0
    deviation_db: float = 0.05
    rams: int = 0
    clocks: int = 1


class Row(NamedTuple):
    placed: Placed
    clocks: int
    predicted_db: float
    measured_db: float
    measured: Measured | None = None

    @property
    def rate_per_cell(self):
        return 1e6 * self.placed.mhz["up5k"] / self.clocks / self.placed.cells


NINE_DECADES = {"band": (2e-5, 20e3)}
TARGETS = {
    "default": Target({}, 550, 70, 170),
    "cascade": Target({"form": "cascade"}, 1200, 55, 140),
    "fine": Target({"tolerance": 0.005, "width": 24}, 2000, 48, 110, 0.005),
    "serial": Target({"form": "serial"}, 400, 48, rams=4, clocks=128),
    "serial-wide": Target({"form": "serial", "width": 24, **NINE_DECADES}, 550, 40, rams=6, clocks=256),
    "robinson": Target({"generator": "robinson"}, 250, 60, deviation_db=0.13),
    "trammell": Target({"generator": "trammell"}, 550, 48, deviation_db=0.13),
    "voss": Target({"generator": "voss"}, 500, 48, deviation_db=1.0),
    "voss-smooth": Target({"generator": "voss-smooth"}, 800, 48, deviation_db=0.1),
    "voss-smooth-wide": Target({"generator": "voss-smooth", **NINE_DECADES}, 800, 48, deviation_db=0.1),
}
BASELINES = {"kellet": kellet.PLAIN, "kellet-tuned": kellet.TUNED}
TIMES_THE_BASELINE = 5


def run(name):
    if coefficients := BASELINES.get(name):
        placed = place(core_verilog(kellet.Core(coefficients), "kellet"))
        measured_db = kellet.measured_deviation_db(coefficients, 1 << 21)
        return Row(placed, 1, kellet.predicted_deviation_db(coefficients), measured_db)
    design = flickergen.fit(**TARGETS[name].flags)
    clocks = Source(design).clocks_per_sample()
    measured = measure(design)
    return Row(place(verilog(design)), clocks, design.deviation_db, measured.deviation_db, measured)


def misses(row, target):
    met = {
        "cells": row.placed.cells <= target.cells,
        "RAMs": row.placed.rams <= target.rams and not row.placed.dsps,
        "UP5K MHz": row.placed.mhz["up5k"] >= target.up5k_mhz,
        "HX8K MHz": row.placed.mhz["hx8k"] >= target.hx8k_mhz,
        "clocks": row.clocks <= target.clocks,
        "deviation": max(row.predicted_db, row.measured_db) <= target.deviation_db,
    }
    return [figure for figure, reached in met.items() if not reached]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*TARGETS, *BASELINES], default=[*TARGETS, *BASELINES])
    parser.add_argument("--critical-path", action="store_true", help="print the first placement's, on UP5K")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="draw the measured spectra there")
    options = parser.parse_args()
    print("| Core | Cells | RAMs | UP5K MHz | HX8K MHz | Clocks | Predicted dB | Measured dB | Per cell |")
    print("| --- " * 9 + "|")
    rows, missed = {}, []
    with ProcessPoolExecutor() as pool:
        results = pool.map(run, options.only)
        for name, row in zip(options.only, results, strict=True):
            rows[name], placed = row, row.placed
            print(
                f"| {name} | {placed.cells} | {placed.rams} | {placed.mhz['up5k']:.1f} | "
                f"{placed.mhz['hx8k']:.1f} | {row.clocks} | ±{row.predicted_db:.4f} | "
                f"±{row.measured_db:.4f} | {row.rate_per_cell:,.0f} |",
                flush=True,
            )
            if name in TARGETS:
                missed += [f"{name}: {figure}" for figure in misses(row, TARGETS[name])]
            if options.critical_path:
                print(re.search(r"Critical path report for clock.*?ns routing", placed.logs["up5k"], re.S)[0])
    for name in (name for name in BASELINES if {name, "default"} <= rows.keys()):
        times = rows["default"].rate_per_cell / rows[name].rate_per_cell
        print(f"\nIn samples a second per cell, the default core is {times:.1f} times {name}.")
        if name == "kellet" and times < TIMES_THE_BASELINE:
            missed.append("default: times the baseline")
    if options.plots:
        spectra.draw_default(options.plots / "spectrum.png")
        spectra.draw_errors(
            options.plots / "generators.png", {name: row.measured for name, row in rows.items()}
        )
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
