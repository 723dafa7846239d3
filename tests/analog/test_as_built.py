"""Measured capacitors, pairs of resistors, and the advice on a poor yield."""

import itertools
import re

import eseries
import numpy as np
import pytest

from flickergen import FlickergenWarning, SpecError, analog
from flickergen.analog.spice import netlist
from support.circuits import TOPOLOGIES, circuit, deviation_db, nbs, simulated

SIX = np.array([47, 22, 12, 6.8, 3.9, 3.3]) * 1e-9
IN_HAND = "50.1n, 20.4n, 12.9n, 6.31 nF, 4.2n, 3n05"


def in_ngspice(design):
    return deviation_db(*simulated(netlist(design), (20, 20e3)), 1)


def values_of(design, letter):
    return [part.value for part in design.parts if part.ref[0] == letter]


def are_standard(design, series=eseries.E96):
    return all(eseries.find_nearest(series, r) == pytest.approx(r) for r in values_of(design, "R"))


def test_standard_resistors_are_fitted_to_the_capacitors_in_hand():
    design = circuit(measured_capacitors=IN_HAND)
    assert values_of(design, "C") == [50.1e-9, 20.4e-9, 12.9e-9, 6.31e-9, 4.2e-9, 3.05e-9]
    assert are_standard(design) and len(design.opamps) == 1
    assert in_ngspice(design) <= 0.05
    assert {part.tolerance_percent for part in design.parts if part.ref[0] == "C"} == {0.5}
    assert design.monte_carlo.deviation_db[-1] < circuit().monte_carlo.deviation_db[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:with these capacitors")
def test_six_capacitors_meet_the_default_spec_wherever_they_lie_within_10_percent():
    assert values_of(circuit(tolerance=0.025), "C") == pytest.approx(SIX, rel=1e-9, abs=0)
    corners = list(itertools.product((0.9, 1.1), repeat=6))
    inside = np.random.default_rng(1).uniform(0.9, 1.1, (20, 6))
    designs = [analog.fit(measured_capacitors=SIX * x) for x in (*inside, *corners)]
    found, cascades = list(map(in_ngspice, designs)), [d.topology == "cascade" for d in designs]
    print(f"median {np.median(found[:20]):.3f}, worst {max(found[:20]):.3f}, {sum(cascades)} cascades")
    assert max(found) <= 0.05
    assert not any(cascades[:20]) and sum(cascades) <= 3


@pytest.mark.slow
def test_capacitors_in_another_order_or_of_one_size_still_serve():
    assert in_ngspice(analog.fit(measured_capacitors=SIX[::-1], topology="foster2")) <= 0.05
    with pytest.warns(FlickergenWarning, match="so this is a cascade"):
        assert in_ngspice(analog.fit(measured_capacitors=["100n"] * 6)) <= 0.05


def test_other_targets_and_the_preset_take_measured_capacitors():
    assert circuit(signal="usasi", measured_capacitors="41n,171n").deviation_db <= 0.05
    assert nbs(measured_capacitors="8.0u,3.5u,1.3u,440n").preset_error_db < 0.1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"measured_capacitors": "150,120"}, "C1 as 150 F"),
        ({"measured_capacitors": "4,7n"}, "C1 as 4 F"),
        ({"measured_capacitors": "1n,,2n"}, "a capacitance"),
        ({"measured_capacitors": []}, "1 to 24"),
        ({"measured_capacitors": "10n", "topology": "foster2"}, "1 capacitor in hand"),
        ({"measured_capacitors": "1u,1u", "preset": "nbs604"}, "has 4 capacitors"),
        ({"pairs": True, "resistors": "exact"}, "name their series"),
    ],
)
def test_bad_parts_are_named(flags, cause):
    with pytest.raises(SpecError, match=cause):
        analog.fit(**flags)


def test_pairs_reach_two_hundredths_of_a_decibel_with_six_capacitors():
    design = circuit(pairs=True, tolerance=0.02)
    assert len(values_of(design, "C")) == 6 and are_standard(design)
    assert in_ngspice(design) == pytest.approx(design.deviation_db, abs=1e-4)
    assert design.deviation_db <= 0.02
    assert 0 < sum(part.ref.endswith("B") for part in design.parts) < 8


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_the_netlist_of_pairs_has_the_predicted_response(topology):
    design = nbs(topology=topology, pairs=True, resistors="E6")
    assert {place.in_series for place in design.places if len(place.parts) == 2} == {True, False}
    hz, gain = simulated(netlist(design), (1, 4000))
    assert gain == pytest.approx(design.response(hz), rel=1e-7)
    assert are_standard(design, eseries.E6)


def test_the_two_resistors_of_a_pair_err_independently():
    design = circuit(alpha=0, gain=1.23, pairs=True, resistors="E3", resistor_tolerance=1, trials=20_000)
    random = np.random.default_rng(5)

    def drawn(place):
        ohms = np.array([part.value * random.uniform(0.99, 1.01, 20_000) for part in place.parts])
        return ohms.sum(0) if place.in_series else 1 / (1 / ohms).sum(0)

    feedback, source = map(drawn, design.places)
    assert len(design.parts) > 2
    assert design.monte_carlo.gain_db[-1] == pytest.approx(
        np.percentile(20 * np.log10(feedback / source), 95) - design.gain_db, rel=0.03
    )


def test_the_advice_on_a_poor_yield_mends_it():
    assert (
        "capacitors that --tolerance 0.025 calls for, and refit with --measured-capacitors"
        in circuit().advice
    )
    flags = {"band": (100, 1000), "tolerance": 0.15, "topology": "foster2"}
    poor = circuit(**flags)
    assert poor.monte_carlo.yield_fraction < 0.8
    grades = {
        f"{kind}_tolerance": x for x, kind in re.findall(r"±([\d.]+)% (resistor|capacitor)", poor.advice)
    }
    mended = circuit(**flags, **grades)
    assert mended.monte_carlo.yield_fraction > 0.85 and mended.values.tolist() == poor.values.tolist()
    assert (
        np.mean(poor.monte_carlo.deviations_db <= float(re.search(r"accept ±(\S+)", poor.advice)[1])) >= 0.95
    )
    assert circuit(**flags, resistor_tolerance=0, capacitor_tolerance=0).advice is None
