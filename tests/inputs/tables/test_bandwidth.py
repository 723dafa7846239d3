import numpy as np
import pytest

from flickergen import SpecError


def table(heading, value):
    return f"Frequency (Hz),{heading}\n100,{value}\n1000,{value}\n"


@pytest.mark.parametrize(
    ("heading", "value", "flags"),
    [
        ("Trace 1 (dBV)", -60, {}),
        ("dBVpk", -60 + 10 * np.log10(2), {}),
        ("Amplitude (mV rms)", 1, {}),
        ("Power (mV²)", 1, {}),
        ("Power (dBm)", -60, {}),
        ("Level (dB)", -60, {}),
        ("Trace", 1e-3, {"values": "asd"}),
        ("PSD", 1e-6, {}),
    ],
)
def test_a_millivolt_in_each_bin_of_25_hz(read, heading, value, flags):
    target = read(table(heading, value), rbw=25, **flags).target
    assert target.density(np.array([300.0])) == pytest.approx(1e-6 / 25, rel=1e-9, abs=0)


def test_phase_noise_per_bin(read):
    assert read(table("dBc", -60), "phase_noise", rbw="1k").points[100] == pytest.approx(-90)
    assert read(table("dBc/1 kHz", -60), "phase_noise").points[100] == pytest.approx(-90)
    assert "--rbw 1000" in read("RBW 1 kHz\n" + table("dBc", -60), "phase_noise").warnings


@pytest.mark.parametrize(
    "header",
    [
        "# RBW: 3 kHz",
        "RBW;3000;Hz",
        "Resolution Bandwidth,3000\nVideo Bandwidth,100",
        "VBW,100\nRes BW,3.000000E+03,Hz",
        "% RBW [kHz] = 3",
        "#Resolution: 3 kHz",
        "Bin width 3kHz",
        "Measured with 3 kHz RBW",
        "#RBW: 2 kHz\n#ENBW: 3 kHz",
    ],
)
def test_a_stated_bandwidth_that_is_ignored_is_named(read, header):
    text = f"{header}\n" + table("dBV", -60)
    assert "+34.8 dB off: give --rbw 3000" in read(text, values="db").warnings
    with pytest.raises(SpecError, match="give --rbw 3000"):
        read(text)
    assert read(text, rbw="3k").warnings == ""
    assert "--rbw 10 replaces" in read(text, rbw=10).warnings
    assert read(f"{header}\n" + table("dBV/√Hz", -60)).warnings == ""


def test_a_unit_that_is_no_density_is_not_taken_for_one_in_silence(read):
    assert "per bin, give --rbw" in read(table("dBV", -60), values="db").warnings


@pytest.mark.parametrize(
    ("heading", "flags", "cause"),
    [
        ("V²/Hz", {}, "a density already"),
        ("Third octaves (dB)", {}, "their own widths"),
        ("Level (V)", {"values": "psd"}, "contradicts"),
        ("Trace", {}, "does not say what"),
        ("dBV", {"rbw": 0}, "above zero"),
    ],
)
def test_a_bandwidth_that_cannot_apply_is_refused(read, heading, flags, cause):
    with pytest.raises(SpecError, match=cause):
        read(table(heading, 1), **{"rbw": 25} | flags)
