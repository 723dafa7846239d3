"""Prints the table of accuracy in docs/programmable.md, and draws that page's block diagram.

It fails if a target's measured deviation is over its goal.
"""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import flickergen
from flickergen.reports.diagram import block_diagram
from support import octave_accuracy as targets

SAMPLES = 1 << 22
# Each row's targets, its goal in dB, and the share of the targets that must meet the goal.
ROWS = {
    "Pink": ([targets.power_law(1)], 0.02, 1),
    "Alpha from -1 to 2, in steps of a half": ([targets.power_law(a / 2) for a in range(-2, 5)], 0.02, 1),
    "Alpha -2, -1.5, 2.5 and 3": ([targets.power_law(a) for a in (-2, -1.5, 2.5, 3)], 0.05, 1),
    "NAVMAT P-9492 at 8 kHz": ([targets.navmat()], 0.05, 1),
    "The ERASynth's phase noise at 25 MHz": ([targets.erasynth()], 0.05, 1),
    "IEC 60268-1 programme noise": ([targets.iec_60268()], 0.05, 1),
    "Pink with fourth-order cuts at 500 Hz and 2 kHz": ([targets.pink_with_cuts(500, 2000)], 0.05, 1),
    "A resonance of Q = 10, at 12 places in an octave, in 24 bits": (
        [targets.resonance(1000 * 2 ** (k / 12)) for k in range(12)],
        0.1,
        1,
    ),
    "Peterson's low noise model, 0.1 s to 1e5 s, in 20 rows and 24 bits": (
        [targets.peterson(octaves=20, width=24)],
        0.5,
        1,
    ),
    "Nine in ten of 40 random tables, in 24 bits": ([targets.random_table(s) for s in range(40)], 0.15, 0.9),
}


def figures(flags, wanted):
    started = time.process_time()
    design = flickergen.fit(form="octaves", **flags)
    seconds = time.process_time() - started
    count = max(SAMPLES, 1 << int(np.ceil(np.log2(10 * design.rate / design.band[0]))))
    if flags.get("alpha") == -2:  # at 20 Hz the rounding is 0.4% of this, and its scatter does not cancel
        count *= 8
    measured_db = targets.measured_deviation_db(design, wanted, count)
    p = design.parameters
    return design.deviation_db, measured_db, len(p.used_rows), abs(p.excess_kurtosis()), seconds


def main():
    diagram = block_diagram(flickergen.fit(form="octaves", band=(500, 20_000)))
    (Path(__file__).parents[2] / "docs/img/octaves.svg").write_bytes(diagram)
    print("| Target | Predicted dB | Measured dB | Goal dB | Rows in use | Excess kurtosis | Fit, s |")
    print("| --- " * 7 + "|")
    missed = []
    for name, (cases, goal_db, share) in ROWS.items():
        found = np.array([figures(*case) for case in cases])
        predicted_db, measured_db = np.quantile(found[:, :2], share, axis=0, method="higher")
        rows, kurtosis, seconds = found[:, 2:].max(axis=0)
        deviations = f"±{predicted_db:.4f} | ±{measured_db:.4f} | ±{goal_db}"
        print(f"| {name} | {deviations} | {rows:.0f} | -{kurtosis:.3f} | {seconds:.1f} |", flush=True)
        if measured_db > goal_db:
            missed.append(name)
    sys.exit(f"Over the goal: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
