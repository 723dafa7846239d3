"""What the bench checks a design's core against."""

from dataclasses import replace
from functools import partial

import numpy as np

from flickergen.design.design import Design, digest_value
from flickergen.design.octaves import load
from flickergen.design.octaves.parameters import LEAST_OCTAVES
from flickergen.design.stages.records import MOST_SLOTS
from flickergen.hardware.assembling import Assembly, identity_of
from flickergen.hardware.exporting import load_writes
from flickergen.hdl.core import Ports
from flickergen.sim.benches.core.driver import Plan
from flickergen.sim.benches.core.monitor import Noise
from flickergen.sim.benches.stimulus import mirrored, with_every_stage
from flickergen.sim.stages.transfers import Inputs, through
from flickergen.streams import golden_stream

_TRIED_TRANSFERS, _LEAST_CHANGED = 1000, 0.05


def plan_for(design: Design, assembly: Assembly, samples: int) -> Plan:
    """A core that takes loads gets good ones, one of another size, and one with too many tones."""
    ports = assembly.core.ports
    noise, transfers = noise_of(design, ports, samples), samples // ports.lanes
    plan = Plan(ports, noise, transfers, assembly.models, identity_of(design))
    if not ports.takes_loads:
        return plan
    plain = load.noise_of(design)
    p = plain.parameters
    rows = p.rows[:LEAST_OCTAVES] if len(p.rows) > LEAST_OCTAVES else (*p.rows, p.rows[-1])
    misfits, loads = [replace(plain, parameters=replace(p, rows=rows))], [mirrored(plain)]
    if ports.tone_slots:
        loads.insert(0, with_every_stage(plain, ports.channels, ports.tone_slots))
    if ports.tone_slots < MOST_SLOTS:
        misfits.append(with_every_stage(plain, ports.channels, ports.tone_slots + 1))
    return plan._replace(
        loads=[noise_of(each, ports, samples) for each in loads],
        misfits=[load_writes(each, ports.channels) for each in misfits],
    )


def is_start_of_noise_hidden(plan: Plan) -> bool:
    """With no bus to mark sample 0, a bench learns where a free-running core is only from what it changes."""
    ports = plan.ports
    if ports.bus or not ports.free_running:
        return False
    noise = np.array([plan.noise.transfer(index, ports) for index in range(_TRIED_TRANSFERS)])
    most = 1 << ports.value_bits - 1
    signal = np.random.default_rng(0).integers(-most, most, (_TRIED_TRANSFERS, ports.values_per_transfer))
    output = through(plan.stages, noise, Inputs(ports.width, signal=signal)).samples
    return bool((output != signal).any(axis=1).mean() < _LEAST_CHANGED)


def noise_of(design: Design, ports: Ports, samples: int) -> Noise:
    writes = load_writes(design, ports.channels) if ports.takes_loads else []
    return Noise(partial(golden_stream, design, ports.channels, samples), digest_value(design), writes)


def stimulus_of(plan: Plan) -> str:
    """In words."""
    ports, parts = plan.ports, ["back-pressure", "resets"]
    if ports.has_input:
        parts.append("gaps in the input")
    if ports.has_gain:
        parts.append("changes of gain")
    if ports.bus:
        parts.append("accesses to every register")
    if ports.bus_clock:
        parts.append(f"{len(plan.bus_speeds)} speeds of the bus's clock")
    if plan.loads:
        parts.append("good and bad loads")
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
