import re

import pytest
from amaranth import Fragment, Module, Signal

import flickergen
from flickergen.generators import GENERATORS
from flickergen.hdl.core import NoiseCore
from flickergen.sim.benches.proof import Unproved, prove
from support.cores import cores_with_quick, design_of, then_slow
from support.counter_core import Counter
from support.designs import fitted

STREAM_RULES = {
    "valid stays high until the sample is taken",
    "the sample stays the same until it is taken",
    "valid is low after a reset",
}


SMALL = {"band": (1000, 20_000), "width": 10, "tolerance": 1}  # a proof's time grows fast with the bits


@cores_with_quick("parallel", "cascade", "serial", "octaves", "robinson")
@pytest.mark.parametrize("flags", then_slow([SMALL], [{}]), ids=["small", "default"])
def test_no_register_overflows_and_the_stream_rules_hold(method, flags):
    lines = flickergen.verify(design_of(method, **flags), "proof")
    assert {f"proved: {rule}" for rule in STREAM_RULES} < set(lines)
    assert method.generator == "robinson" or any("does not overflow" in line for line in lines)
    assert lines[-1].startswith("not proved") == (method.form == "serial")


class Deaf(NoiseCore):
    """A core that goes on whether or not its sample is taken."""

    def __init__(self, core):
        super().__init__(len(core.o.payload))
        self._core = core

    def elaborate(self, platform):
        m, inner = Module(), self._core.o
        m.submodules.core = Fragment.get(self._core, platform)
        m.d.comb += [inner.ready.eq(1), self.o.valid.eq(inner.valid), self.o.payload.eq(inner.payload)]
        self.invariants = self._core.invariants
        return m


@cores_with_quick("parallel")
def test_the_proof_fails_on_a_broken_handshake(method):
    with pytest.raises(Unproved) as failure:
        prove(Deaf(flickergen.core(design_of(method, **SMALL))))
    assert failure.value.names
    assert set(failure.value.names) <= STREAM_RULES


def test_a_core_with_no_invariants_has_the_stream_rules_proved():
    assert set(prove(Counter())) == STREAM_RULES


@pytest.mark.parametrize(
    ("fault", "rule"),
    [("withdraws", "valid stays high"), ("ignores ready", "stays the same"), ("valid in reset", "valid ")],
)
def test_each_stream_rule_can_fail(fault, rule):
    with pytest.raises(Unproved, match=f"{rule}.* soon after power-up"):
        prove(Counter(fault))


# The registers that add up, by name.
ACCUMULATORS = {
    "parallel": r"accumulator_\d+",
    "cascade": r"state_\d+",
    "trammell": r"total",
    "voss": r"total",
    "voss-smooth": r"total",
}


@pytest.mark.parametrize("name", then_slow(["parallel", "voss"], ["cascade", "trammell", "voss-smooth"]))
def test_the_proof_fails_on_a_register_one_bit_too_narrow(name, monkeypatch):
    design = fitted(**{"generator" if name in GENERATORS else "form": name}, **SMALL)
    sound_shape, narrowed = Signal.shape, []

    def shape(signal):
        if not narrowed and re.fullmatch(ACCUMULATORS[name], signal.name):
            narrowed.append(signal)
            signal._width -= 1
        return sound_shape(signal)

    monkeypatch.setattr(Signal, "shape", shape)
    with pytest.raises(Unproved) as failure:
        prove(flickergen.core(design))
    assert narrowed
    assert not set(failure.value.names) & STREAM_RULES


@pytest.mark.slow
def test_the_command_lists_what_it_proved(cli):
    outcome = cli("verify", "--stage", "proof", "--generator", "robinson")
    assert outcome.status == 0
    assert "proved: at most one stage is chosen\n" in outcome.out
