"""Boards that earlier releases built still answer this host.

Each file in released/ is the RTLIL that a release simulated for `--port sim --adjustable`.
"""

import gzip
from pathlib import Path

import pytest

from flickergen import SpecError
from flickergen.board.capturing import Connection
from flickergen.board.known_designs import released_designs
from flickergen.firmware.protocol import short_digest
from flickergen.sim.benches.bench_pins import PinBench
from flickergen.sim.benches.chip_cxxrtl import CompiledChip
from support.cores import require


def test_the_releases_default_designs_are_known():
    first = {"3f02da1ba1e26e5e", "b0a59d89dcebe553", "74629beace57fcdb"}
    second = {"a921536e407052c8", "38a2e7a577bc45b4", "8dcecada0fe2f2d2"}
    assert set(map(short_digest, released_designs())) == first | second


@pytest.mark.slow
@pytest.mark.parametrize("release", ["first", "second"])
def test_a_releases_board_is_controlled_checked_and_retuned(release):
    require("g++")
    rtlil = gzip.decompress((Path(__file__).parent / f"released/{release}.il.gz").read_bytes()).decode()
    host = Connection(PinBench(CompiledChip(rtlil), clocks_per_bit=4), "old")
    assert not host.stop().running and host.start().channels == 1
    assert host.attenuate(6).attenuation_db == pytest.approx(6, abs=0.001)
    assert len(host.read(600, check=True)) == 600
    for alpha in (1.3, 2, 0, -1):
        assert host.retune(alpha, -24).alpha == alpha
        assert len(host.read(600, check=True)) == 600
    before = host.status()
    with pytest.raises(SpecError, match="build --board icebreaker --form octaves"):
        host.play(signal="brown")
    assert host.status() == before and not before.programmable
