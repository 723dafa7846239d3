import subprocess
from pathlib import Path

import numpy as np
import pytest

import flickergen
from support.cores import require
from support.designs import fitted

DECK = """noise
A1 %v([in]) noise
.model noise filesource (file="noise.pwl" amploffset=[0] amplscale=[1])
R1 in 0 1k
.control
tran {step} {stop} 0 {step}
wrdata out.txt v(in)
quit
.endc
.end
"""


def test_ngspice_plays_the_samples_and_the_straight_lines_take_sinc_to_the_fourth(tmp_path):
    require("ngspice")
    design, count, finer = fitted(generator="gaussian", alpha=0), 2048, 8
    flickergen.generate(design, tmp_path / "noise.pwl", samples=count + 2)
    (tmp_path / "deck.cir").write_text(DECK.format(step=1 / 48e3 / finer, stop=count / 48e3))
    subprocess.run(["ngspice", "-b", "deck.cir"], cwd=tmp_path, check=True, capture_output=True)
    times, played = np.loadtxt(tmp_path / "out.txt").T
    samples = flickergen.stream(design).read(count + 1)
    np.testing.assert_allclose(played, np.interp(times * 48e3, np.arange(count + 1), samples), atol=1e-5)
    volts, samples = np.interp(np.arange(count * finer) / 48e3 / finer, times, played), samples[:count]

    def power_near_20_khz(signal):
        return np.mean(np.abs(np.fft.rfft(signal * np.hanning(len(signal)))[833:874] / len(signal)) ** 2)

    assert 10 * np.log10(power_near_20_khz(volts) / power_near_20_khz(samples)) == pytest.approx(
        -5.3, abs=0.2
    )


def test_a_cores_samples_are_in_its_full_scale(cli):
    assert (
        cli("generate", "--generator", "voss", "--full-scale", 2.5, "--samples", 9, "-o", "a.pwl").status == 0
    )
    times, volts = np.loadtxt("a.pwl").T
    np.testing.assert_array_equal(times, np.arange(9) / 48_000)
    np.testing.assert_array_equal(volts, flickergen.stream(fitted(generator="voss")).read(9) * 2.5 / 32768)


def test_it_holds_one_channel(cli, default_json):
    outcome = cli("generate", "--design", default_json, "--samples", 9, "--channels", 2, "-o", "a.pwl")
    assert outcome.fails_naming("one channel")
    assert not Path("a.pwl").exists()
