"""The time and the memory that `analyze` takes for a long binary file, beside one FFT of each block of it."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

DAY = 8_640_000  # samples at 100 Hz
BLOCK = DAY // 100
MEASURE = (
    "import resource, sys; from flickergen.cli import run; assert run(sys.argv[1:]) == 0; "
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)


def write_gyro(path, days):
    """White noise and a random walk, as float32. Returns the CPU seconds of the baseline."""
    random, walk, baseline_s = np.random.default_rng(0), np.zeros(1), 0.0
    with path.open("wb") as file:
        for _ in range(days * DAY // BLOCK):
            walk = walk[-1] + np.cumsum(4e-7 * random.standard_normal(BLOCK))
            block = 4e-3 * random.standard_normal(BLOCK) + walk
            block.astype("<f4").tofile(file)
            start = time.process_time()
            np.fft.rfft(block)
            baseline_s += time.process_time() - start
    return baseline_s


def children_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    print("Days  Samples     CPU s  ns a sample  FFTs  Peak MB  N (4e-4)    K (4e-6)")
    for days in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "gyro.raw"
            baseline_s, before_s = write_gyro(path, days), children_s()
            flags = f"--rate 100 --dtype float32 --terms 0,1,2 --save-spectrum {folder}/psd.csv".split()
            command = [sys.executable, "-c", MEASURE, "analyze", path, *flags]
            lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
        seconds, words = children_s() - before_s, " ".join(lines).split()
        n, k = (words[words.index(flag) + 1] for flag in ("--noise-density", "--random-walk"))
        print(
            f"{days:4}  {days * DAY:10,}  {seconds:5.1f}  {seconds / days / DAY * 1e9:11.0f}  "
            f"{seconds / baseline_s:4.0f}  {int(lines[-1]) / 1024:7.0f}  {n:10}  {k}"
        )


if __name__ == "__main__":
    main()
