"""The C++ of a design does what Amaranth's simulator does with it, and what CXXRTL does."""

import operator
import random
from functools import reduce

import numpy as np
import pytest
from amaranth import Cat, ClockDomain, Const, Module, Mux, Signal, signed
from amaranth.back import rtlil
from amaranth.lib.memory import Memory
from amaranth.sim import Simulator

from flickergen.building.instruments import Source
from flickergen.firmware.clocking import Clocking
from flickergen.hdl import yosys
from flickergen.remote.connection import Connection
from flickergen.remote.simulated import behind_pins, simulated_board
from flickergen.sim.benches import cpp_writer
from flickergen.sim.benches.bench_pins import PinBench
from flickergen.sim.benches.chip_compiled import CompiledChip, build_chip
from support.chips import chip_from_rtlil
from support.cores import require, then_slow
from support.designs import fitted

CLOCKS = 300
BINARY = "add sub mul and_ or_ xor eq ne lt le gt ge".split()  # noqa: SIM905


def every_kind_of_cell(width):
    """Its pins are a hash of every result. The operands are often 0, -1 or equal, where carries run far."""
    m, rng = Module(), random.Random(width)
    m.domains.sync = sync = ClockDomain(reset_less=True)
    rx, pins = Signal(name="rx"), Signal(64, name="pins")
    noise = Signal(2 * width + 64, init=rng.getrandbits(2 * width + 64))
    m.d.sync += noise.eq(noise.rotate_left(1) ^ (noise | noise.rotate_right(1)) ^ rx.replicate(3))
    a, b, choice = Signal(width), Signal(width), noise[-20:]
    m.d.sync += [a.eq(noise), b.eq(noise[width:])]
    with m.Switch(choice[:4]):
        with m.Case("00-0"):
            m.d.sync += a.eq(-1)
        with m.Case(1, 5):
            m.d.sync += b.eq(noise)
        with m.Case("1-11"):
            m.d.sync += [a.eq(0), b[width // 2 :].eq(-1)]
    places = choice[4:12]
    results = [~a, -a, a.bool(), a.any(), a.all(), a.xor(), Mux(rx, a, b), a << places[:7]]
    signed_a, signed_b = Signal(signed(width)), Signal(signed(width))
    m.d.comb += [signed_a.eq(a), signed_b.eq(b)]
    for x, y in ((a, b), (signed_a, signed_b)):
        results += [getattr(operator, name)(x, y) for name in BINARY]
        results += [x >> places, x.bit_select(places, 70), x.word_select(places[:4], 9)]
    one_hot = Signal(signed(70))
    with m.Switch(places):
        for value in range(70):
            with m.Case(value):
                m.d.comb += one_hot[value].eq(1)
    m.submodules.memory = memory = Memory(shape=2 * width, depth=4, init=[1, rng.getrandbits(2 * width)])
    write = memory.write_port(granularity=width)
    m.d.comb += [write.addr.eq(choice[12:14]), write.en.eq(choice[14:16]), write.data.eq(Cat(a, b))]
    for read in (memory.read_port(), memory.read_port(transparent_for=[write])):
        m.d.comb += [read.addr.eq(choice[16:18]), read.en.eq(choice[18] | rx)]
        results.append(read.data)
    at_once = memory.read_port(domain="comb")
    m.d.comb += at_once.addr.eq(choice[17:19])
    results += [one_hot, at_once.data]
    every = Signal(len(Cat(results)))
    m.d.comb += every.eq(Cat(results))
    pieces = [Cat(every[low : low + 64], Const(0, 64))[:64] for low in range(0, len(every), 64)]
    m.d.comb += pins.eq(reduce(operator.xor, (piece.rotate_left(i) for i, piece in enumerate(pieces))))
    return m, [sync.clk, rx, pins]


def levels():
    return np.random.default_rng(1).integers(2, size=CLOCKS, dtype=np.uint8)


def in_amaranth(width):
    top, (_, rx, pins) = every_kind_of_cell(width)
    seen = []

    async def bench(context):
        for level in levels().tolist():
            context.set(rx, level)
            seen.append(context.get(pins))
            await context.tick()

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def in_cpp(width):
    require("g++")
    return CompiledChip(build_chip(*every_kind_of_cell(width))).run(levels(), halves=False).tolist()


@pytest.mark.parametrize("width", then_slow([13, 64, 150], [1, 32, 63, 65, 128]))
def test_every_kind_of_cell_computes_as_in_amaranth(width):
    expected = in_amaranth(width)
    assert len(set(expected)) > 100
    assert in_cpp(width) == expected


def test_a_shift_that_loses_its_sign_is_noticed(monkeypatch):
    sound = cpp_writer._shifted_right
    monkeypatch.setattr(cpp_writer, "_shifted_right", lambda nets, by, _: sound(nets, by, cpp_writer._ZERO))
    assert in_cpp(13) != in_amaranth(13)


@pytest.mark.parametrize("other", [{"clk_edge": "neg"}, {"async_reset": True}], ids=str)
def test_a_register_that_it_would_get_wrong_is_refused(other):
    m, count = Module(), Signal(4)
    m.domains.sync = sync = ClockDomain(**other)
    m.d.sync += count.eq(count + 1)
    with pytest.raises(NotImplementedError, match="rising edge"):
        cpp_writer.as_cpp(m, [sync.clk, sync.rst, count])


def test_a_simulated_board_needs_no_yosys(monkeypatch, tmp_path):
    require("g++")
    monkeypatch.setattr("flickergen.sim.benches.compiler.cache_folder", lambda: tmp_path)
    monkeypatch.setattr(yosys, "_YOSYS", ["false"])
    assert Connection(simulated_board(Source(fitted(), False, 1)), "sim").status().running


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "adjustable", "channels"),
    [
        ({}, True, 1),
        ({"form": "serial", "width": 32}, False, 1),
        ({"form": "cascade", "width": 24}, False, 1),
        ({"form": "octaves"}, False, 2),
        ({"generator": "voss", "tone": "1k:0.1"}, False, 1),
        ({"generator": "trammell"}, False, 1),
    ],
    ids=str,
)
def test_an_instruments_pins_are_those_under_cxxrtl(flags, adjustable, channels):
    require("g++")
    source = Source(fitted(rate=46875, **flags), adjustable, channels).smallest_for(256)
    clocking = Clocking(12e6, 256)
    top, ports = behind_pins(source, clocking, 8)
    theirs = chip_from_rtlil(rtlil.convert(top, ports=ports, emit_src=False))
    traces = []
    for chip in (CompiledChip(build_chip(*behind_pins(source, clocking, 8))), theirs):
        bench = PinBench(chip, clocking.clock_hz / clocking.baud)
        Connection(bench, "sim").attenuate(3)
        bench.trace(1 << 20)
        traces.append(bench.trace(1 << 17))
    assert len(np.unique(traces[0])) > 100
    assert np.array_equal(*traces)
