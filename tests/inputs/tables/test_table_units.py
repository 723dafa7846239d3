"""Every word of a unit is understood or reported."""

import math
import random
import re
from decimal import Decimal

import pytest

from flickergen import SpecError
from flickergen.inputs.flags.spec_flags import make_spec

BODY = "10,40\n100,9\n1000,8\n"
PREFIXES = {-12: ["p", "pico"], -9: ["n", "nano"], -6: ["u", "µ", "μ", "micro"], -3: ["m", "milli"], 0: [""]}
SYMBOLS = {"V": ["V", "volts"], "g": ["g"], "T": ["T", "tesla"], "m/s²": ["m/s²", "m/s^2", "m s^-2"]}
PER_ROOT_HZ = [
    "/√Hz",
    "/rtHz",
    "/sqrt(Hz)",
    " / √Hz",
    " per root hertz",
    "/Hz^0.5",
    " Hz^-1/2",
    "/Hz½",
    "·Hz^(-0.5)",
]
PER_HZ = ["/Hz", " per Hz", " Hz^-1", "·Hz⁻¹"]
HZ = {1: ["Hz", "hz", "1/s", "cps", "s^-1"], 1000: ["kHz", "khz", "KHz", "kilohertz"]}
HZ |= {
    1 / 60: ["cpm", "RPM", "1/min", "cycles per minute", "rev/min"],
    1 / 86400: ["cpd", "cycles/day", "d⁻¹"],
}


def spelt_density(chance):
    """A unit in some spelling, its kind, the samples' unit, and the power of ten of its values."""
    kind, exponent, unit = (chance.choice(list(c)) for c in (("asd", "psd"), PREFIXES, SYMBOLS))
    above = chance.choice(PREFIXES[exponent]) + chance.choice(SYMBOLS[unit])
    place = chance.choice(["none", "before", "after", "last"])
    above += chance.choice([" rms", "rms", "RMS", "_rms", "(rms)", "-rms", " r.m.s."]) * (place == "after")
    if kind == "psd":
        above = (f"({above})" if "s" in unit else above) + chance.choice(["²", "^2", "**2"])
    text = "rms " * (place == "before") + above + chance.choice(PER_HZ if kind == "psd" else PER_ROOT_HZ)
    text += " rms" * (place == "last")
    return chance.choice([text, text, text.lower()]), kind, unit, exponent * (2 if kind == "psd" else 1)


@pytest.mark.parametrize("seed", range(8))
def test_a_known_table_reads_the_same_in_any_spelling(read, seed):
    chance = random.Random(seed)
    for _ in range(25):
        written, kind, unit, exponent = spelt_density(chance)
        size = chance.choice(list(HZ))
        x_unit, separator = chance.choice(HZ[size]), chance.choice(",;\t")
        frame = chance.choice(["{} ({})", "{} [{}]", "{} in {}", "row", "cells", "column"])
        rows = [[x, y] for x, y in (line.split(",") for line in BODY.split())]
        if frame == "row":
            rows = [["Frequency", "Noise"], [x_unit, written], *rows]
        elif frame == "cells":
            rows = [[f"{x} {x_unit}", f"{y} {written}"] for x, y in rows]
        elif frame == "column":
            rows = [[f"Frequency ({x_unit})", "Typ", "Unit"], *([x, y, written] for x, y in rows)]
        else:
            rows = [[frame.format("Frequency", x_unit), frame.format("Noise", written)], *rows]
        text = "".join(separator.join(row) + "\n" for row in rows)
        found = read(text)
        assert (found.target.table.kind, found.target.unit, found.warnings) == (kind, unit, ""), text
        assert found.target.table.hz == pytest.approx([10 * size, 100 * size, 1000 * size], rel=1e-14), text
        assert found.target.table.values == tuple(float(Decimal(y).scaleb(exponent)) for y in (40, 9, 8)), (
            text
        )


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (Hz) Noise (nV rms/√Hz)\n10 40\n100 9\n1000 8\n",
        "10 Hz 40 nV rms/√Hz\n100 Hz 9 nV per root Hz\n1 kHz 0.008 µV / √Hz\n",
        "FREQUENCY (HZ),NOISE (NV/RTHZ)\n" + BODY,
        "Frequency (Hz) offset,Noise [nV/√Hz typ] at G=100\n" + BODY,
        "Frequency,Noise (nV/√Hz)\nHz,-\n" + BODY,
        "F/kHz,noise/nV/√Hz\n0.01,40\n0.1,9\n1,8\n",
        "f / kHz,Vn / nV Hz^-1/2\n0.01,40\n0.1,9\n1,8\n",
        "f / Hz,Noise / nV Hz⁻¹ᐟ²\n" + BODY,
        "freq_hz,noise_nv_rms_per_sqrt_hz\n" + BODY,
        "Frequency (in kHz),Noise (nV√Hz)\n0.01,40\n0.1,9\n1,8\n",
        "f,Unit,Typ,Unit\n10,Hz,40,nV/√Hz\n100,Hz,9,\n1,kHz,8,\n",
        "Parameter,Conditions,Typ,Units\nNoise,f = 10 Hz,40,nV/√Hz\n,f = 100 Hz,9,nV/√Hz\n,f = 1 "
        "kHz,8,nV/√Hz\n",
        "Conditions,Typ\n@ 10 Hz,40 nV/√Hz\nat 100 Hz,9 nV/√Hz\n1 kHz offset,8 nV/√Hz\n",
    ],
)
def test_other_ways_to_state_the_units(read, text):
    found = read(text)
    assert (found.points, found.target.unit, found.warnings) == ({10: 40e-9, 100: 9e-9, 1000: 8e-9}, "V", "")


@pytest.mark.parametrize(
    ("heading", "first", "unit", "words"),
    [
        ("f,nVpk/√Hz", 40e-9 / math.sqrt(2), "V", "peak"),
        ("f,Noise (nV/√Hz) p-p", 40e-9 / math.sqrt(8), "V", "peak-to-peak"),
        ("f,Noise (e-/√Hz)", 40, None, "'e-' in column 2 .* is not understood"),
        ("f,Noise furlongs/√Hz", 40, None, "'furlongs'"),
        ("f,Noise (nV/√Hz/bit)", 40e-9, "V", "'bit'"),
        ("f,PSD (0.001 g²/Hz)", 40, "g", "'0.001'"),
        ("f,PSD (arb.)", 40, None, "'arb.'"),
        ("Frequency (orders),g²/Hz", 40, "g", "'orders' .* is read in Hz"),
        ("Frequency in orders,g²/Hz", 40, "g", "'orders' .* is read in Hz"),
        ("f,PSD (g²/Hz) x 1000", 40_000, "g", "multiplied by 1e3"),
        ("f,Noise (N V/√Hz)", 40, "N·V", "read as a product"),
        ("Frequency (beats/min),g²/Hz", 40, "g", "'beats"),
        ("f,dBµV/√Hz", 40, "μV", "its reference, 1 µV"),
        ("f,PSD (dB re 20 µPa/√Hz)", 40, None, "its reference, 20 µPa"),
        ("f,dBFS/Hz", 40, None, "full-scale sine"),
        ("f,Third octaves (dBA)", 40, None, "'A'"),
        ("Frequency (cpd),PSD", 40, None, "taken as per Hz"),
        ("Noise in nV/√Hz\nf,PSD", 40, None, "line 1 speaks of nV/√Hz"),
    ],
)
def test_what_is_converted_or_not_understood_is_reported(read, heading, first, unit, words):
    found = read(f"{heading}\n{BODY}")
    assert (found.target.table.values[0], found.target.unit) == (pytest.approx(first, rel=1e-9, abs=0), unit)
    assert re.search(words, found.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("f,noise (pa/rthz)\n" + BODY, "pA or Pa"),
        ("f,Noise (nV gross/√Hz)\n" + BODY, "not understood, at 'nV gross'"),
        ("f,Noise (n V/√Hz)\n" + BODY, "not understood"),
        ("10,40 nV/√Hz\n100,9\n1000,8\n", "only some cells"),
        ("10,40 nV/√Hz\n100,9 nV/√Hz\n1000,8 pA/√Hz\n", "line 3: .* the unit of the others"),
        ("Frequency (cycles/km),m²/Hz\n" + BODY, "where the table needs Hz"),
        ("log10 f (Hz),g²/Hz\n" + BODY, "says 'log10'"),
    ],
)
def test_a_unit_that_could_hide_a_prefix_is_refused(read, text, cause):
    with pytest.raises(SpecError, match=cause):
        read(text)


def test_the_heading_s_other_words_tell_pa_from_pa(read):
    assert read("f,current noise (pa/rthz)\n" + BODY).points[10] == 40e-12
    assert read("f,sound pressure (pa/rthz)\n" + BODY).target.unit == "Pa"


def test_a_density_per_cycle_a_day_keeps_its_power(read):
    target = read("f (cpd),PSD (m²/cpd)\n1,2\n11,2\n").target
    assert target.variance(*target.support) == pytest.approx(20)


def test_phase_noise_in_another_db_is_reported(read):
    assert "carrier at 0 dB" in read("f,dBm/Hz\n1,-90\n10,-120\n", "phase_noise").warnings


@pytest.mark.parametrize(
    ("heading", "tau", "deviation", "unit"),
    [
        ("tau (min),adev (ug rms)", 600, 40e-6, "g"),
        ("TAU (MS),Allan deviation (°/hr)", 0.01, 40, "°/h"),
        ("Averaging time [hours],Stability (parts in 10^12)", 36000, 40e-12, None),
    ],
)
def test_an_allan_table_s_units(read, heading, tau, deviation, unit):
    target = read(f"{heading}\n10,40\n", "allan", rate=10 / tau).target
    assert (target.allan.taus, target.allan.deviations, target.unit) == ((tau,), (deviation,), unit)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("spelt", "plain", "unit"),
    [
        *(
            ({"noise_density": text}, {"noise_density": "60ug/sqrt(Hz)"}, "m/s²")
            for text in (
                "60 µg/√Hz rms",
                "60 ug rms/rthz",
                "60 uG/√Hz",
                "60 micro-g per root hertz",
                "60 µg Hz^-0.5",
            )
        ),
        ({"noise_density": "0.03 º/s-rms/√Hz"}, {"noise_density": "0.03dps/rtHz"}, "rad/s"),
        ({"band": ("600 cpm", "6000 RPM")}, {"band": (10, 100)}, None),
        ({"rate": "86400 cycles/day"}, {"rate": 1}, None),
        ({"asd": ("4 nV rms/√Hz", "1k")}, {"asd": (4e-9, 1000)}, "V"),
        ({"psd": "16 nV²/Hz"}, {"psd": 16e-18}, "V"),
        ({"adev": ("2 ppb", 1)}, {"adev": (2e-9, 1)}, None),
        ({"spectrum": "10:40 nV/√Hz,1k:0.008uV/rtHz"}, {"spectrum": "10:40n,1k:8n", "values": "asd"}, "V"),
    ],
    ids=str,
)
def test_flags_take_the_same_spellings(spelt, plain, unit):
    ours, theirs = (make_spec(False, generator="gaussian", **flags) for flags in (spelt, plain))
    assert (ours.target.shape, ours.rate, ours.band, ours.psd) == (
        theirs.target.shape,
        theirs.rate,
        theirs.band,
        theirs.psd,
    )
    assert ours.target.unit == unit


@pytest.mark.parametrize(
    "flags", [{"asd": ("4 nV²/Hz", 1)}, {"psd": "1 V"}, {"noise_density": "60 µg pk/√Hz"}]
)
def test_a_flag_refuses_a_unit_of_another_kind(flags):
    with pytest.raises(SpecError, match="have a unit as in"):
        make_spec(False, generator="gaussian", **flags)
