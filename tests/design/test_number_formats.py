"""Numbers in messages and summaries read as engineers write them."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flickergen.design.units import decibels, engineering, significant


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (significant(312.5, 2), "310"),
        (significant(99_960, 3), "100000"),
        (significant(25e6), "2.5e7"),
        (significant(4e-10), "4e-10"),
        (significant(46_875.123, 8), "46875.123"),
        (engineering(0.18, "Hz", 2), "180 mHz"),
        (engineering(999.7, "Hz", 2), "1 kHz"),
        (decibels(2.89e-15), "0"),
        (decibels(3.2e-5), "0.000032"),
        (decibels(123.4, 2), "120"),
    ],
)
def test_a_number_has_no_needless_exponent(shown, expected):
    assert shown == expected


@given(st.floats(1e-30, 1e30), st.integers(1, 9))
def test_a_number_reads_back_within_its_digits(value, digits):
    assert float(significant(value, digits)) == pytest.approx(value, rel=0.51 * 10 ** (1 - digits))
    assert "e+" not in significant(value, digits) + engineering(value, "Hz", digits)


def test_an_exact_design_has_a_deviation_of_zero(cli):
    assert "±0 dB" in cli("design", "--generator", "gaussian", "--alpha", 0).out


def test_no_text_has_a_format_that_would_print_310_as_3_1e02():
    root = Path(__file__).parents[2]
    for folder in ("app", "analog", "boards", "design", "firmware", "hdl", "inputs", "sim"):
        for path in (root / folder).rglob("*.py"):
            found = re.findall(r"\{[^{}]*(?::\.[1-4]g\}|g\} (?:Hz|s)\b)", path.read_text(encoding="utf-8"))
            assert not found, f"{path}: use significant() or decibels() of design/units.py"
