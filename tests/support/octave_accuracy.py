"""The targets that the octaves form is held to, and a measurement of its samples against them.

Nothing here uses the fit, a design's own prediction or the product's targets.
"""

import numpy as np
from scipy import fft, signal

import flickergen
from flickergen.design.numerics import lfsr
from flickergen.design.octaves.halfband import impulse_response
from flickergen.inputs.flags.signals import SIGNALS

_PAST = 32  # samples of each row that come before sample 0
_FEWEST_BINS = 8

# Peterson's new low noise model (1993): periods in seconds, and dB of (m/s²)²/Hz.
_PETERSON = """0.1 -168.0  0.17 -166.7  0.4 -166.7  0.8 -169.2  1.24 -163.7  2.4 -148.6  4.3 -141.1  5 -141.1
    6 -149.0  10 -163.8  12 -166.2  15.6 -162.1  21.9 -177.5  31.6 -185.0  45 -187.5  70 -187.5  101 -185.0
    154 -185.0  328 -187.5  600 -184.4  1e4 -151.9  1e5 -103.1"""


def power_law(alpha, **flags):
    """Like the others below, it gives the flags, and the density in Hz that they ask for but for a factor."""
    return {"alpha": alpha} | flags, lambda hz: hz**-alpha


def table(hz, db, flag="spectrum", **flags):
    flags |= {flag: tuple(zip(hz, db, strict=True)), "level": -20} | (
        {"values": "db"} if flag == "spectrum" else {}
    )
    return flags, lambda at: 10 ** (np.interp(np.log(at), np.log(hz), db) / 10)


def navmat():
    return table([20, 80, 350, 2000], 10 * np.log10([0.01, 0.04, 0.04, 0.007]), rate=8000)


def erasynth():
    offsets, dbc = [1e3, 1e4, 6e4, 1e5, 1e6, 1e7], [-103, -110, -107, -110, -134, -150]
    return table(offsets, dbc, "phase_noise", rate=25e6)


def peterson(longest_s=1e5, **flags):
    periods, db = np.array(_PETERSON.split(), float).reshape(-1, 2)[::-1].T
    return table(1 / periods[periods <= longest_s], db[periods <= longest_s], rate=25, **flags)


def iec_60268():
    """Third-octave powers, so the density is each over its frequency."""
    hz, db, _ = np.array(SIGNALS["iec-60268"].limits).T
    return {"signal": "iec-60268"}, table(hz, db - 10 * np.log10(hz))[1]


def pink_with_cuts(low_hz, high_hz):
    flags = {"low_cut": (low_hz, 4), "high_cut": (high_hz, 4)}
    return flags, lambda hz: 1 / hz / (1 + (low_hz / hz) ** 8) / (1 + (hz / high_hz) ** 8)


def resonance(peak_hz, quality=10):
    def density(hz):
        return 1 / ((1 - (hz / peak_hz) ** 2) ** 2 + (hz / peak_hz / quality) ** 2)

    return {"spectrum": density, "values": "psd", "band": (20, 20_000), "level": -20, "width": 24}, density


def random_table(seed):
    """Up to 12 points anywhere from 20 Hz to 20 kHz, with slopes of up to 40 dB a decade."""
    rng = np.random.default_rng(seed)
    decades = np.sort(np.r_[0, rng.uniform(0, 3, rng.integers(1, 11)), 3])
    db = np.cumsum(np.r_[0, rng.uniform(-40, 40, len(decades) - 1) * np.diff(decades)])
    return table(20 * 10**decades, db, width=24)


def row_signs(seed, row, count, channel=0):
    """From `_PAST` samples before sample 0."""
    (state,) = lfsr.start_states(lfsr.DEGREE_127, f"{seed} row {row}", range(channel, channel + 1))
    packed = lfsr.extend(state, lfsr.DEGREE_127, count).to_bytes(count // 8 + 1, "little")
    return 2.0 * np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")[:count] - 1


def unrounded(design, count):
    """The same filters in floating point on the same bits, in output steps, with no state and no schedule."""
    p, samples = design.parameters, np.zeros(2 * _PAST + (count >> len(design.parameters.rows)) + 2)
    for r, row in reversed(list(enumerate(p.rows))):
        length = 2 * _PAST + (count >> r) + 2
        below = signal.upfirdn(impulse_response(), samples, up=2)[_PAST - 2 :][:length]
        signs = row_signs(design.spec.seed, r, length + len(row.taps) - 1)
        samples = np.correlate(signs, np.array(row.taps) * 2.0**row.shift) + below
    return samples[_PAST:][:count] / 2**p.size.fraction_bits


def _unrounded_density(design, cycles):
    """Of `unrounded`, in full scales squared per (cycle per sample), from the lowest row up."""
    p, density = design.parameters, 0
    for r, row in reversed(list(enumerate(p.rows))):
        radians = 2 * np.pi * (cycles * 2**r % 1)
        own, passed = (np.abs(signal.freqz(b, worN=radians)[1]) ** 2 for b in (row.taps, impulse_response()))
        density = 2 * own * 4.0**row.shift + passed * density / 2
    return density / 4.0 ** (p.width - 1 + p.size.fraction_bits)


def measured_density(design, hz, count, samples=None):
    """The samples' density in full scales squared per Hz, with every rounding in it.

    A periodogram alone would take 1e10 samples to resolve 0.005 dB at 20 Hz. This is its ratio to that of
    `unrounded`, in sixths of an octave, times the density of `unrounded`: the bits' own scatter cancels.
    """
    window = signal.windows.blackmanharris(count) ** 2
    samples = flickergen.stream(design).read(count) if samples is None else samples
    powers = [np.abs(fft.rfft(x * window)) ** 2 for x in (samples, unrounded(design, count))]
    first, last = np.array([hz.min(), hz.max()]) / design.rate * count
    assert first >= _FEWEST_BINS, "the record is too short for this band"
    edges = np.unique(np.geomspace(first, last, int(6 * np.log2(last / first)) + 2) // _FEWEST_BINS)
    edges = (edges * _FEWEST_BINS).astype(int)
    own, reference = (np.add.reduceat(power[: edges[-1]], edges[:-1]) for power in powers)
    ratio = np.interp(hz / design.rate * count, (edges[:-1] + edges[1:]) / 2, own / reference)
    return ratio * _unrounded_density(design, hz / design.rate) / design.rate


def measured_deviation_db(design, wanted, count=1 << 22, samples=None):
    """Half the peak-to-peak error, at 500 frequencies a decade and at every row of a table."""
    low, high = design.band
    hz = np.geomspace(low, high, int(500 * np.log10(high / low)) + 50)
    if rows := design.spec.target.table:
        hz = np.union1d(hz, np.clip(rows.hz, low, high))
    return float(np.ptp(10 * np.log10(measured_density(design, hz, count, samples) / wanted(hz))) / 2)
