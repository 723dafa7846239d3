"""What the instrument puts on its pins with no host."""

from pathlib import Path

import numpy as np
import pytest
from amaranth.sim import Simulator
from scipy import signal

import flickergen
from flickergen.firmware.clocking import Clocking
from flickergen.firmware.instrument.sigma_delta import SigmaDelta
from flickergen.sim.benches.pin_decoders import decode_i2s, pin, record
from support.instruments import board_design, loud_design, powered_up
from support.references import reference_of
from support.welch import Welch, band_means


def test_the_decoder_reads_the_i2s_of_the_data_sheets():
    """Low is left, the top bit comes first, and it follows the change of word select by one bit."""
    word_select = [1] * 3 + [0] * 32 + [1] * 32 + [0] * 3
    data = [0] * 4 + [int(bit) for bit in f"{0x8001 << 16:032b}{0x1234 << 16:032b}00"]
    left, right = decode_i2s(np.array(word_select), np.array(data))
    assert (left.tolist(), right.tolist()) == ([-0x7FFF << 16], [0x1234 << 16])


def test_i2s_and_the_parallel_pins_play_sample_0_onwards_from_power_up():
    recording = record(powered_up(), 256 * 1010)
    expected = flickergen.stream(board_design()).read(1000).astype(np.int64)
    for words in (recording.left, recording.right):
        np.testing.assert_array_equal(words[:1000], expected << 16)
    np.testing.assert_array_equal(recording.parallel[:1000], (expected >> 8) + 128)


def test_the_i2s_clocks_are_256_and_64_times_the_rate_and_data_change_while_sclk_is_low():
    board = powered_up()
    board.trace(2048)
    trace = board.trace(256 * 10 + 1)[: 2 * 256 * 10 + 1]
    rises = [np.sum(np.diff(pin(trace, name)) == 1) for name in ("mclk", "sclk", "lrck")]
    assert rises == [2560, 640, 10]
    for name in ("sdin", "lrck"):
        assert set(np.diff(pin(trace, "sclk"))[np.diff(pin(trace, name)) != 0]) == {-1}


@pytest.mark.slow
def test_the_parallel_pins_reach_one_sample_per_clock():
    design = flickergen.fit(rate=12e6)
    words = record(powered_up(design, clocking=Clocking(12e6, 1)), 5100).parallel
    np.testing.assert_array_equal(words[:5000], (flickergen.stream(design).read(5000) >> 8) + 128)


def measured_density(design, hz):
    """Of the samples, from a far longer run than the pin could be simulated for."""
    reference, welch = reference_of(design), Welch(4096)
    welch.add(flickergen.stream(design).read(1 << 21).astype(float), reference.read(1 << 21))
    gain = np.interp(hz / design.rate, welch.cycles, welch.gain_over_reference())
    return gain * reference.density(hz / design.rate) / design.rate


def analog_error_db(design):
    """The sigma-delta pin's density against the plain law, by comparison with the samples as impulses."""
    count = 1 << 14
    levels = 2.0 * record(powered_up(design), 256 * count).sigma_delta - 1
    impulses = np.zeros(len(levels))
    impulses[::256] = 256 * flickergen.stream(design).read(count) / 2**16  # full scale is half the swing
    bends = np.repeat(np.convolve(impulses[: 1 << 18 : 256], [-1, 2, -1], "same"), 256)
    lag = 128 + np.argmax(signal.correlate(levels[: len(bends) + 4096], bends, "valid"))
    welch = Welch(256 * 512)
    welch.add(levels[lag:], impulses[: len(levels) - lag])
    hz = welch.cycles[1:512] * 12e6
    ratio = welch.gain_over_reference()[1:512] * measured_density(design, hz) * hz / design.psd_1hz
    return 10 * np.log10(band_means(hz, ratio, np.geomspace(200, design.band[1], 25))[1])


def test_the_sigma_delta_pin_has_the_spectrum_and_the_droop_of_a_hold():
    error_db = analog_error_db(board_design())
    assert np.abs(error_db[:8]).max() < 0.06
    assert error_db[-1] == pytest.approx(-2.2, abs=0.2)


@pytest.mark.slow
def test_with_the_droop_fitted_out_the_tolerance_holds_at_the_pin():
    assert np.abs(analog_error_db(board_design(compensate_droop=True))).max() <= 0.05


def modulated(samples, hold):
    modulator, levels = SigmaDelta(16), []

    async def drive(ctx):
        for sample in samples:
            ctx.set(modulator.sample, int(sample))
            for _ in range(hold):
                levels.append((await ctx.tick().sample(modulator.o))[-1])

    simulator = Simulator(modulator)
    simulator.add_clock(1e-6)
    simulator.add_testbench(drive)
    simulator.run()
    return 2.0 * np.array(levels) - 1


def test_a_full_scale_sine_is_not_distorted():
    sine = np.rint(32767 * np.sin(2 * np.pi * 5 * np.arange(128) / 128))
    levels = modulated(sine, 256)
    power = np.abs(np.fft.rfft(levels * signal.get_window("hann", len(levels)))[:54]) ** 2
    assert np.sqrt(power[5]) * 4 / len(levels) == pytest.approx(0.5, rel=0.01)
    assert 10 * np.log10(power[4:7].sum() / power[7:].sum()) > 90


def test_the_modulator_follows_jumps_between_the_rails():
    rails = np.random.default_rng(1).choice([-32768, 32767], 300)
    wanted = np.r_[0, 0, np.repeat(rails / 2**16, 64)[:-2]]
    assert np.abs(np.cumsum(modulated(rails, 64) - wanted)).max() < 8


def test_the_leds_show_running_and_clipping():
    quiet = powered_up().trace(256 * 200)
    assert pin(quiet, "running")[[0, -1]].tolist() == [0, 1]
    assert not pin(quiet, "clipping").any()
    design = loud_design()
    first_clipped = np.argmax(np.abs(flickergen.stream(design).read(2000)) >= 2**20 - 1)
    light = pin(powered_up(design).trace(256 * (first_clipped + 200)), "clipping")
    assert np.argmax(light) / 512 == pytest.approx(first_clipped + 2, abs=2)
    assert light[np.argmax(light) :].all()


def test_the_docs_give_the_noise_that_the_pin_has_after_each_rc_filter():
    """What the pin carries besides the samples, at 3.3 V. A failure prints the rows to paste."""
    count, design = 1 << 12, board_design()
    levels = 2.0 * record(powered_up(), 256 * count).sigma_delta - 1
    held = np.repeat(flickergen.stream(design).read(count) / 2**16, 256)
    lag = min(range(2048), key=lambda lag: np.std(np.cumsum(levels[lag:][: 1 << 14] - held[: 1 << 14])))
    hz, density = signal.welch(1.65 * (levels[lag:] - held[: len(held) - lag]), 12e6, nperseg=1 << 16)
    in_band = np.sqrt(density[hz < 20_000].sum() * hz[1])
    rows = []
    for name, farads in {"470 pF": 470e-12, "2.2 nF": 2.2e-9, "10 nF": 10e-9}.items():
        corner_hz = 1 / (2 * np.pi * 1000 * farads)
        volts = np.sqrt(np.sum(density / (1 + (hz / corner_hz) ** 2)) * hz[1])
        loss_db = 10 * np.log10(1 + (20_000 / corner_hz) ** 2)
        rows.append(
            f"| 1 kΩ | {name} | {corner_hz / 1e3:.0f} kHz | {loss_db:.3f} dB | {1e3 * volts:.1f} mV |"
        )
    page = (Path(__file__).parents[3] / "docs/boards.md").read_text(encoding="utf-8")
    for text in ("\n".join(rows), f"{1e6 * in_band:.0f} µV RMS below 20 kHz"):
        assert text in page, (rows, in_band)
