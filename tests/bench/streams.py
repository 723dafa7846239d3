"""Time the streams beside numpy's standard_normal, `generate` beside sox, and long runs' memory.

Prints the tables of docs/speed.md. The exit status is 1 if a figure misses its target.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

MEMORY_TARGET_MB = 400
SHAKER = {"spectrum": "20:0.01,80:0.04,350:0.04,2k:0.007", "values": "psd", "rate": "8k"}
SYNTHESISER = {"phase_noise": "1k:-103,10k:-110,60k:-107,100k:-110,1M:-134,10M:-150", "rate": "50M"}
CLOCK = {"allan": "1:5e-12,10:3.5e-12,100:8.5e-13,1e3:2.7e-13,1e4:8.5e-14,1e5:2.7e-14", "rate": "1"}
GYRO = {"noise_density": "4e-4", "random_walk": "4e-6", "rate": "200"}
LINE = {"spectrum": "1:0,2999:0,3k:30,3001:0,20k:-30", "values": "db"}
OCTAVES = {"form": "octaves"}
STREAMS = [  # name, flags, channels, times standard_normal at least
    ("The default core", {}, 1, 5),
    ("The default core, 64 channels", {}, 64, 5),
    ("`--alpha 0.5`", {"alpha": 0.5}, 1, None),
    ("`--alpha 1.5`", {"alpha": 1.5}, 1, None),
    ("`--tolerance 0.02`", {"tolerance": 0.02}, 1, None),
    ("`--tails 6`", {"tails": 6}, 1, None),
    ("`--lanes 8`", {"lanes": 8}, 1, None),
    ("`--form octaves`, a shaker's table", SHAKER | OCTAVES, 1, 3),
    ("`--form octaves`, a phase noise table", SYNTHESISER | OCTAVES | {"width": 24}, 1, 3),
    ("`--form octaves`, a shaker's table, 128 taps", SHAKER | OCTAVES | {"taps": 128}, 1, None),
    ("`--form octaves`, a shaker's table, 64 channels", SHAKER | OCTAVES, 64, None),
    ("`--signal pink`", {"signal": "pink"}, 1, None),
    ("`gaussian`, 1/f", {"generator": "gaussian"}, 1, 1),
    ("`gaussian`, 1/f, 64 channels", {"generator": "gaussian"}, 64, None),
    ("`gaussian`, a gyro", GYRO, 1, 0.4),
    ("`gaussian`, a shaker's table", SHAKER, 1, 0.4),
    ("`gaussian`, a phase noise table", SYNTHESISER, 1, 0.4),
    ("`gaussian`, a phase noise table, 64 channels", SYNTHESISER, 64, None),
    ("`gaussian`, an Allan table", CLOCK, 1, 0.4),
    ("`gaussian`, a table with a line 2 Hz wide at 3 kHz", LINE, 1, 0.4),
    ("`plaszczynski`", {"generator": "plaszczynski"}, 1, None),
    ("`mandelbrot`", {"generator": "mandelbrot"}, 1, None),
]
SOX_FORMATS = [("24-bit WAV", ".wav", "-b 24"), ("Raw doubles", ".raw", "-b 64 -e float")]
LONG_RUNS = {
    "The default core": {},
    "`gaussian`, 1/f": {"generator": "gaussian"},
    "`gaussian`, a phase noise table": SYNTHESISER,
}


def contenders(count):
    """Each one's name, its target, and a function that makes `count` samples."""
    import allantools
    import colorednoise
    import numpy as np

    import flickergen

    warnings.simplefilter("ignore", flickergen.FlickergenWarning)
    random = np.random.default_rng(1)
    yield "`standard_normal`", None, lambda: random.standard_normal(count)
    for name, flags, channels, target in STREAMS:
        stream = flickergen.stream(flickergen.fit(**flags), channels, threads=1)
        yield name, target, lambda stream=stream, rows=count // channels: stream.read(rows)
    kasdin = flickergen.fit(generator="kasdin")
    yield "`kasdin`, a whole record", None, lambda: flickergen.stream(kasdin).read(count)
    yield "colorednoise", None, lambda: colorednoise.powerlaw_psd_gaussian(1, count, random_state=random)
    yield "allantools (Kasdin)", None, lambda: allantools.Noise(count, 1, -1).generateNoise()


def speeds(count, rounds):
    """The contenders take turns, so that a change in the machine's load falls on all alike."""
    rows = list(contenders(count))
    best_s = [float("inf")] * len(rows)
    for _ in range(rounds):
        for i, (_, _, make) in enumerate(rows):
            start = time.process_time()
            make()
            best_s[i] = min(best_s[i], time.process_time() - start)
    print(
        "| Source | Million samples a second | Times `standard_normal` | Target |\n| --- | --- | --- | --- |"
    )
    for (name, target, _), seconds in zip(rows, best_s, strict=True):
        print(f"| {name} | {count / seconds / 1e6:.0f} | {best_s[0] / seconds:.2f} | {target or ''} |")
    return all(best_s[0] / seconds >= (row[1] or 0) for row, seconds in zip(rows, best_s, strict=True))


def cost(*command):
    """The CPU seconds and the peak resident megabytes of one command."""
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


def run(spec, samples, output="-"):
    flags = [f"--{keyword.replace('_', '-')}={value}" for keyword, value in spec.items()]
    return cost(
        sys.executable, "-m", "flickergen", "generate", "--samples", str(samples), "-o", output, *flags
    )


def beside_sox(samples, rounds):
    """Whole commands that write pink noise to a file. They take turns, and each one's best round counts."""
    print(f"| {samples:,} samples of pink noise | `generate --signal pink` | sox | Times sox's time |")
    print("| --- | --- | --- | --- |")
    met = True
    for name, suffix, encoding in SOX_FORMATS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"pink{suffix}")
            sox = [
                "sox",
                "-n",
                "-r",
                "48000",
                *encoding.split(),
                str(path),
                "synth",
                f"{samples}s",
                "pinknoise",
            ]
            ours, theirs = [], []
            for _ in range(rounds):
                ours.append(run({"signal": "pink"}, samples, str(path))[0])
                path.unlink()
                theirs.append(cost(*sox)[0])
                path.unlink()
        print(
            f"| {name} | {min(ours):.1f} s | {min(theirs):.1f} s | {min(ours) / min(theirs):.2f} |",
            flush=True,
        )
        met &= min(ours) < min(theirs)
    return met


def long_runs(samples):
    print(f"| `generate` | 1,000 samples, second run | {samples:,} samples | Peak memory |")
    print("| --- | --- | --- | --- |")
    met = True
    for name, spec in LONG_RUNS.items():
        run(spec, 1000)
        (short_s, _), (long_s, megabytes) = run(spec, 1000), run(spec, samples)
        print(f"| {name} | {short_s:.1f} s | {long_s:.0f} s | {megabytes:.0f} MB |", flush=True)
        met &= megabytes < MEMORY_TARGET_MB
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1 << 22, help="in each timed read, over all channels")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--long", type=int, default=10**9, help="samples of the long runs; 0 for none")
    parser.add_argument(
        "--sox", type=int, default=2 * 10**8, help="samples of the files beside sox; 0 for none"
    )
    options = parser.parse_args()
    # The long runs go first, while this process is small: a child's peak memory starts from its parent's.
    met = not options.long or long_runs(options.long)
    print()
    met &= not options.sox or beside_sox(options.sox, rounds=3)
    print()
    if not (speeds(options.samples, options.rounds) and met):
        sys.exit("A figure misses its target.")


if __name__ == "__main__":
    main()
