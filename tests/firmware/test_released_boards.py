"""Boards that earlier releases built still answer this host.

released/adjustable.il.gz is the RTLIL that the first release simulated for `--port sim --adjustable`.
"""

import gzip
from pathlib import Path

import pytest

from flickergen.board.capturing import Connection, _default_designs
from flickergen.firmware.protocol import short_digest
from flickergen.sim.benches.bench_pins import PinBench
from flickergen.sim.benches.chip_cxxrtl import CompiledChip
from support.cores import require


@pytest.mark.parametrize(
    ("rate_hz", "digest"),
    [(12e6 / 256, "3f02da1ba1e26e5e"), (25e6 / 512, "b0a59d89dcebe553"), (27e6 / 512, "74629beace57fcdb")],
)
def test_the_first_releases_default_designs_are_known(rate_hz, digest):
    assert any(short_digest(design) == digest for design in _default_designs(rate_hz))


@pytest.mark.slow
def test_the_first_releases_board_is_controlled_checked_and_retuned():
    require("g++")
    rtlil = gzip.decompress((Path(__file__).parent / "released/adjustable.il.gz").read_bytes()).decode()
    host = Connection(PinBench(CompiledChip(rtlil), clocks_per_bit=4), "old")
    assert not host.stop().running and host.start().channels == 1
    assert host.attenuate(6).attenuation_db == pytest.approx(6, abs=0.001)
    assert len(host.read(600, check=True)) == 600
    for alpha in (1.3, 2, 0, -1):
        assert host.retune(alpha, -24).alpha == alpha
        assert len(host.read(600, check=True)) == 600
