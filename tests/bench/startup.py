"""How soon the commands answer, and what threads gain. Each figure has its baseline in the same run."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

import flickergen

ROUNDS = 21
CHANNELS, SAMPLES = 128, 500_000
PROGRAM = [sys.executable, "-m", "flickergen"]
COMMANDS = {
    "`import scipy.optimize`": [sys.executable, "-c", "import scipy.optimize"],
    "`design`": [*PROGRAM, "design"],
    "`generate --samples 1000`": [*PROGRAM, "generate", "--samples", "1000", "-o", "noise.npy"],
}


def medians(jobs):
    """The jobs take turns, so that a busy moment slows them all alike."""
    times = {name: [] for name in jobs}
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: median(seconds) for name, seconds in times.items()}


def print_commands():
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "check": True, "capture_output": True}
        seconds = medians({name: lambda c=c: subprocess.run(c, **options) for name, c in COMMANDS.items()})
    print("| Run | Seconds | Times the import |\n| --- | --- | --- |")
    for name, taken in seconds.items():
        print(f"| {name} | {taken:.2f} | {taken / next(iter(seconds.values())):.2f} |")


def print_first_runs():
    """`export` is the baseline: it needs Yosys, which YoWASP then compiles."""
    print("\n| With an empty cache | Seconds of processor time |\n| --- | --- |")
    for flags in ("control --port sim", "control --port sim --signal iec-60268", "export -o core.v"):
        with tempfile.TemporaryDirectory() as folder:
            caches = {"XDG_CACHE_HOME": folder, "NUMBA_CACHE_DIR": folder, "YOWASP_CACHE_DIR": folder}
            before = os.times()
            options = {"cwd": folder, "check": True, "capture_output": True, "env": os.environ | caches}
            subprocess.run([*PROGRAM, *flags.split()], **options)
            print(f"| `{flags}` | {sum(os.times()[2:4]) - sum(before[2:4]):.1f} |")


def print_threads():
    print(f"\n| {CHANNELS} channels | Speed with two threads, times that with one |")
    print("| --- | --- |")
    for generator in ("barnes-jarvis", "gaussian"):
        design = flickergen.fit(generator=generator)
        sources = {threads: flickergen.stream(design, CHANNELS, threads=threads) for threads in (1, 2)}
        seconds = medians({n: lambda s=s: s.read(SAMPLES) for n, s in sources.items()})
        print(f"| `{generator}` | {seconds[1] / seconds[2]:.2f} |")


if __name__ == "__main__":
    print_commands()
    print_first_runs()
    print_threads()
