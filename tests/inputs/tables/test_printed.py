"""Tables as data sheets, test specs and analysers print them, through the commands."""

import json
import shutil
from pathlib import Path

import pytest

import flickergen

PRINTED = Path(__file__).parent / "printed"
PHASE = "--phase-noise typical_and_maximum.csv --rate 4M"


@pytest.fixture(autouse=True)
def tables(cli):
    shutil.copytree(PRINTED, ".", dirs_exist_ok=True)


# Each RMS is the closed-form integral of the straight lines on log-log axes.
@pytest.mark.parametrize(
    ("flags", "key", "right"),
    [
        ("--spectrum nv_rms.csv", "band_rms", 8.0766e-07),
        ("--spectrum nv_rms_joined.csv", "band_rms", 8.0766e-07),
        ("--spectrum nv_lower_case.csv", "band_rms", 8.0766e-07),
        ("--spectrum cycles_per_day.csv --rate 1", "band", [1 / 86400, 1e4 / 86400]),
        ("--spectrum cpm.csv", "band", [1 / 60, 1e4 / 60]),
        (f"{PHASE} --column Max", "band_rms", 0.0032904),
        ("--spectrum three_axes.csv --column Z", "band_rms", 12.116),
        ("--spectrum slopes.csv", "band_rms", 6.0582),
        ("--spectrum slopes_only.csv --values psd", "band_rms", 14.125),
        ("--spectrum analyser_dbv.csv --rbw 6.25", "band_rms", 0.00028213),
    ],
)
def test_the_right_value_and_no_warning(cli, flags, key, right):
    result = cli("design", *flags.split(), "--json")
    assert (json.loads(result.out)[key], result.err) == (pytest.approx(right, rel=2e-4, abs=0), "")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--spectrum dbm_per_hz.csv", "root milliwatts: times 0.2236"),
        ("--spectrum first_row_word.csv --values psd", "line 1: 'twenty,0.01'"),
        (PHASE, "--column 3 or --column 4"),
        ("--spectrum analyser_dbv.csv --values db", "--rbw 6.25"),
    ],
)
def test_a_catch_is_named(cli, flags, words):
    result = cli("design", *flags.split())
    assert result.status == 0 and words in result.err


def test_the_summaries_say_what_was_read(cli):
    said = "4 rows, lines 2 to 5: column 1 ('Frequency (Hz)') in Hz, and column 4 ('Z (g^2/Hz)') in g^2/Hz"
    assert said in cli("design", "--spectrum", "three_axes.csv", "--column", "Z").out
    circuit = cli("analog", "--spectrum", "three_axes.csv", "--column", "Z", "--tolerance", 3, "--trials", 10)
    assert said in circuit.out


def test_a_design_depends_on_neither_the_name_nor_the_spelling():
    designs = [flickergen.fit(spectrum=name) for name in ("nv_rms.csv", "nv_lower_case.csv")]
    for design, name in zip(designs, "ab", strict=True):
        flickergen.save(design, name)
    assert designs[0].digest == designs[1].digest and Path("a").read_bytes() == Path("b").read_bytes()
    assert flickergen.load("a") == designs[0]
