"""Targets other than one power law, judged in ngspice against formulas written out here."""

import numpy as np
import pytest

from flickergen import SpecError, analog
from flickergen.analog.spice import netlist
from flickergen.inputs.flags.signals import SIGNALS
from support.circuits import circuit, db, simulated
from support.sweeps import slow

AUDIO = (20, 20e3)
NAVMAT = ((20, 0.01), (80, 0.04), (350, 0.04), (2000, 0.007))


def usasi(f):
    return f**2 / (f**2 + 100**2) / (f**2 + 320**2)


def navmat(f):
    return np.exp(np.interp(np.log(f), *np.log(NAVMAT).T))


@pytest.mark.parametrize(
    ("flags", "band", "power_gain", "tolerance"),
    [
        ({"signal": "usasi"}, (4, 20e3), usasi, 0.05),
        ({"corner": "1k", "tolerance": 0.15}, AUDIO, lambda f: 1 / f + 1e-3, 0.15),
        ({"spectrum": NAVMAT, "values": "psd"}, (20, 2000), navmat, 0.5),
        slow({"signal": "usasi", "source": "pink"}, AUDIO, lambda f: f * usasi(f), 0.05),
        slow({"signal": "usasi", "prewhiten": True, "gain": 6}, AUDIO, lambda f: 1 / usasi(f), 0.05),
        slow({"signal": "usasi", "topology": "cascade"}, AUDIO, usasi, 0.05),
        slow({"term": ("2:1", "1:0.01", "0:1e-5")}, AUDIO, lambda f: f**-2 + 0.01 / f + 1e-5, 0.05),
        slow({"term": ("1:1", "-1:1e-6"), "opamp_gbw": "10M"}, AUDIO, lambda f: 1 / f + 1e-6 * f, 0.05),
        slow({"term": "3:1"}, AUDIO, lambda f: f**-3, 0.05),
        slow({"term": ("1:1", "0:1"), "band": (0.01, 100)}, (0.01, 100), lambda f: 1 / f + 1, 0.05),
        slow({"alpha": 1.5, "knee": 300}, AUDIO, lambda f: (f**-2 + 300**-2) ** 0.75, 0.05),
        slow({"alpha": 2, "source": "pink"}, AUDIO, lambda f: 1 / f, 0.05),
        slow({"low_cut": "50:1", "tolerance": 0.02}, (2, 20e3), lambda f: f / (f**2 + 50**2), 0.02),
    ],
)
def test_a_target_is_met_in_ngspice(flags, band, power_gain, tolerance):
    hz, gain = simulated(netlist(circuit(**flags)), band)
    assert np.ptp(db(gain) - 10 * np.log10(power_gain(hz))) / 2 <= tolerance


def test_usasi_takes_one_op_amp_and_two_capacitors():
    design = circuit(signal="usasi")
    assert (len(design.opamps), design.cells) == (1, 2)
    assert abs(design.gain_db) < 1.2
    assert "out of white noise" in design.title


@pytest.mark.parametrize(("source", "alpha"), [slow("white", 0), ("pink", 1)])
def test_programme_noise_is_within_the_published_limits_of_each_band(source, alpha):
    hz, gain = simulated(netlist(circuit(signal="iec-60268", source=source)), (10, 40e3))
    centres, wanted, within = np.array(SIGNALS["iec-60268"].limits).T
    bands = np.geomspace(centres / 2 ** (1 / 6), centres * 2 ** (1 / 6), 50)
    powers = np.trapezoid(np.interp(bands, hz, np.abs(gain) ** 2 / hz**alpha), bands, axis=0)
    error = 10 * np.log10(powers) - wanted
    assert np.max(error - within) < np.min(error + within)  # so one offset suits every band


def test_the_source_density_gives_the_targets_own_level():
    design = circuit(spectrum=NAVMAT, values="psd")
    assert db(design.source_density * design.response(200)) == pytest.approx(10 * np.log10(0.04), abs=0.5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (
            {"spectrum": "20:0,900:0,1k:10,1.1k:0,20k:0", "values": "db"},
            "resonance at 1 kHz, a peak of 10 dB",
        ),
        ({"spectrum": "20:0,50:0,60:-20,70:0,1k:-9", "values": "db"}, "resonance at 60 Hz, a notch"),
        ({"low_cut": 20}, "order 4: it needs a resonance"),
        ({"signal": "pink"}, "the low cut of --signal pink"),
        ({"preset": "nbs604", "corner": 100}, "fixed 1/f filter"),
        ({"source": "pink", "prewhiten": True}, "--source contradicts"),
        ({"spectrum": NAVMAT, "values": "psd", "band": AUDIO}, "outside the table"),
        slow({"spectrum": NAVMAT, "values": "psd", "tolerance": 0.01}, "bends most sharply at 80 Hz"),
    ],
)
def test_what_real_poles_cannot_make_is_named(flags, cause):
    with pytest.raises(SpecError, match=cause):
        analog.fit(**flags)
