import re
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

import flickergen
from flickergen.design.units import engineering
from flickergen.inputs import units
from flickergen.inputs.flags.spec_flags import make_spec


@pytest.mark.parametrize(
    ("text", "hz"),
    [("48k", 48e3), ("48kHz", 48e3), ("48 khz", 48e3), ("1e-4", 1e-4), ("2.5M", 2.5e6)],
)
def test_frequencies_as_engineers_write_them(text, hz):
    assert make_spec(rate=text).rate == hz


@given(st.floats(1e-14, 1e14))
def test_engineering_notation_reads_back(value):
    assert units.quantity("--rate", engineering(value, "Hz"), "Hz") == pytest.approx(value, rel=1e-4)


def test_the_default_band_follows_the_rate():
    assert make_spec().band == (20, 20_000)
    assert make_spec(rate=2.4).band == pytest.approx((0.001, 1))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--band 20k 20", "--band must rise"),
        ("--band 20 30k", "past half the rate"),
        ("--band 0 20k", "--band must be above zero"),
        ("--band 1e-6 20k", "reaches down to 4e-10 of the rate"),
        ("--alpha nan", "--alpha must be a number"),
        ("--alpha 2.5 --form cascade", "--generator gaussian without --form"),
        ("--alpha 5 --lanes 4", "from -2 to 4"),
        ("--rate 48kg", "--rate must be a number of Hz"),
        ("--rate 1e999", "--rate must be finite"),
        ("--tolerance 0", "--tolerance must be above zero"),
        ("--width 33", "from 8 to 32"),
        ("--level 0", "at or above full scale"),
        ("--psd 1 --width 16", "above full scale"),
        ("--level -20 --psd 1e-4", "--level and --psd"),
        ("--seed 1.5", "--seed must be an integer"),
        ("--knee -1", "--knee must be above zero"),
        ("--generator voss --form serial", "contradict"),
        ("--preset nbs604 --form parallel", "contradict"),
        ("--preset nbs604 --alpha 1.5", "contradicts"),
        ("--design design.json --alpha 1", "contradict"),
        ("--preset nbs640", "did you mean 'nbs604'"),
        ("--generator vos", "did you mean 'voss'"),
        ("--tolerence 1", "--tolerance"),
    ],
)
def test_a_bad_spec_is_refused_with_the_cause(cli, flags, cause):
    assert cli("design", *flags.split()).fails_naming(cause)


@pytest.mark.parametrize(
    "flags",
    [
        {"alpha": float("nan")},
        {"rate": True},
        {"band": 20},
        {"band": "20 20k"},
        {"width": 16.5},
        {"alhpa": 1},
    ],
    ids=str,
)
def test_python_refuses_with_a_value_error(flags):
    with pytest.raises(ValueError, match=next(iter(flags))):
        flickergen.fit(**flags)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--width 8 --alpha 2 --band 200 20k", "--width 8 is too small"),
        ("--level -110 --band 2k 20k", "--width 16 is too small"),
        ("--tolerance 1e-5 --band 2k 10k --width 24", "--tolerance 1e-05 is out of reach"),
    ],
)
def test_the_nearest_spec_that_a_refusal_offers_can_be_met(cli, flags, cause):
    refused = cli("design", *flags.split())
    assert refused.fails_naming(cause)
    advice = re.search("the nearest that works is (.*)", refused.err)[1]
    assert cli("design", *flags.split(), *shlex.split(advice)).status == 0


def test_a_random_seed_is_reported_and_saved(cli):
    seeds = set()
    for _ in range(2):
        outcome = cli("design", "--generator", "voss", "--seed", "random", "-o", "design.json")
        seeds.add(seed := flickergen.load("design.json").spec.seed)
        assert outcome.err == f"seed: {seed}\n"
    assert len(seeds) == 2
