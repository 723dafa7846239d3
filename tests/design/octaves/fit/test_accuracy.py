"""The spectrum of the samples themselves, with all rounding, against targets that are stated apart."""

import numpy as np
import pytest
from scipy import signal

import flickergen
from support import octave_accuracy as targets
from support.octave_accuracy import measured_deviation_db
from support.sweeps import slow


def fit(flags):
    return flickergen.fit(form="octaves", **flags)


CASES = {
    "pink": (targets.power_law(1), 0.02),
    "navmat": (targets.navmat(), 0.05),
    **{f"alpha {alpha}": (targets.power_law(alpha), 0.02) for alpha in (-1, -0.4, 0, 0.5, 1.7, 2)},
    **{f"alpha {alpha}": (targets.power_law(alpha), 0.05) for alpha in (-2, -1.5, 2.5, 3)},
    "alpha 4": (targets.power_law(4, width=24), 0.05),
    "erasynth": (targets.erasynth(), 0.05),
    "iec-60268": (targets.iec_60268(), 0.05),
    **{f"cuts {cuts}": (targets.pink_with_cuts(*cuts), 0.05) for cuts in ((500, 2000), (30, 15_000))},
    # How far a peak lies into its row's octave decides how closely it is followed.
    **{f"resonance {hz}": (targets.resonance(hz), 0.1) for hz in (100, 1000, 1200, 1330, 1500, 1700, 10_500)},
    "peterson": (targets.peterson(longest_s=600, width=20), 0.5),
}


@pytest.mark.parametrize("name", [name if name in ("pink", "navmat") else slow(name) for name in CASES])
def test_the_samples_are_within_the_figure_and_as_predicted(name):
    (flags, wanted), most_db = CASES[name]
    design = fit(flags)
    count = 1 << (20 if name in ("pink", "navmat") else 25 if name == "alpha -2" else 22)
    measured_db = measured_deviation_db(design, wanted, count)
    assert measured_db <= most_db
    assert measured_db == pytest.approx(design.deviation_db, abs=0.004 + most_db / 4)
    assert abs(design.parameters.excess_kurtosis()) <= 0.1


@pytest.mark.slow
def test_nine_random_tables_in_ten_are_within_0_15_db():
    cases = [targets.random_table(seed) for seed in range(100, 120)]
    measured_db = [measured_deviation_db(fit(flags), wanted, 1 << 20) for flags, wanted in cases]
    assert np.quantile(measured_db, 0.9, method="higher") <= 0.15


@pytest.mark.parametrize(
    "fault", [lambda x: x + 0.004 * np.roll(x, 1), lambda x: 256 * np.rint(x / 256)], ids=["tilt", "rounding"]
)
def test_the_measurement_sees_a_fault_in_the_samples(fault):
    flags, wanted = targets.power_law(1)
    design = fit(flags)
    samples = fault(flickergen.stream(design).read(1 << 18))
    assert measured_deviation_db(design, wanted, len(samples), samples) > 0.01


def test_a_plain_periodogram_finds_a_table_at_its_own_level_and_rms():
    """With no reference signal, this also rests on the bits being white and the rows independent."""
    flags, wanted = targets.navmat()
    design = fit(flags | {"level": None, "full_scale": 64})
    g = flickergen.stream(design).read(1 << 22) * 64 / 2**15
    hz, density = signal.welch(g, design.rate, nperseg=1 << 13, detrend=False)
    for low, high in ((22, 80), (80, 350), (350, 1000), (1000, 1990)):
        band = (hz >= low) & (hz < high)
        standard_error = (design.rate / len(g) / (high - low)) ** 0.5
        assert np.mean(density[band] / wanted(hz[band])) == pytest.approx(1, abs=4 * standard_error)
    assert g.std() == pytest.approx(6.06, rel=0.012)
