import contextlib
import os
import pty
import re
import signal
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

import flickergen
from flickergen import generating, progress
from support.cores import design_of, every_method
from support.designs import fitted
from support.programs import disk_with_room_for, start


@pytest.fixture
def generate(cli, default_json):
    return lambda *flags: cli("generate", "--design", default_json, *flags)


def test_the_file_holds_the_stream(generate):
    outcome = generate("--samples", "3e5", "-o", "a.npy")
    assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
    np.testing.assert_array_equal(np.load("a.npy"), flickergen.stream(fitted()).read(300_000), strict=True)


@every_method
def test_every_generator_reaches_a_file(method, tmp_path):
    design = design_of(method)
    flickergen.generate(design, tmp_path / "a.csv", samples=20, channels=2)
    # So short a run takes scipy's FFT in place of the compiled one, which can change a double's last bit.
    last_bit = 1e-15 if "multirate" in type(design.parameters).__module__ else 0
    written = np.loadtxt(tmp_path / "a.csv", delimiter=",")
    np.testing.assert_allclose(written, flickergen.stream(design, 2).read(20), rtol=0, atol=last_bit)


def test_a_duration_gives_a_wav_of_that_length_and_level(generate):
    assert generate("--duration", "20", "-o", "a.wav").status == 0
    audio, rate = soundfile.read("a.wav")
    assert (len(audio), rate) == (960_000, 48_000)
    assert 20 * np.log10(audio.std()) == pytest.approx(-20, abs=0.3)


def test_a_run_can_be_split_by_channel(generate):
    generate("--samples", 50, "--channels", 5, "-o", "all.npy")
    generate("--samples", 50, "--channels", 2, "--first-channel", 3, "-o", "last.npy")
    np.testing.assert_array_equal(np.load("last.npy"), np.load("all.npy")[:, 3:], strict=True)


def test_channels_that_go_by_way_of_disk_are_the_same(generate, monkeypatch):
    monkeypatch.setattr(generating, "_LIVE_CHANNELS", 3)
    monkeypatch.setattr(generating, "_BLOCK_VALUES", 70)
    generate("--samples", 301, "--channels", 7, "--first-channel", 2, "-o", "a.npy")
    np.testing.assert_array_equal(np.load("a.npy"), flickergen.stream(fitted(), 7, first_channel=2).read(301))


@pytest.mark.parametrize(("flags", "count"), [((), 2), (("--channels", 8), 8)])
def test_a_design_gives_all_its_channels_and_whole_copies_of_them(cli, monkeypatch, flags, count):
    monkeypatch.setattr(generating, "_LIVE_CHANNELS", 3)
    flickergen.save(design := fitted(generator="gaussian", correlation=0.5), "pair.json")
    cli("generate", "--design", "pair.json", "--samples", 50, *flags, "-o", "a.npy")
    np.testing.assert_allclose(np.load("a.npy"), flickergen.stream(design, count).read(50), strict=True)


def test_memory_does_not_grow_with_the_length(tmp_path):
    (tmp_path / "null.raw").symlink_to(os.devnull)
    flickergen.generate(fitted(), tmp_path / "null.raw", samples=10)
    tracemalloc.start()
    flickergen.generate(fitted(), tmp_path / "null.raw", samples=20_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.slow
@pytest.mark.parametrize("size", [("--samples", "1e9"), ("--samples", 100, "--channels", "2e5")])
def test_a_large_run_takes_under_400_mb(default_json, size):
    with start("generate", "--design", default_json, *size, "-o", "-") as process:
        written, peak_kb = 0, 0
        while block := process.stdout.read(1 << 23):
            written += len(block)
            for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                peak_kb = int(line.split()[1]) if line.startswith("VmHWM") else peak_kb
    assert (process.returncode, written) == (0, 2 * np.prod([float(n) for n in size[1::2]]))
    assert 0 < peak_kb < 400_000


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], ["--samples", "--duration"]),
        (["--samples", 5, "--duration", 1], ["only one"]),
        (["--samples", 0], ["--samples"]),
        (["--samples", 1.5], ["--samples"]),
        (["--samples", "1e16"], ["--samples", "1,000,000,000,000,000"]),
        (["--duration", "nan"], ["--duration"]),
        (["--duration", "1us"], ["--duration", "0.048 samples"]),
        (["--duration", "1e300"], ["--duration"]),
        (["--samples", 5, "--channels", 0], ["--channels"]),
        (["--samples", 5, "--channels", "2e6"], ["--channels", "1,000,000"]),
        (["--samples", 5, "--first-channel", -1], ["--first-channel"]),
        (["--samples", 5, "--alpha", 2], ["--design", "--alpha"]),
    ],
)
def test_bad_flags_are_named(generate, flags, words):
    assert generate(*flags, "-o", "a.npy").fails_naming(*words)
    assert not os.listdir()


@pytest.mark.parametrize("suffix", [".npy", ".wav", ".flac", ".csv", ".raw"])
@pytest.mark.parametrize("share", [0, 0.5, 0.9999])
def test_a_full_disk_keeps_the_older_file(generate, suffix, share):
    path = Path(f"a{suffix}")
    generate("--samples", 30_000, "-o", path)
    older = path.read_bytes()
    with disk_with_room_for(int(share * len(older))), pytest.raises(flickergen.FlickergenError) as failure:
        flickergen.generate(fitted(), path, samples=30_000)
    assert str(failure.value) == f"cannot write {path}: File too large"
    assert (os.listdir(), path.read_bytes()) == ([path.name], older)


@pytest.mark.parametrize(
    ("stop", "name"), [(signal.SIGINT, "a.flac"), (signal.SIGTERM, "a.csv"), (signal.SIGHUP, "a.wav")]
)
def test_a_signal_keeps_the_older_file(default_json, tmp_path, stop, name):
    (tmp_path / name).write_text("older")
    with start("generate", "--design", default_json, "--samples", "1e9", "-o", tmp_path / name) as process:
        while process.poll() is None and max(file.stat().st_size for file in tmp_path.iterdir()) < 10_000:
            time.sleep(0.02)
        process.send_signal(stop)
        assert process.communicate() == (b"", b"")
    assert process.returncode == 128 + stop
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]


def test_stdout_gives_raw_samples_and_a_closed_pipe_ends_quietly(default_json):
    with start("generate", "--design", default_json, "--samples", "1e12", "-o", "-") as process:
        head = np.frombuffer(process.stdout.read(2000), "<i2")
        process.stdout.close()
        assert process.stderr.read() == b""
    np.testing.assert_array_equal(head, flickergen.stream(fitted()).read(1000))


def test_with_no_length_stdout_plays_until_its_reader_stops(default_json):
    with start("generate", "--design", default_json, "--channels", 2, "-o", "-") as process:
        head = np.frombuffer(process.stdout.read(4_000_000), "<i2").reshape(-1, 2)
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0
    np.testing.assert_array_equal(head, flickergen.stream(fitted(), 2).read(1_000_000))


def test_a_file_on_stdout_needs_a_length(generate):
    with Path("a.raw").open("w") as file, contextlib.redirect_stdout(file):
        assert generate("-o", "-").fails_naming("--samples")


@pytest.mark.parametrize("size", [{"samples": 2**27 + 1}, {"samples": 2**20, "channels": 129}])
def test_kasdin_is_refused_before_it_makes_a_sample(size, tmp_path, monkeypatch):
    monkeypatch.setattr(generating, "model_of", None)
    with pytest.raises(flickergen.SpecError, match="at most 134,217,728 samples"):
        flickergen.generate(fitted(generator="kasdin"), tmp_path / "a.npy", **size)


@contextlib.contextmanager
def terminal(redirect):
    """Gives the terminal's far end."""
    screen, device = pty.openpty()
    with os.fdopen(screen, "rb", buffering=0) as far_end, os.fdopen(device, "w") as file, redirect(file):
        yield far_end


def test_binary_is_kept_off_a_terminal(generate):
    with terminal(contextlib.redirect_stdout):
        outcome = generate("--samples", 5, "-o", "-")
    assert outcome.fails_naming("pipe")


def test_a_terminal_is_told_what_was_made(cli):
    with terminal(contextlib.redirect_stderr) as screen:
        cli(
            "generate",
            "--generator",
            "gaussian",
            "--alpha",
            2,
            "--rate",
            "96k",
            "--samples",
            5,
            "-o",
            "a.npy",
        )
        shown = screen.read(1000).decode()
    pattern = r"40 Hz to 40 kHz within ±0\.0\d+ dB; level -20\.00 dBFS in all, (-[\d.]+) dBFS in band\r\n"
    design = fitted(generator="gaussian", alpha=2, rate=96_000)
    in_band = design.psd_1hz * (1 / 40 - 1 / 40_000)
    assert float(re.fullmatch(pattern, shown)[1]) == pytest.approx(10 * np.log10(in_band), abs=0.06)


@every_method
def test_a_long_file_begins_as_a_short_one_does(method, tmp_path):
    for length in (20, 5000):
        flickergen.generate(design_of(method), tmp_path / f"{length}.npy", samples=length)
    np.testing.assert_allclose(np.load(tmp_path / "20.npy"), np.load(tmp_path / "5000.npy")[:20], atol=1e-9)


def test_progress_shows_on_a_terminal_only(generate, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_S", -1)
    monkeypatch.setenv("TERM", "xterm")
    assert generate("--samples", 5, "-o", "a.npy").err == ""
    with terminal(contextlib.redirect_stderr) as screen:
        generate("--samples", 5, "-o", "[b]a.npy")
        os.set_blocking(screen.fileno(), False)
        time.sleep(0.1)
        shown = screen.read()
    assert b"[b]a.npy" in shown
    assert b"100%" in shown
