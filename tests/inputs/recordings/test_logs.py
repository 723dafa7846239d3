"""Serial logs, LabVIEW's layouts, headers, and the units and digits of the values."""

import numpy as np
import pytest

from flickergen import FlickergenError

VALUES = np.random.default_rng(3).normal(size=120).round(5)


def rows(form, values=VALUES, first=0):
    return "".join(form.format(i=i, t=i / 1000, v=v, w=-v) + "\n" for i, v in enumerate(values, first))


@pytest.mark.parametrize(
    ("form", "column", "rate_hz"),
    [
        ("ax:{w},ay:{v}", "ay", None),
        ("ax: {w} ay: {v}", "ay", None),
        ("Accel X = {w}\tAccel Y = {v}", "accel y", None),
        ("X: {w} m/s^2, Y: {v} m/s^2", "Y", None),
        ("millis={i};x={v}", None, 1000),
        ("t_ms:{i},x:{v},", None, 1000),
        ("Voltage: {v} V", None, None),
        (">ax:{w}\n>ay:{v}", "ay", None),
        ('{{"t_ms":{i},"x":{v}}}', None, 1000),
        ("12:00:00.{i:03} -> {v}", None, 1000),
        ("12:00:00.{i:03} -> ax:{w} ay:{v}", "ay", 1000),
        ("[2026-03-04 12:00:00.{i:03}] {w},{v}", "3", 1000),
    ],
)
def test_serial_logs(opened, form, column, rate_hz):
    found = opened("Booting\nIMU ready\n" + rows(form), column=column)
    assert (found.values.tolist(), found.recording.rate_hz, found.warnings) == (VALUES.tolist(), rate_hz, "")


@pytest.mark.parametrize(
    "form",
    [
        "{i},{v:.5f}",
        "{v:.5f}",
        "{v:.5f} {w:.5f}",
        "ax:{v:.5f},ay:{w:.5f}",
        "{v:.5e}",
        "12:00:0{t:.3f},{v:.5f}",
    ],
)
def test_no_cut_in_the_first_or_last_line_leaves_a_wrong_sample(opened, form):
    values = VALUES[:60] + 50
    first, *middle, last = rows(form, values.round(5), first=1234).splitlines()
    for cut in range(1, len(first)):
        for lines in ([first[cut:], *middle, last], [first, *middle, last[:-cut]]):
            found = opened("\n".join(lines), channel=0)
            whole = [values[:-1], values[1:], values]
            assert any(
                len(v) == len(found.values) and np.allclose(v, found.values, atol=1e-4) for v in whole
            ), lines[::59]
            assert len(found.values) == 60 or "cut off" in found.warnings or "line " in found.warnings, lines[
                ::59
            ]


def labview(segments, x_columns="No", separator="\t", mark=".", steps=(1e-3,) * 3):
    text = "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\n"
    text += f"X_Columns\t{x_columns}\nDate\t2024/01/02\nTime\t10:00:00.5\n***End_of_Header***\t\n"
    form = {"No": "\t{w}\t{v}", "One": "{t:.6f}\t{w}\t{v}", "Multi": "{t:.6f}\t{w}\t{t:.6f}\t{v}"}[x_columns]
    for n, part in enumerate(np.split(VALUES, segments)):
        text += f"\t\nChannels\t2\t\t\nSamples\t{len(part)}\t{len(part)}\t\nDate\t2024/01/02\t2024/01/02\t\n"
        text += (
            f"Time\t10:00:0{n}.5\t10:00:0{n}.5\t\nY_Unit_Label\tVolts\tVolts\t\nX0\t{n}.0E+0\t{n}.0E+0\t\n"
        )
        text += f"Delta_X\t{steps[n]:.6f}\t{steps[n]:.6f}\t\n***End_of_Header***\t\t\t\nX_Value\tVoltage_0\t"
        text += (
            "X_Value\t" * (x_columns == "Multi") + "Voltage_1\tComment\n" + rows(form, part, n * len(part))
        )
    return text.replace("\t", separator).replace(".", mark)


@pytest.mark.parametrize("segments", [1, 3])
@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize("marks", ["\t.", "\t,", ",."])
def test_labview(opened, segments, x_columns, marks):
    found = opened(labview(segments, x_columns, *marks), "a.lvm", column="Voltage_1")
    assert (found.values.tolist(), found.recording.rate_hz) == (VALUES.tolist(), 1000)
    assert (
        ("parts are joined" in found.warnings) if (segments, x_columns) == (3, "No") else not found.warnings
    )


def test_a_step_that_changes_between_segments_is_refused(opened):
    with pytest.raises(FlickergenError, match="the rate changes to 500 Hz"):
        opened(labview(3, steps=(1e-3, 1e-3, 2e-3)), column="Voltage_1")


def test_each_segment_has_its_own_step(opened):
    log, third = labview(3, steps=(1e-3, 1e-3, 2e-3)), len(VALUES) // 3
    for rows, rate_hz in ((f"1:{third}", 1000), (f"{len(VALUES) - third + 1}:", 500)):
        assert opened(log, column="Voltage_1", rows=rows).recording.rate_hz == rate_hz


@pytest.mark.parametrize(
    "heading",
    [
        "Time,A,B\ns,V,V",
        "Time,A,B\n(s),(m/s^2),(furlongs)",
        '"TOA5","1"\n"Time","A","B"\n"s","mV","furlongs"\n"","Smp","Smp"',
    ],
)
def test_a_column_answers_to_its_name_above_a_row_of_units(opened, heading):
    found = opened(heading + "\n" + rows("{t},{w},{v}"), column="B")
    assert (found.values.tolist(), found.recording.rate_hz, found.warnings) == (VALUES.tolist(), 1000, "")


@pytest.mark.parametrize(
    ("title", "rate_hz"),
    [
        ("Tau: 1.000000e+01", 0.1),
        ("# tau0 = 100 ms", 10),
        ("Interval: 5 min", 1 / 300),
        ("Sample Interval,CH1:0.0001 CH2:0.0001", 1e4),
        ("delta t\t0,002000", 500),
        ("% fs = 2.5 MSa/s", 2.5e6),
        ("Baud rate: 9600", None),
    ],
)
def test_a_step_in_the_header(opened, title, rate_hz):
    found = opened(title + "\n" + rows("{v}"))
    assert (found.values.tolist(), found.recording.rate_hz) == (VALUES.tolist(), pytest.approx(rate_hz))


@pytest.mark.parametrize(
    ("heading", "suffix", "scale", "unit", "words"),
    [
        ("x", " K", 1, "K", "kelvin, not kilo"),
        ("x", "K", 1, "K", "kelvin, not kilo"),
        ("x", " G", 1, "G", "gauss, not giga"),
        ("x", " m", 1, "m", "metres, not milli"),
        ("x", "m", 1e-3, None, "milli, not metres"),
        ("x (m)", "m", 1, "m", ""),
        ("x (Ohm)", "K", 1e3, "Ohm", ""),
        ("x", " mK", 1e-3, "K", ""),
        ("x", " mm", 1e-3, "m", ""),
        ("x", " µT", 1e-6, "T", ""),
        ("x", "N", 1, "N", ""),
        ("x", " T", 1, "T", ""),
        ("x", " hPa", 1, "hPa", ""),
        ("x", "°C", 1, "°C", ""),
        ("x", " m/s", 1, "m/s", ""),
        ("x", "u", 1e-6, None, ""),
        ("x (mV)", "", 1, "mV", ""),
    ],
)
def test_a_letter_after_the_number(opened, heading, suffix, scale, unit, words):
    found = opened(f"t_ms,{heading}\n" + rows("{i},{v}" + suffix))
    assert found.values == pytest.approx(VALUES * scale, rel=1e-12, abs=0)
    assert (found.recording.unit, bool(found.warnings)) == (unit, bool(words))
    assert words in found.warnings


def test_prefixes_may_change_along_a_column_but_units_may_not(opened):
    assert opened("999 mK\n1.001 K\n" * 9).values[:2].tolist() == [0.999, 1.001]
    assert opened("999m\n1.001\n2k\n" * 9).values[:3].tolist() == [0.999, 1.001, 2000]
    with pytest.raises(FlickergenError, match=r"line 10: .*the unit of the others is V"):
        opened("1 V\n2 V\n3 V\n" * 3 + "1 A\n" + "1 V\n2 V\n" * 9)


@pytest.mark.parametrize(
    "form", ["429228004229873.{:06}", "429 228 004 229 873,{:06} Hz", "4.29228004229873{:06}E+14"]
)
def test_more_digits_than_a_float_holds(opened, form):
    counts = np.random.default_rng(0).integers(0, 1000, 60)
    found = opened("".join(form.format(count) + "\n" for count in counts))
    assert found.recording.offset - 429228004229873 + found.values == pytest.approx(counts * 1e-6, abs=1e-15)


@pytest.mark.parametrize(
    ("name", "heading", "column", "is_phase"),
    [
        ("a.PHD", "", None, True),
        ("a.txt", "Type: Phase\n", None, True),
        ("a.csv", "t,TIE (ns),f\n", 2, True),
        ("a.csv", "t,phase,frequency\n", 3, False),
        ("a.txt", "# from a phase comparator\nType: Frequency\n# end\n", None, False),
        ("a.csv", "t,Phase A,Phase B\n", 2, False),
    ],
)
def test_a_word_for_phase_is_passed_on(opened, name, heading, column, is_phase):
    found = opened(heading + rows("{t},{v},{w}" if column else "{v}"), name, column=column)
    assert bool(found.recording.phase_hint) == is_phase


@pytest.mark.parametrize("title", ["# Gyro, FS=2000", "fs: 2000", "FS,2000", "# Rate = 2000"])
def test_a_figure_that_may_be_a_full_scale_is_not_taken_for_the_rate_in_silence(opened, title):
    found = opened(f"{title}\n" + rows("{v}"))
    assert found.recording.rate_hz == 2000 and "full scale, give --rate" in found.warnings
    given = opened(f"{title}\n" + rows("{v}"), rate_hz=100)
    assert (given.recording.rate_hz, given.warnings) == (None, "")


@pytest.mark.parametrize(
    ("title", "rate_hz"),
    [
        ("# Gyro, FS=2000 Hz", 2000),
        ("# Gyro, FS=2000, ODR=104", 104),
        ("# FS=2000 ODR=104Hz", 104),
        ("# FS=2000\n# Sample rate: 104", 104),
        ("# Gyro, FS=2000 dps", None),
        ("# Gyro, FS=±2000", None),
    ],
)
def test_a_unit_or_a_clearer_word_settles_it(opened, title, rate_hz):
    found = opened(f"{title}\n" + rows("{v}"))
    assert (found.recording.rate_hz, found.warnings) == (rate_hz, "")
