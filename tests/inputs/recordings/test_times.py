"""Clocks of every kind give the rate, and uneven ones are named for what they are."""

import numpy as np
import pytest

from flickergen import FlickergenError

COUNT = 300
VALUES = np.random.default_rng(3).normal(size=COUNT).round(5)
JITTER = np.random.default_rng(4).integers(0, 1000, COUNT)
UNIX = 1_700_000_000


def table(row, heading="", values=VALUES):
    return heading + "\n" + "".join(f"{row(i)},{v}\n" for i, v in enumerate(values))


def split(nanoseconds):
    return "{},{}".format(*divmod(UNIX * 10**9 + int(nanoseconds), 10**9))


PROVED = {
    "unix seconds": (table(lambda i: f"{UNIX + i / 200:.9f}"), 200),
    "unix ms": (table(lambda i: UNIX * 1000 + 2 * i, "timestamp,x"), 500),
    "unix µs": (table(lambda i: UNIX * 10**6 + 2000 * i, "t,x"), 500),
    "unix ns at 10 MHz": (table(lambda i: UNIX * 10**9 + 100 * i + 1), 1e7),
    "unix ns as floats": (table(lambda i: f"{UNIX * 1e9 + 5e6 * i:.18e}"), 200),
    ".net ticks": (table(lambda i: 638_400_000_000_000_000 + 10_000 * i), 1000),
    "euroc": (table(lambda i: 5_000_000 * i, "#timestamp [ns],w_RS_S_x [rad s^-1]"), 200),
    "millis": (table(lambda i: 1234 + 10 * i, "millis(),x"), 100),
    "camel case": (table(lambda i: 1234 + 10 * i, "timeMs,x"), 100),
    "px4": (table(lambda i: 1234 + 4000 * i, "TimeUS,x"), 250),
    "micros that run over": (table(lambda i: (2**32 - 99_000 + 1000 * i) % 2**32, "micros,x"), 1000),
    "a stated rate": (table(lambda i: 1234 + 10 * i, "# Sample rate: 100 Hz\ntime,x"), 100),
    "ros 1": (table(lambda i: f"{i},{split(5e6 * i)},imu", "seq,stamp.secs,stamp.nsecs,frame,x"), 200),
    "ros 2 with no heading": (table(lambda i: f"{split(5e6 * i)},imu"), 200),
    "ros 2 within one second": (table(lambda i: f"{split(1e6 * i)},imu"), 1000),
    "ros 2 in simulated time": (table(lambda i: f"{i // 100},{i % 100 * 10**7},imu"), 100),
    "seconds and microseconds": (
        table(lambda i: f"{UNIX + i // 50},{i % 50 * 20_000}", "tv_sec,tv_usec,x"),
        50,
    ),
    "nanoseconds first": (
        table(
            lambda i: ",".join(split(5e6 * i).split(",")[::-1]), "/imu/stamp/nanosec,/imu/stamp/sec,/imu/x"
        ),
        200,
    ),
    "bagpy": (
        table(
            lambda i: f"{UNIX + i / 200 + JITTER[i] * 4e-6:.6f},{i + 7},{split(5e6 * i)},imu",
            "Time,header.seq,header.stamp.secs,header.stamp.nsecs,header.frame_id,x",
        ),
        200,
    ),
    "a stamp that was never set": (
        table(lambda i: f"{UNIX + i / 200:.3f},0", "%time,field.header.stamp,x"),
        200,
    ),
    "an unnamed count of bytes": (table(lambda i: f"{4 * i},{UNIX + i / 200 + JITTER[i] * 1e-9:.9f}"), 200),
    "a count that starts again": (table(lambda i: f"{i % 100},{i}", "seq,t_ms,x"), 1000),
    "a row that repeats the unit": (table(lambda i: i, "time_ms,x\nms,V"), 1000),
    "hours, minutes, seconds": (table(lambda i: f"9,{i // 30},{i % 30 * 2}", "hour,minute,second,x"), 0.5),
}


@pytest.mark.parametrize("name", PROVED)
def test_a_unit_that_is_proved_needs_no_word(opened, name):
    found = opened(PROVED[name][0])
    assert (found.values.tolist(), found.warnings) == (VALUES.tolist(), "")
    assert found.recording.rate_hz == pytest.approx(PROVED[name][1], rel=1e-9)


@pytest.mark.parametrize(
    ("text", "rate_hz", "words"),
    [
        (table(lambda i: 1234 + 10 * i, "time,x"), 0.1, "taken for seconds"),
        (table(lambda i: UNIX + 10_000 * i), 1e-4, "taken for Unix time in seconds"),
        (table(lambda i: f"{60000 + i / 86400:.8f}"), 1, "Julian days"),
        (table(lambda i: f"{2460000.5 + i / 1440:.7f}"), 1 / 60, "Julian days"),
        (table(lambda i: 60000 + 5 * i), 0.2, "for Julian days, give --time-unit d"),
        (table(lambda i: f"{split(1e9 * i + JITTER[i])},imu"), 1, "column 2 is taken for nanoseconds"),
        (table(lambda i: 20 * i + JITTER[i] % 7), 0.05, "column 1 is taken for the times"),
        (table(lambda i: i / 100, "Position,x"), 100, "is taken for the times"),
        (table(lambda i: f"{i / 50},{i / 100}", "wall time (s),sim time (s),x"), 50, "clocks that disagree"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_assumed_is_said(opened, text, rate_hz, words):
    found = opened(text)
    assert (found.values.tolist(), found.recording.rate_hz) == (VALUES.tolist(), pytest.approx(rate_hz))
    assert words in found.warnings


@pytest.mark.parametrize(
    ("flags", "rate_hz"),
    [
        ({"time_unit": "us"}, 1e5),
        ({"time_unit": "62.5ns"}, 1.6e6),
        ({"time_unit": "mjd"}, 1 / 864_000),
        ({"rate_hz": 100}, 100),
        ({"time_column": "none"}, None),
        ({"time_column": "1", "time_unit": "s"}, 0.1),
    ],
    ids=str,
)
def test_a_flag_settles_the_unit(opened, flags, rate_hz):
    found = opened(table(lambda i: 1234 + 10 * i, "ticks,x"), **flags)
    assert (found.values.tolist(), found.warnings) == (VALUES.tolist(), "")
    assert found.recording.rate_hz == pytest.approx(rate_hz)


@pytest.mark.parametrize(
    ("name", "rate_hz"), [("arrival", 50), ("stamp", 100), ("stamp.nsec", 100), ("2,3", 100)]
)
def test_time_column_picks_among_clocks(opened, name, rate_hz):
    text = table(lambda i: f"{UNIX + i / 50},{split(1e7 * i)}", "arrival,stamp.sec,stamp.nsec,x")
    found = opened(text, time_column=name)
    assert (found.values.tolist(), found.recording.rate_hz) == (VALUES.tolist(), rate_hz)


@pytest.mark.parametrize("label", ["offset", "Time error (s)", "T (°C)", "phase_ns", "frequency"])
def test_a_drifting_signal_is_no_clock(opened, label):
    drift = (1.5e9 * (label == "frequency") + np.arange(COUNT) + VALUES / 10).round(6)
    found = opened(table(drift.__getitem__, f"{label},other"))
    assert (found.values + found.recording.offset).tolist() == drift.tolist()
    assert found.recording.rate_hz is None
    assert "--time-column" in found.warnings


def test_an_unnamed_drifting_signal_needs_the_flag(opened):
    drift = (np.arange(COUNT) + VALUES / 10).round(6)
    assert "--time-column none" in opened(table(drift.__getitem__)).warnings
    assert opened(table(drift.__getitem__), time_column="none").values.tolist() == drift.tolist()


def test_a_gap_in_the_sensor_s_clock_or_its_count_is_not_hidden_by_another_column(opened):
    for row in (lambda i: f"{i},{UNIX + (i + (i > 99)) / 100}", lambda i: f"{i + (i > 99)},{UNIX + i / 100}"):
        with pytest.raises(FlickergenError, match="line 102: a gap"):
            opened(table(row, "seq,stamp,x"))


@pytest.mark.parametrize(
    "arrival",
    [lambda i: i // 8 * 80 + i % 8 * 0.01, lambda i: 10 * i + max(0, 9 * (130 - i)) * (i >= 120)],
    ids=["bursts", "a stall"],
)
def test_late_arrivals_that_catch_up_are_no_gap(opened, arrival):
    found = opened(table(lambda i: f"{arrival(i):.2f}", "t_ms,x"))
    assert (len(found.values), found.recording.rate_hz) == (COUNT, 100)
    assert "off an even grid" in found.warnings


def with_gaps(missing, values=VALUES):
    return "t_ms,x\n" + "".join(f"{i},{v}\n" for i, v in enumerate(values) if i not in missing)


@pytest.mark.parametrize(
    "missing",
    [
        {50},
        {7, 100, 101, 102, 250},
        set(range(100, 200)),
        set(range(3, 297, 7)),
        {i for i in range(1, 299) if JITTER[i] < 300},
    ],
    ids=len,
)
def test_gaps_are_joined_at_the_true_rate(opened, missing):
    with pytest.raises(FlickergenError, match=f"line {min(missing) + 2}: a gap"):
        opened(with_gaps(missing))
    found = opened(with_gaps(missing), gaps=True)
    assert (found.values.tolist(), found.recording.rate_hz) == (
        np.delete(VALUES, list(missing)).tolist(),
        1000,
    )
    assert f"{len(missing)} sample" in found.warnings


def test_rounded_steps_of_one_or_two_are_no_gaps(opened):
    assert opened(table(lambda i: round(1.25 * i), "t_ms,x")).recording.rate_hz == 800


def test_the_rows_that_a_refusal_offers_can_be_read(opened):
    text = with_gaps({50, 250}).replace(f"\n10,{VALUES[10]}", "\n10,NaN")
    with pytest.raises(FlickergenError, match="--rows 51:249 for"):
        opened(text, rows="20:")
    assert opened(text, rows="51:249").values.tolist() == VALUES[51:250].tolist()
    assert opened(text, rows=(None, 10)).values.tolist() == VALUES[:10].tolist()


def test_gaps_leaves_out_unreadable_lines(opened):
    text = with_gaps(()).replace(f"\n10,{VALUES[10]}", "\n10,NaN").replace("\n20,", "\nWiFi lost\n20,")
    with pytest.raises(FlickergenError, match="--gaps"):
        opened(text)
    found = opened(text, gaps=True)
    assert found.values.tolist() == np.delete(VALUES, 10).tolist()
    assert "without 2 unreadable lines, the first of which is line 12" in found.warnings


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"rows": "9"}, "FIRST:LAST"),
        ({"rows": "9:3"}, "must rise"),
        ({"rows": "400:"}, "past the end"),
        ({"time_unit": "m"}, "--time-unit must be"),
        ({"time_column": "when"}, "--time-column 'when'.*t_ms"),
        ({"time_column": "x", "column": "x"}, "takes the signal"),
        ({"time_column": "none", "resample": True}, "--resample needs a column of times"),
        ({"resample": True, "rate_hz": 1e12}, "it makes 2 to"),
    ],
    ids=str,
)
def test_a_bad_flag_is_refused(opened, flags, cause):
    with pytest.raises(FlickergenError, match=cause):
        opened(with_gaps(()), **flags)
