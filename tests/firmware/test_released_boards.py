"""Boards that earlier releases built still answer this host.

In released/, first.il.gz and second.il.gz are the RTLIL that two releases simulated for `--port sim
--adjustable`. third.il.gz is a programmable board with two channels, as 29582b2 built it, and loads.json has
the SHA-256 of the loads that the same release made. Never regenerate them.
"""

import gzip
import hashlib
import json
from pathlib import Path

import pytest

import flickergen
from flickergen import SpecError
from flickergen.firmware.protocol import short_digest
from flickergen.remote.connection import Connection
from flickergen.remote.known_designs import released_designs
from flickergen.sim.benches.bench_pins import PinBench
from support.chips import chip_from_rtlil
from support.cores import require
from support.stages import with_tones

RELEASED, DESIGNS = Path(__file__).with_name("released"), Path(__file__).parents[1] / "app/files/designs"
LOADS = json.loads((RELEASED / "loads.json").read_text())


def released_board(release, design=None):
    require("g++")
    rtlil = gzip.decompress((RELEASED / f"{release}.il.gz").read_bytes()).decode()
    return Connection(PinBench(chip_from_rtlil(rtlil), clocks_per_bit=4), "old", design)


def test_the_releases_default_designs_are_known():
    first = {"3f02da1ba1e26e5e", "b0a59d89dcebe553", "74629beace57fcdb"}
    second = {"a921536e407052c8", "38a2e7a577bc45b4", "8dcecada0fe2f2d2"}
    assert set(map(short_digest, released_designs())) == first | second


@pytest.mark.slow
@pytest.mark.guard
@pytest.mark.parametrize("release", ["first", "second"])
def test_a_releases_board_is_controlled_checked_and_retuned(release):
    host = released_board(release)
    assert not host.stop().running and host.start().channels == 1
    assert host.attenuate(6).attenuation_db == pytest.approx(6, abs=0.001)
    assert len(host.read(600, check=True)) == 600
    for alpha in (1.3, 2, 0, -1):
        assert host.retune(alpha, -24).alpha == alpha
        assert len(host.read(600, check=True)) == 600
    before = host.status()
    with pytest.raises(SpecError, match="build --board NAME --rate 46875 --form octaves"):
        host.play(signal="brown")
    assert host.status() == before and not before.programmable


@pytest.mark.parametrize("name", LOADS)
def test_a_load_has_the_bytes_that_the_release_made(name):
    design = flickergen.load(DESIGNS / f"{name}.json")
    for channels, digest in LOADS[name].items():
        writes = flickergen.load_writes(design, int(channels))
        assert [address for address, _ in writes] == [0x20] + [0x24] * (len(writes) - 1)
        sent = b"".join(data.to_bytes(4, "little") for _, data in writes)
        assert hashlib.sha256(sent).hexdigest()[:32] == digest


@pytest.mark.slow
@pytest.mark.guard
def test_a_releases_programmable_board_takes_this_hosts_loads():
    host = released_board("third", flickergen.load(DESIGNS / "octaves-board.json"))
    status = host.status()
    assert (status.programmable, status.channels, status.octaves, status.taps) == (True, 2, 16, 64)
    assert len(host.read(300, check=True)) == 300
    assert status.tone_slots == 0
    with pytest.raises(SpecError, match="no tone slots"):
        host.play(with_tones(host.design()))
    assert host.status() == status
    for flags in ({"signal": "brown"}, {"level": -26, "seed": 3}):
        before, status = status, host.play(**flags)
        assert status.playing != before.playing and status.failed_load is None
        assert len(host.read(300, check=True)) == 300
