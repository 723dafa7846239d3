import math

import pytest

from flickergen import SpecError
from flickergen.inputs.flags.spec_flags import make_spec

HEADING = "Frequency (Hz),ASD (g²/Hz)\n"
RANGES = "20-80,+3 dB/oct\n80-350,0.04\n350-2000,-3 dB/oct\n"
# NAVMAT P-9492, whose published ends are 0.01 and 0.007.
NAVMAT = {20: 0.04 * 10**-0.6, 80: 0.04, 350: 0.04, 2000: 0.04 * 10 ** (-0.3 * math.log2(2000 / 350))}
SAME = {
    "ranges": HEADING + RANGES,
    "any order": HEADING + "".join(reversed(RANGES.splitlines(True))),
    "words": HEADING + "20 to 80,3 dB per octave\n80 to 350,0.04\n350 to 2000,−3dB/Octave\n",
    "rise and fall": HEADING + "20-80,up 3 dB/oct\n80-350,0.04\n350-2000,3 dB/oct roll-off\n",
    "one level among many slopes": "Hz,g²/Hz,dB/oct\n20,0.0100475,\n20-80,,3\n80-350,,0\n350-2000,,-3\n",
    "units in the cells": "20 – 80 Hz\t+3 dB/oct.\n80 Hz – 350 Hz\t0.04 g²/Hz\n0.35-2 kHz\t–3 dB/oct\n",
    "spaces": "20 - 80 Hz  +3 dB / oct\n80 - 350 Hz  0.04 g²/Hz\n350 - 2000 Hz  -3 dB/oct\n",
    "decimal commas": "Frequenz (Hz);g²/Hz\n20...80;+3,0 dB/Okt\n80...350;0,04\n350...2000;-3,0 dB/Okt\n",
    "thousands": HEADING + RANGES.replace("350-2000", '"350-2,000"'),
    "markdown": "| Hz | g²/Hz |\n|---|---|\n"
    + "".join(f"| {r} |\n" for r in RANGES.replace(",", " | ").splitlines()),
    "decades": HEADING + "20-80,9.9658 dB/dec\n80-350,0.04\n350-2k,-9.9658 dB per decade\n",
    "a prefix": "Hz,mg²/Hz\n" + RANGES.replace("0.04", "4e4"),
    "flat": HEADING + "20-80,+3 dB/oct\n80,0.04\n80-350,flat\n350-2000,-3 dB/oct\n",
    "an axis first": "Axis," + HEADING + "".join(f"X,{row}\n" for row in RANGES.splitlines()),
    "two columns for a range": "From (Hz),To (Hz),Level (g²/Hz)\n" + RANGES.replace("0-", "0,"),
    "a column of slopes": "Hz,g²/Hz,Slope (dB/oct)\n20-80,,3\n80-350,0.04,\n350-2000,-,-3\n",
    "slopes first": "Hz,Slope (dB/oct),g²/Hz\n20-80,3,\n80-350,0,0.04\n350-2000,-3,\n",
    "slopes that lead on": "Hz,g²/Hz,dB/oct\n20,,3\n80,0.04,0\n350,0.04,-3\n2000,,\n",
    "slopes that lead up": "Hz,g²/Hz,dB/oct\n20,,\n80,0.04,3\n350,0.04,0\n2000,,-3\n",
    "slopes at the ends": HEADING + "20,+3 dB/oct\n80,0.04\n350,0.04\n2000,-3 dB/oct\n",
    "slopes between rows": HEADING + "20,0.010048\n,+3 dB/oct\n80,0.04\n350,0.04\n,-3 dB/oct\n2000,\n",
}


@pytest.mark.parametrize("name", SAME)
def test_a_slope_gives_the_end_that_has_no_level(read, name):
    found = read(SAME[name])
    assert (found.points, found.target.unit, found.warnings) == (pytest.approx(NAVMAT, rel=1e-4), "g", "")


def test_typed_pairs_may_have_ranges_and_slopes():
    table = make_spec(False, spectrum="20-80:+3dB/oct,80-350:0.04,350-2k:-3dB/oct", values="psd").target.table
    assert dict(zip(table.hz, table.values, strict=True)) == pytest.approx(NAVMAT, rel=1e-4)


def test_given_ends_count_and_a_footer_is_named(read):
    """NASA's GEVS, whose overall level is 14.1 g."""
    found = read(
        HEADING + "20,0.026\n20-50,+6 dB/oct\n50-800,0.16\n800-2000,-6 dB/oct\n2000,0.026\nOverall,14.1 Grms"
    )
    assert found.points == {20: 0.026, 50: 0.16, 800: 0.16, 2000: 0.026}
    assert "line 7" in found.warnings


def test_a_db_is_the_same_for_every_kind_of_value(read):
    slope = "1-10,-20 dB/dec\n10-100,-10 dB/dec\n"
    assert read(f"Hz,nV/√Hz\n1,100\n{slope}").points == pytest.approx(
        {1: 1e-7, 10: 1e-8, 100: 1e-8 / 10**0.5}, rel=1e-9, abs=0
    )
    assert read(f"Hz,dBc/Hz\n1,-90\n{slope}", "phase_noise").points == pytest.approx(
        {1: -90, 10: -110, 100: -120}
    )


def test_each_axis_has_its_own_slopes(read):
    text = "Hz,X (g²/Hz),Z (g²/Hz)\n10-100,+10 dB/dec,+20 dB/dec\n100-200,1,4\n"
    assert read(text, column="Z").points == pytest.approx({10: 0.04, 100: 4, 200: 4})


def test_a_step_between_flat_ranges_keeps_the_power(read):
    found = read(HEADING + "20-100,0.01\n100-500,0.04\n")
    assert found.target.variance(20, 500) == pytest.approx(0.8 + 16, rel=1e-3)
    assert "line 3: the step runs from 99.504 to 100.5 Hz" in found.warnings


def test_a_range_of_averaging_times_is_a_floor(read):
    allan = read("tau (s),ADEV\n0.1,3e-12\n1-100,1e-12\n", "allan", rate=100).target.allan
    assert (allan.taus, allan.deviations) == ((0.1, 1, 100), (3e-12, 1e-12, 1e-12))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADING + "20,0.01\n" + RANGES.replace("+3", "+6"), r"line 3: a slope of \+6 dB/oct .* make \+3.01"),
        (HEADING + "20,0.01\n" + RANGES.replace("+3", "+3.5"), "line 3: a slope"),
        (HEADING + RANGES.replace(",-3", ",3") + "2000,0.007\n", "line 4: a slope"),
        (HEADING + "10-20,0.02\n" + RANGES, "line 3: a slope"),
        (HEADING + RANGES + "100,0.08\n", "line 3: a slope of .0"),
        ("Hz,g²/Hz,dB/oct\n20,0.01,6\n80,0.04,0\n350,0.04,\n", "line 2: a slope"),
        (HEADING + "20,0.01\n,+6 dB/oct\n80,0.04\n", "line 3: a slope"),
        (HEADING + "20-80,+3 dB/oct\n80-350,-3 dB/oct\n", "line 2: this slope needs a level"),
        (HEADING + RANGES.replace("80-350", "350-80"), "line 3: a range must rise"),
        (HEADING + "0-80,+3 dB/oct\n80-350,0.04\n", "line 2: .* above 0 Hz"),
        (HEADING + "20-80,+3 dB\n80-350,0.04\n", "only some cells .* say dB"),
        (HEADING + RANGES.replace("0.04", "see note"), "line 3"),
        (HEADING + "20,0.01\n50,+3 dB/oct\n80,0.04\n", "line 3: a slope could lead"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_is_an_error_with_its_line(read, text, cause):
    with pytest.raises(SpecError, match=cause):
        read(text)
