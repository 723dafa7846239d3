from dataclasses import replace

import numpy as np
import pytest

from flickergen.design.octaves.parameters import MOST_TAP, Row
from flickergen.sim.octaves import fast, model
from support.octaves import random_design

SIZES = [
    {"octaves": 4, "taps": 32, "width": 8},
    {"octaves": 7, "taps": 64, "width": 16, "loud": True},
    {"octaves": 16, "taps": 64, "width": 16, "limit": 40},
    {"octaves": 9, "taps": 128, "width": 24},
    {"octaves": 5, "taps": 32, "width": 31},
    {"octaves": 32, "taps": 128, "width": 32, "loud": True},
]


def assert_same(design, channels=range(1), reads=(1, 0, 1022, 1, 3, 70_000), fast_design=None):
    source = fast.Model(fast_design or design, channels)
    expected = model.Model(design, channels).read(sum(reads))
    np.testing.assert_array_equal(np.vstack([source.read(count) for count in reads]), expected)


def with_rows(design, rows):
    return replace(design, parameters=replace(design.parameters, rows=tuple(rows)))


@pytest.mark.parametrize("size", SIZES, ids=str)
def test_every_size_in_any_reads(size):
    assert_same(random_design(**size), range(2, 4))


def test_a_read_that_is_made_in_several_parts():
    assert_same(random_design(octaves=12), reads=(5, 600_000))


def test_so_many_channels_that_the_blocks_are_small():
    assert_same(random_design(octaves=4, taps=128, loud=True), range(5, 305), reads=(1, 63, 1, 1200))


@pytest.mark.parametrize("used", [(), (0,), (0, 1), (3,)], ids=str)
def test_rows_without_taps(used):
    design = random_design()
    rows = design.parameters.rows
    assert_same(with_rows(design, (row if r in used else Row((0,) * 32, 0) for r, row in enumerate(rows))))


def test_the_greatest_taps():
    design = random_design(taps=128, width=32)
    assert_same(with_rows(design, [Row((MOST_TAP,) * 128, design.parameters.size.most_shift)] * 5))


def test_the_comparison_sees_one_wrong_tap_in_the_lowest_row():
    design = random_design()
    *others, last = design.parameters.rows
    wrong = replace(last, taps=(*last.taps[:-1], last.taps[-1] ^ 1))
    with pytest.raises(AssertionError):
        assert_same(design, fast_design=with_rows(design, (*others, wrong)))
