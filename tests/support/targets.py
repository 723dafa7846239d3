"""Targets for the tests: some from data sheets, and seeded random ones of every kind."""

import numpy as np

NAVMAT = {"spectrum": "20:0.01,80:0.04,350:0.04,2k:0.007", "values": "psd", "rate": 8000}
ERASYNTH = {"phase_noise": "1k:-103,10k:-110,60k:-107,100k:-110,1M:-134,10M:-150", "rate": 50e6}
CAESIUM = {"allan": "1:5e-12,10:3.5e-12,100:8.5e-13,1e3:2.7e-13,1e4:8.5e-14,1e5:2.7e-14", "rate": 10}
SHARP = {  # in dB
    "line": "20:0,980:0,1k:30,1020:0,20k:0",
    "gentle line": "20:0,900:0,1k:20,1100:0,20k:0",
    "hum": "20:0,49:0,50:20,51:0,149:0,150:15,151:0,249:0,250:12,251:0,20k:0",
    "notch": "20:0,950:0,1k:-40,2k:-40,2100:0,20k:0",
    "wall": "20:0,3k:0,3050:-50,20k:-50",
    "gentle wall": "20:0,3k:0,3600:-30,20k:-30",
}


def resonant_density(hz, peak_hz=1234, quality=5):
    """A sensor: flicker noise through a resonance, over a floor."""
    return (1 + 100 / hz) / ((1 - (hz / peak_hz) ** 2) ** 2 + (hz / peak_hz / quality) ** 2) + 0.02


def measured_table(scatter_db, seed=0, **resonance):
    """`resonant_density` as an analyser gives it: 400 rows, which scatter most at the bottom."""
    hz = np.geomspace(5, 22_000, 400)
    errors_db = np.random.default_rng(seed).normal(0, scatter_db * np.maximum(0.2, (hz / 5) ** -0.4))
    return tuple(zip(hz, resonant_density(hz, **resonance) * 10 ** (errors_db / 10), strict=True))


def random_target(seed):
    """Flags at 48 kHz. The kinds take turns: a table, a sum, cuts, a corner, a rising law, a resonance."""
    rng = np.random.default_rng(seed)
    low, high = 10 ** rng.uniform(1.3, 2.3), rng.uniform(6000, 22_000)
    flags = {"form": "parallel", "width": 24, "seed": seed, "level": rng.uniform(-26, -16)}
    flags |= {"tolerance": 10 ** rng.uniform(-0.7, 0)}
    fine = {"band": (low, high), "tolerance": 10 ** rng.uniform(-1.5, -0.5)}
    match seed % 6:
        case 0:
            hz = np.geomspace(low, high, count := rng.integers(3, 9)) * rng.uniform(0.85, 1, count)
            db = np.cumsum(np.r_[0, rng.uniform(-35, 25, count - 1) * np.diff(np.log10(hz))])
            return flags | {"spectrum": tuple(zip(hz, db, strict=True)), "values": "db"}
        case 1:
            alphas = rng.choice([-2, -1, 0, 0.5, 1, 2, 3, 4], 3, replace=False)
            terms = tuple((alpha, 1000.0**alpha * 10 ** rng.uniform(-1, 1)) for alpha in alphas)
            return flags | fine | {"term": terms}
        case 2:
            cuts = {
                "low_cut": (4 * low, int(rng.integers(1, 7))),
                "high_cut": (high / 2, int(rng.integers(1, 7))),
            }
            return flags | cuts | {"alpha": rng.uniform(-1, 2)}
        case 3:
            return flags | fine | {"alpha": rng.uniform(0.5, 2), "corner": 10 ** rng.uniform(2.3, 3.5)}
        case 4:
            return flags | fine | {"alpha": rng.uniform(-2, -0.1)}
    hz = np.geomspace(low, high, 300)
    density = resonant_density(hz, 10 ** rng.uniform(2.5, 3.7), rng.uniform(2, 10))
    return flags | {"spectrum": tuple(zip(hz, density, strict=True)), "values": "psd"}
