"""The I2S pins at each kind of divider, measured half a clock at a time."""

import numpy as np
import pytest
from amaranth import Module, Mux
from amaranth.sim import Simulator

from flickergen.firmware.clocking import Clocking
from flickergen.firmware.dacs import dacs_for
from flickergen.firmware.instrument.i2s import I2s
from flickergen.sim.benches.pin_decoders import decode_i2s

PMOD, PCM = "Pmod I2S2", "PCM5102A"


def pins_of(clocking):
    """mclk, lrck, sclk and sdin in each half of a clock, for a little over three samples."""
    m, levels = Module(), []
    m.submodules.i2s = i2s = I2s(16, clocking.divider, clocking.mclk_ratio)
    m.d.sync += i2s.phase.eq(Mux(i2s.phase == clocking.divider - 1, 0, i2s.phase + 1))
    with m.If(i2s.phase == clocking.divider - 1):
        m.d.sync += [i2s.live.eq(1), i2s.left.eq(i2s.left + 0x4321), i2s.right.eq(i2s.right - 0x0F01)]

    async def watch(ctx):
        await ctx.delay(0.25e-6)
        for _ in range(2 * 3 * clocking.divider + clocking.divider // 8):
            levels.append([ctx.get(pin) for pin in (i2s.mclk, i2s.lrck, i2s.sclk, i2s.sdin)])
            await ctx.delay(0.5e-6)

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(watch)
    simulator.run()
    return np.array(levels).T


def pulses_ns(levels, clocking):
    """The lengths of its whole high pulses, and of its low ones."""
    edges = np.flatnonzero(np.diff(levels)) + 1
    lengths = np.diff(edges) * 0.5e9 / clocking.clock_hz
    return [set(np.round(lengths[levels[edges[:-1]] == level])) for level in (1, 0)]


@pytest.mark.parametrize(
    ("clock_hz", "divider", "high_ns", "low_ns", "mclk_ratio", "dacs"),
    [
        (27e6, 576, 148, 185, None, [PCM]),
        (27e6, 512, 148, 148, 512, [PMOD]),  # 9.9% over 48 kHz
        (27e6, 64, 19, 19, None, []),
        (25e6, 64, 20, 20, None, []),  # near 384 kHz, but a bit clock of over 24.576 MHz
        (25e6, 768, 240, 240, 384, [PMOD, PCM]),
        (12e6, 1536, 1000, 1000, 256, [PMOD]),
        (12e6, 192, 83, 167, 192, []),  # a CS4344 wants a duty cycle of 45% or more
        (12e6, 64, 42, 42, 64, [PMOD, PCM]),
    ],
)
def test_the_pins_carry_the_words_with_the_times_that_the_dacs_are_judged_by(
    clock_hz, divider, high_ns, low_ns, mclk_ratio, dacs
):
    clocking = Clocking(clock_hz, divider)
    mclk, lrck, sclk, sdin = pins_of(clocking)
    rises = np.flatnonzero(np.diff(sclk) == 1)
    left, right = decode_i2s(lrck[rises], sdin[rises])
    assert (left >> 16).tolist() == [0x4321, 0x8642 - 0x10000]
    assert (right >> 16).tolist() == [-0x0F01, -0x1E02]
    assert pulses_ns(sclk, clocking) == [{high_ns}, {low_ns}]
    assert np.round(clocking.sclk_ns).tolist() == [high_ns, low_ns]
    for pin in (lrck, sdin):
        assert set(np.diff(sclk)[np.diff(pin) != 0]) == {-1}
    assert np.sum(np.diff(mclk[: 2 * divider + 1]) == 1) == (mclk_ratio or 0)
    high, low = pulses_ns(mclk, clocking) if mclk_ratio else (None, None)
    assert high == low
    assert dacs_for(clocking) == dacs


def test_a_pmod_needs_its_master_clock_wired():
    assert dacs_for(Clocking(12e6, 256), mclk_wired=False) == [PCM]
