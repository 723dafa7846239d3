"""A target's density from the textbooks. A fit aims at `spec.wanted`, right or wrong, so a check needs this.

It reads the spec's fields, and calls nothing of flickergen.
"""

import numpy as np
from scipy import signal


def expected_density(spec, hz):
    """What `spec.wanted` should give."""
    target = spec.target
    shapes = {"power_law": _power_law, "sum": _sum, "table": _table, "allan": _allan}
    (density,) = (shape(target, hz) for name, shape in shapes.items() if getattr(target, name))
    for cut, kind in ((target.low_cut, "highpass"), (target.high_cut, "lowpass")):
        if cut:
            butterworth = signal.butter(cut.order, 1, kind, analog=True, output="zpk")
            density = density * np.abs(signal.freqs_zpk(*butterworth, hz / cut.hz)[1]) ** 2
    half_angle = np.pi * hz / spec.rate
    return density * (half_angle / np.sin(half_angle)) ** 2 if spec.compensate_droop else density


def predicted_error_db(design, hz):
    """What `design.error_db` should give."""
    return 10 * np.log10(design.psd(hz) / (design.psd_1hz * expected_density(design.spec, hz)))


def _power_law(target, hz):
    law = target.power_law
    white = law.corner**-law.alpha if law.corner else 0
    return (hz**-2.0 + (law.knee or np.inf) ** -2.0) ** (law.alpha / 2) + white


def _sum(target, hz):
    return sum(term.h / hz**term.alpha for term in target.sum.terms)


def _table(target, hz):
    table = target.table
    rows_hz, values = np.array(table.hz), np.array(table.values)
    db = {"psd": 10, "asd": 20}[table.kind] * np.log10(values) if table.kind in ("psd", "asd") else values
    octaves = np.log2(rows_hz)
    if table.kind == "bands":  # each is a third of an octave wide, and the outer halves count too
        db = db - 10 * np.log10(rows_hz * (2 ** (1 / 6) - 2 ** (-1 / 6)))
        ends = octaves[0] - 1 / 6, octaves[-1] + 1 / 6
        first, last = (np.polyfit(octaves[pair], db[pair], 1) for pair in ([0, 1], [-2, -1]))
        octaves, db = (
            np.r_[ends[0], octaves, ends[1]],
            np.r_[np.polyval(first, ends[0]), db, np.polyval(last, ends[1])],
        )
    density = 10 ** (np.interp(np.log2(hz), octaves, db) / 10)
    if table.kind != "dbc":
        return density
    # IEEE Std 1139: S_phi = 2 L, S_x = S_phi / (2 pi carrier)^2, and S_y = (2 pi f)^2 S_x.
    if target.quantity == "radians":
        return 2 * density
    of_time = 2 * density / (2 * np.pi * target.carrier) ** 2
    return of_time if target.quantity == "seconds" else (2 * np.pi * hz) ** 2 * of_time


def _allan(target, hz):
    """The parts are a fit of their own, which the tests of Allan deviations check on samples."""
    allan, density = target.allan, 0
    cycles = hz / allan.rate
    for part in allan.parts:
        if part.kind == "law":
            shape = cycles**-part.at if part.at >= 0 else np.sin(np.pi * cycles) ** -part.at
        else:
            s = 1j * cycles / part.at
            shape = np.abs(1 / (s + 1) if part.kind == "low-pass" else s / (s * s + s + 1)) ** 2
        density = density + part.weight * shape / allan.rate
    if allan.per_second is None:
        return density
    return density * np.abs(allan.per_second / allan.rate / (1 - np.exp(-2j * np.pi * cycles))) ** 2
