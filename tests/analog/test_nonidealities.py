"""Part tolerances, noise and the op-amp that is needed."""

import numpy as np
import pytest

from flickergen import analog
from flickergen.analog.wiring import OpAmp
from support.circuits import circuit, db, deviation_db, nbs


def test_monte_carlo_agrees_with_a_separate_run():
    design = nbs(resistor_tolerance=2, capacitor_tolerance="5%", tolerance=0.62, trials=2000)
    hz = np.geomspace(1, 4000, 150)
    random = np.random.default_rng(7)
    r = design.values[:6, None, None] * random.uniform(0.98, 1.02, (6, 2000, 1))
    c = design.values[6:, None, None] * random.uniform(0.95, 1.05, (4, 2000, 1))
    z = r[4] + np.sum(1 / (1 / r[:4] + 2j * np.pi * hz * c), axis=0)
    errors = db(z / r[5]) + 10 * np.log10(hz / np.sqrt(4000))
    deviations = np.ptp(errors, axis=1) / 2
    gains = errors.min(axis=1) + deviations - design.gain_db
    spread = design.monte_carlo
    assert spread.deviation_db == pytest.approx(np.percentile(deviations, (5, 50, 95)), abs=0.012)
    assert spread.gain_db == pytest.approx(np.percentile(gains, (5, 50, 95)), abs=0.025)
    assert spread.yield_fraction == pytest.approx(np.mean(deviations <= 0.62), abs=0.05)
    assert 0.2 < spread.yield_fraction < 0.8


def test_the_seed_decides_the_run():
    runs = [analog.fit(preset="nbs604", seed=seed, trials=50).monte_carlo for seed in (5, 5, 6, -5)]
    assert runs[0] == runs[1]
    assert len({run.deviation_db for run in runs}) == 3


def test_perfect_parts_have_no_spread():
    design = nbs(resistor_tolerance=0, capacitor_tolerance=0, trials=10)
    assert design.monte_carlo.deviation_db == pytest.approx([design.deviation_db] * 3, abs=1e-3)
    assert design.monte_carlo.yield_fraction == 1


def test_the_parts_that_matter_most():
    effects = nbs(
        topology="cascade", resistor_tolerance=0.1, capacitor_tolerance=1
    ).monte_carlo.sensitive_parts
    assert sorted(list(effects)[:4]) == ["C1", "C2", "C3", "C4"]
    # A section's slope peaks at (3 - 1) / (3 + 1), and a deviation is half of the peak-to-peak.
    assert effects["C2"] == pytest.approx(20 * np.log10(1.01) / 2 / 2, rel=0.02)
    assert nbs().monte_carlo.sensitive_parts["R6"] < 1e-9  # the input resistor moves only the gain


def test_a_flat_amplifier_has_the_noise_of_its_two_resistors():
    design = circuit(alpha=0, impedance="10k", resistors="exact", capacitors="exact")
    assert design.noise_rms == pytest.approx(np.sqrt(2 * 4 * 1.380649e-23 * 300.15 * 10e3 * 19980), rel=1e-4)
    assert (design.dc_gain, design.offset_gain) == pytest.approx((-1, 2))


@pytest.mark.parametrize(
    "flags",
    [{}, {"preset": "nbs604", "prewhiten": True}, {"preset": "nbs604", "topology": "cascade"}],
    ids=str,
)
def test_the_op_amp_needed_is_enough_and_not_far_more(flags):
    design = circuit(**flags)
    hz, needed = np.geomspace(*design.spec.band, 2000), design.needed_opamp

    def is_enough(gain_db, gbw_hz):
        gain = design.wiring.response(design.values, hz, OpAmp(gain_db, gbw_hz))
        deviation = deviation_db(hz, gain, -1 if flags.get("prewhiten") else 1)
        return deviation <= design.tolerance_db and abs(np.median(db(gain / design.response(hz)))) <= 1

    assert is_enough(needed.gain_db, needed.gbw_hz)
    assert is_enough(needed.gain_db + 20, needed.gbw_hz) and is_enough(needed.gain_db, 10 * needed.gbw_hz)
    assert not is_enough(needed.gain_db - 12, None)
    assert not is_enough(None, needed.gbw_hz / 4)
