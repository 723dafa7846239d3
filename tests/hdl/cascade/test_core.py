from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.sim import Simulator
from hypothesis import example, given, settings

import flickergen
from flickergen.hdl.cascade.core import Chain, Inverse, Section, Stage
from flickergen.sim import cascade as models
from flickergen.sim.benches.proof import Unproved, prove
from flickergen.sim.benches.scoreboard import Mismatch
from support.cascades import VARIED, cascade, each_varied, sections
from support.cores import assert_c_equals_model, assert_core_equals_model


def altered(design, **changes):
    return replace(design, parameters=replace(design.parameters, **changes))


@each_varied
def test_the_core_equals_the_model(flags):
    assert_core_equals_model(cascade(**flags))


@each_varied
def test_the_c_equals_the_model(flags):
    assert_c_equals_model(cascade(**flags), 20_000)


def test_core_and_c_saturate_like_the_model():
    with pytest.warns(flickergen.FlickergenWarning):
        design = flickergen.fit(form="cascade", level=-3, width=8, band=(1000, 20_000), tolerance=0.5)
    assert {-128, 127} <= set(flickergen.stream(design).read(300).tolist())
    assert_core_equals_model(design)
    assert_c_equals_model(design, 1000)


def wrong_entry(p):
    return {"tables": ((*p.tables[0][:5], p.tables[0][5] + 1, *p.tables[0][6:]), *p.tables[1:])}


def wrong_shift(p):
    first = p.sections[0]
    sign, shift = first.gain[-1]
    return {"sections": (replace(first, gain=(*first.gain[:-1], (sign, shift + 1))), *p.sections[1:])}


@pytest.mark.parametrize("fault", [wrong_entry, wrong_shift])
def test_a_planted_fault_is_caught(fault):
    design = cascade()
    with pytest.raises(Mismatch):
        assert_core_equals_model(design, core=flickergen.core(altered(design, **fault(design.parameters))))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name == "steep" else pytest.mark.slow) for name in VARIED]
)
def test_no_register_can_overflow(name):
    design = cascade(**VARIED[name])
    proved = prove(flickergen.core(design))
    assert sum(claim.startswith("state") for claim in proved) == len(design.parameters.sections)


def test_the_proof_fails_for_a_register_that_is_a_bit_short():
    design = cascade(**VARIED["steep"])
    first, *others = design.parameters.state_bounds
    with pytest.raises(Unproved, match="state_0"):
        prove(flickergen.core(altered(design, state_bounds=(first // 2, *others))))


def through(components, inputs, busy=0.7):
    """The outputs of components in series, with a source that pauses and a sink that stalls."""
    m, rng, outputs = Module(), np.random.default_rng(1), []
    m.domains.sync = ClockDomain()
    m.submodules += components
    for upstream, downstream in pairwise(components):
        wiring.connect(m, upstream.o, downstream.i)
    i, o = components[0].i, components[-1].o

    async def bench(context):
        sent, offering, stalled = 0, False, None
        for clock in range(8 * len(inputs) + 100):
            offering = offering or (sent < len(inputs) and rng.random() < busy)
            ready = rng.random() < busy
            context.set(i.valid, offering)
            context.set(i.payload, int(inputs[sent]) if offering else int(rng.integers(-2, 2)))
            context.set(o.ready, ready)
            *_, taken, valid, payload = await context.tick().sample(i.ready, o.valid, o.payload)
            assert stalled is None or (valid and payload == stalled)
            stalled = payload if valid and not ready else None
            if offering and taken:
                sent, offering = sent + 1, False
            if valid and ready:
                outputs.append((clock, payload))
            if len(outputs) == len(inputs):
                break

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return [payload for _, payload in outputs], [clock for clock, _ in outputs]


def hard_input(width, run=40):
    top = (1 << width - 1) - 1
    noise = np.random.default_rng(0).integers(~top, top, 40, endpoint=True).tolist()
    return [*noise, *[top] * run, *[~top] * run, *[top, ~top] * 20]


@settings(max_examples=8)
@given(sections)
@example(Section(((-1, 1),), ((-1, 0), (1, 2))))
@example(Section(((1, 0), (-1, 2)), ((1, 1),)))
def test_any_stage_and_its_inverse_equal_their_models(section):
    x = hard_input(6)
    assert through([Stage(section, 6)], x)[0] == models.Stage(section, 6).filter(x).tolist()
    assert through([Inverse([section], 6)], x)[0] == models.Inverse([section], 6).filter(x).tolist()


@pytest.mark.parametrize(("component", "model"), [(Chain, models.Chain), (Inverse, models.Inverse)])
def test_the_chain_and_its_inverse_equal_their_models_at_the_rails(component, model):
    design, x = cascade(band=(1000, 20_000), tolerance=0.5), hard_input(12, run=200)
    assert through([component(design, 12)], x)[0] == model(design, 12).filter(x).tolist()


@pytest.mark.parametrize("name", ["default", "white", "lowest-band"])
def test_the_inverse_undoes_the_chain_exactly(name):
    design, x = cascade(**VARIED[name]), hard_input(32)
    chain = Chain(design, 32)
    assert through([chain, Inverse(design, len(chain.o.payload))], x)[0] == x


def test_a_chain_takes_a_sample_on_every_clock():
    latency = len(cascade().parameters.sections)
    assert through([Chain(cascade(), 16)], range(30), busy=1)[1] == list(range(latency, latency + 30))
