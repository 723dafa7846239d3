"""The exported subcircuit in ngspice, against the note's equation and against the prediction."""

import numpy as np
import pytest

from flickergen.analog.spice import netlist
from support.circuits import TOPOLOGIES, circuit, db, deviation_db, equation_16, nbs, ngspice, simulated
from support.sweeps import quick_first, slow

OPAMPS = [
    {},
    {"opamp_gain": 300},
    {"opamp_gain": 40},
    {"opamp_gbw": 50e3},
    {"opamp_gain": 60, "opamp_gbw": 200e3},
]
pytestmark = pytest.mark.filterwarnings("ignore:the op-amp or the range")
each_topology = pytest.mark.parametrize("topology", TOPOLOGIES)
each_direction = pytest.mark.parametrize("prewhiten", [False, True])


def error_from_equation_16(text, prewhiten):
    hz, gain = simulated(text, (1, 4000))
    return np.abs(db(gain) - (-1 if prewhiten else 1) * db(equation_16(hz))).max()


@each_topology
@each_direction
def test_the_preset_is_equation_16(topology, prewhiten):
    assert error_from_equation_16(netlist(nbs(topology=topology, prewhiten=prewhiten)), prewhiten) < 1e-6


def test_a_wrong_part_is_noticed():
    text = netlist(nbs(topology="cascade"))
    assert error_from_equation_16(text.replace(" 4e-06", " 4.04e-06"), False) > 0.01


@each_topology
@each_direction
@pytest.mark.parametrize("opamp", quick_first(OPAMPS, OPAMPS[0], OPAMPS[-1]), ids=str)
def test_response_dc_gain_and_noise_are_as_predicted(topology, prewhiten, opamp):
    design = nbs(topology=topology, prewhiten=prewhiten, gain=3, **opamp)
    text = netlist(design)
    hz, gain = simulated(text, (1, 4000))
    assert gain == pytest.approx(design.response(hz), rel=1e-7)
    assert deviation_db(hz, gain, -1 if prewhiten else 1) == pytest.approx(design.deviation_db, abs=1e-4)
    assert ngspice(text, ["op"], "v(out)", source="dc 1")[-1, 0] == pytest.approx(design.dc_gain, rel=1e-6)

    hz, density = ngspice(text, ["noise v(out) vin lin 2000 1 4000", "setplot noise1"], "onoise_spectrum")
    assert density == pytest.approx(design.noise_density(hz), rel=1e-4, abs=0)
    assert np.sqrt(np.trapezoid(density**2, hz)) == pytest.approx(design.noise_rms, rel=0.03)


@each_topology
@each_direction
def test_offset_gain(topology, prewhiten):
    design = nbs(topology=topology, prewhiten=prewhiten, opamp_gain=60)
    with_offset = netlist(design).replace("E1 out a plus minus", "Vos shifted plus 1\nE1 out a shifted minus")
    assert ngspice(with_offset, ["op"], "v(out)")[-1, 0] == pytest.approx(design.offset_gain, rel=1e-6)


@each_topology
@each_direction
@pytest.mark.parametrize("opamp", [OPAMPS[0], OPAMPS[-1]], ids=str)
def test_a_step_settles_at_the_dc_gain(topology, prewhiten, opamp):
    """An AC sweep cannot tell a stable circuit from an unstable one."""
    design = nbs(topology=topology, prewhiten=prewhiten, **opamp)
    _, volts = ngspice(netlist(design), ["tran 2m 2"], "v(out)", source="pwl(0 0 10m 1)")
    assert volts[-1] == pytest.approx(design.dc_gain, rel=1e-3)


def test_finite_gain_follows_equation_20_and_flattens_the_slope():
    design = nbs(gain=30, opamp_gain=40)
    hz, gain = simulated(netlist(design), (1, 4000))
    z1_over_z2 = equation_16(hz) * -nbs(gain=30).dc_gain
    assert gain == pytest.approx(-100 / (1 + 101 / z1_over_z2), rel=1e-6)
    assert np.polyfit(np.log10(hz), db(gain), 1)[0] > -8  # dB per decade, for -10
    assert design.deviation_db == pytest.approx(deviation_db(hz, gain, 1), abs=1e-3)
    assert design.deviation_db > 3
    assert design.needed_opamp.gain_db > 70


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"alpha": 0},
        {"alpha": 0, "topology": "cascade"},
        slow({"alpha": 0.03, "resistors": "E24"}),
        slow({"alpha": 2}),
        slow({"alpha": 1.97, "prewhiten": True}),
        {"band": (1000, 1100), "tolerance": 0.001},
        slow({"band": (0.01, 1e6), "tolerance": 0.5, "topology": "foster2"}),
        slow({"alpha": 1.8, "band": (0.01, 1e6), "tolerance": 0.5, "topology": "cascade"}),
        slow({"alpha": 0.6, "tolerance": 0.3, "resistors": "E6", "capacitors": "E3", "topology": "foster1"}),
        slow({"tolerance": 0.001, "resistors": "exact", "capacitors": "exact", "topology": "foster2"}),
        slow({"tolerance": 0.15, "topology": "cascade", "prewhiten": True, "gain": 6, "opamp_gbw": 3e6}),
    ],
    ids=str,
)
def test_a_fitted_circuit_meets_its_tolerance(flags):
    design = circuit(**flags)
    hz, gain = simulated(netlist(design), flags.get("band", (20, 20e3)))
    measured = deviation_db(hz, gain, flags.get("alpha", 1) * (-1 if flags.get("prewhiten") else 1))
    assert measured <= flags.get("tolerance", 0.05)
    assert measured == pytest.approx(design.deviation_db, abs=1e-4)


def test_the_file_is_ascii_and_its_only_r_and_c_are_the_parts():
    design = nbs(band=("1u", 100), opamp_gain=100, opamp_gbw="1M")
    lines = [line.split() for line in netlist(design).splitlines() if line[:1] in ("R", "C")]
    assert {line[0]: float(line[3]) for line in lines} == {part.ref: part.value for part in design.parts}
    assert netlist(design).isascii()
