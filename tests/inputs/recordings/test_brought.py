"""Files as loggers, scopes and simulators write them. Each was made from known samples."""

import gzip
import re
from pathlib import Path

import pytest

from flickergen import FlickergenError

BROUGHT = Path(__file__).parent / "brought"
FIRST, SECOND, AUDIO = 0.00936028656571314, 0.18932776144421293, 0.09982458620825603

# The flags, the samples, the rate, the RMS, and what a warning must say or None for no warning.
RIGHT = {
    "unix_ns.csv": ({}, 512, 200, FIRST, None),
    "rostopic_echo.csv": ({}, 512, 200, FIRST, None),
    "rostopic_late_arrival.csv": ({"column": "field.angular_velocity.x"}, 512, 200, FIRST, None),
    "ros2_sec_nanosec.csv": ({}, 512, 200, FIRST, None),
    "jittery_ms_no_heading.csv": ({}, 512, 50, FIRST, None),
    "arduino_millis.csv": ({"time_unit": "ms"}, 512, 100, 2.977346081859163, None),
    "mjd_daily.frq": ({}, 512, 1 / 432_000, FIRST * 1e-9, "Julian"),
    "tau_in_header.frq": ({}, 512, 0.1, FIRST * 1e-9, None),
    "times_rounded_to_6_digits.csv": ({}, 512, 48_000, FIRST, "--rate"),
    "one_row_dropped.csv": ({"gaps": True}, 511, 100, 0.009369135913184343, "line 102.*1 sample missing"),
    "drifting_first_column.csv": ({}, 512, None, 1.478020113423277e-06, "--time-column"),
    "keysight_numbered_channels.csv": ({"column": 2}, 512, 1e6, SECOND, "as a name"),
    "siglent_two_heading_rows.csv": ({"column": "CH2"}, 512, 1e4, SECOND, None),
    "labview_no_x.lvm": ({}, 512, 1000, FIRST, None),
    "ngspice_batch_print.txt": ({}, 301, 1e6, 0.0005805751925316177, "ends in text"),
    "arduino_plotter.txt": ({"column": "ay"}, 512, None, SECOND, None),
    "optical_frequency.txt": ({}, 512, None, FIRST, None),
    "kelvin.csv": ({}, 256, 1, 0.02155006910344016, None),
    "arecord_s24_sign_extended.wav": ({}, 4000, 48_000, AUDIO, "24 bits"),
    "length_stale.wav": ({}, 4000, 48_000, AUDIO, "longer than its header"),
    "piped.flac": ({}, 4000, 48_000, AUDIO, None),
}


@pytest.mark.parametrize("name", RIGHT)
def test_gives_the_samples_that_it_was_made_from(opened, name):
    flags, samples, rate_hz, rms, warning = RIGHT[name]
    found = opened(BROUGHT / name, **flags)
    assert (len(found.values), found.recording.rate_hz) == (samples, pytest.approx(rate_hz))
    assert found.values.std() == pytest.approx(rms, rel=1e-8, abs=0)
    assert re.search(warning, found.warnings) if warning else not found.warnings


@pytest.mark.parametrize("name", ["mjd_daily.frq", "length_stale.wav"])
def test_gzip_changes_nothing(opened, name):
    packed, plain = opened(gzip.compress((BROUGHT / name).read_bytes()), f"{name}.GZ"), opened(BROUGHT / name)
    assert (packed.values.tolist(), packed.recording.rate_hz) == (
        plain.values.tolist(),
        plain.recording.rate_hz,
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("ltspice_uneven.txt", r"uneven steps.*\n.*--resample"),
        ("one_row_dropped.csv", "--gaps.*--rows 101:511"),
    ],
)
def test_a_refusal_names_the_flag_that_settles_it(opened, name, cause):
    with pytest.raises(FlickergenError, match=cause):
        opened(BROUGHT / name)


def test_what_is_assumed_or_hinted_is_passed_on(opened):
    assert "no unit, and is taken for seconds" in opened(BROUGHT / "arduino_millis.csv").warnings
    assert "phase" in opened(BROUGHT / "phase.phd").recording.phase_hint
    optical = opened(BROUGHT / "optical_frequency.txt")
    assert optical.recording.offset - 429228004229873 + optical.values[1] == pytest.approx(
        0.002987, rel=1e-12
    )
