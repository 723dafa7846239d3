from dataclasses import replace

import pytest

import flickergen
from flickergen.hdl.lanes.stages import Stages
from flickergen.sim.benches.proof import Unproved, prove
from flickergen.sim.benches.scoreboard import Mismatch
from support.cores import assert_c_equals_model, assert_core_equals_model
from support.designs import fitted

SMALL = {"lanes": 2, "alpha": -1, "tolerance": 0.2}
SLOW = [
    {"lanes": 16},
    {"lanes": 4, "alpha": -2},
    {"lanes": 16, "alpha": 0},
    {"lanes": 16, "alpha": 2},
    {"lanes": 8, "alpha": -0.1},
    {"lanes": 4, "width": 32},
    {"lanes": 2, "band": (2e-5, 20e3), "width": 24},
    {"lanes": 8, "term": ((0, 1e-8), (2, 1e-3), (4, 1)), "level": -20},
]


@pytest.mark.parametrize(
    "flags", [{"lanes": 8}, SMALL, *(pytest.param(flags, marks=pytest.mark.slow) for flags in SLOW)], ids=str
)
def test_core_and_c_equal_the_model(flags):
    assert_core_equals_model(fitted(**flags), 40 * flags["lanes"])
    assert_c_equals_model(fitted(**flags), 20_000)


def test_the_core_saturates_as_the_model_does():
    design = fitted(**SMALL)
    narrow = replace(
        design, spec=replace(design.spec, width=13), parameters=replace(design.parameters, width=13)
    )
    assert {-4096, 4095} <= set(flickergen.stream(narrow).read(80).tolist())
    assert_core_equals_model(narrow, 80)


def test_a_core_with_a_wrong_multiplier_is_caught():
    design = fitted(**SMALL)
    *others, last = design.parameters.accumulators
    wrong = replace(design.parameters, accumulators=(*others, replace(last, multiplier=last.multiplier + 1)))
    with pytest.raises(Mismatch):
        assert_core_equals_model(design, 80, flickergen.core(replace(design, parameters=wrong)))


@pytest.mark.slow
@pytest.mark.parametrize("flags", [{"lanes": 8}, SMALL], ids=str)
def test_verify_compares_the_verilog_and_proves_that_nothing_overflows(flags):
    assert any("Verilog" in line for line in flickergen.verify(fitted(**flags), samples=1600))
    assert "proved: no sum overflows in the ramp" in flickergen.verify(fitted(**flags), "proof")


@pytest.mark.slow
def test_the_proof_fails_on_a_sum_whose_register_is_too_narrow(monkeypatch):
    def halved(stages, value, node, clock, name, *operands):
        node = replace(node, most=node.most // 2) if name == "rise" else node
        return register(stages, value, node, clock, name, *operands)

    register = Stages.register
    monkeypatch.setattr(Stages, "register", halved)
    with pytest.raises(Unproved, match="no sum overflows in the level"):
        prove(flickergen.core(fitted(**SMALL)))
