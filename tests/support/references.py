"""A filter core's own random bits through the same filter with no rounding: the yardstick of a measurement.

A Reference reads only a design's integers. Its density comes from the very coefficients that it runs, and
never from the design's prediction, which is what a measurement is to check.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from flickergen.design.cascade import start as cascade
from flickergen.design.lanes import start as lanes
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.parallel import start as parallel
from flickergen.sim.lfsr import Lfsr
from flickergen.sim.parallel.weighted import random_source


@dataclass
class Stage:
    """A filter as `scipy.signal.lfilter` takes it."""

    b: list
    a: list
    state: list

    def run(self, x):
        y, self.state = signal.lfilter(self.b, self.a, x, zi=self.state)
        return y

    def response(self, cycles):
        return signal.freqz(self.b, self.a, cycles, fs=1)[1]


@dataclass
class Branch:
    """A sum of table entries, through stages in series. `tables` is keyed by the draw's nibble to read."""

    tables: dict
    stages: list


class Reference:
    """The sum of the branches for channel 0, in output steps. `lead` draws pass before sample 0."""

    def __init__(self, design, branches, lead=0):
        p, self._chances = design.parameters, np.full(16, 1 / 16)
        self._lfsr = Lfsr(DEGREE_127, p.draw_bits, design.spec.seed, range(1))
        if thresholds := getattr(p, "thresholds", None):
            self._lfsr = random_source(p, design.spec.seed, range(1))
            rising = np.diff([0, *thresholds[::-1], 2**29]) / 2**30
            self._chances = np.r_[rising, rising[::-1]]
        self._branches, self._full_scale = branches, 2 ** (design.spec.width - 1)
        self._nibbles = {nibble for branch in branches for nibble in branch.tables}
        if lead:
            self.read(lead)

    def read(self, count):
        draws, total = self._lfsr.read(count)[:, 0].astype(np.int64), np.zeros(count)
        u = {nibble: (draws >> (4 * nibble)) & 15 for nibble in self._nibbles}
        for branch in self._branches:
            x = sum(table[u[nibble]] for nibble, table in branch.tables.items())
            for stage in branch.stages:
                x = stage.run(x)
            total += x
        return total

    def density(self, cycles):
        """One-sided, in full scales squared. The nibbles are independent, and each table's mean is 0."""
        by_value = {nibble: np.zeros((len(cycles), 16), complex) for nibble in self._nibbles}
        for branch in self._branches:
            response = np.prod([np.ones(len(cycles)), *(s.response(cycles) for s in branch.stages)], axis=0)
            for nibble, table in branch.tables.items():
                by_value[nibble] += np.outer(response, table)
        return 2 * sum(np.abs(each) ** 2 @ self._chances for each in by_value.values()) / self._full_scale**2


def _parallel(design):
    """An integer stands for itself plus a half, since every shift floors."""
    p, branches = design.parameters, []
    values, steps = (state[:, 0] for state in parallel.start_state(design, range(1)))
    for a, value, step in zip(p.accumulators, values, steps, strict=False):
        weight = 2.0 ** (a.exponent - p.guard_bits)
        stage = Stage([0, 0, weight], [1, -1, 2.0**-a.leak_shift], [weight * (value + 0.5), weight * step])
        branches.append(Branch({0: np.add(a.table, 0.5)}, [stage]))
    for tap in p.taps:
        stage = Stage([0] * tap.age + [2.0 ** (tap.exponent - p.guard_bits)], [1, 0], [0] * tap.age)
        branches.append(Branch({tap.source: np.add(tap.table, 0.5)}, [stage]))
    for i, resonator in enumerate(p.all_resonators, len(p.accumulators)):
        branches += _resonator(resonator, values[i] + 0.5, steps[i] + 0.5, p.guard_bits)
    return Reference(design, branches, p.lead)


def _resonator(r, position, velocity, guard_bits):
    """A branch for each table. The first also carries the start, whose position shows for two samples."""
    t, weight = r.tuning, 2.0 ** (r.exponent - guard_bits)
    spring, damping = 2.0**-t.spring_shift, 2.0**-t.damping_shift
    speed = 2.0**-t.speed_shift * (1 + np.sign(t.trim) * 2.0 ** -abs(t.trim))
    poles = [1, damping - 2, 1 - damping + spring * speed]
    start = weight * np.convolve([position, position, position + speed * velocity], poles)[:3]
    push = Stage(weight * np.array([0, 0, 1, damping - 1]), poles, start)
    pull = Stage([0, 0, 0, weight * speed], poles, [0, 0, 0])
    tables = [np.array(table) - np.mean(table) for table in (r.position_table, r.velocity_table)]
    return [Branch({0: table}, [stage]) for table, stage in zip(tables, (push, pull), strict=True)]


def _cascade(design):
    """The bits that are added before the last section, or dropped at the end, only change the scale."""
    p, stages = design.parameters, []
    step, starts = 2.0**-p.fraction_bits, cascade.start_state(design, range(1))[:, 0]
    for section, start in zip(p.sections, starts, strict=True):
        pole, gain = (sum(sign * 2.0**-k for sign, k in terms) for terms in (section.pole, section.gain))
        state_step = step if len(stages) == len(p.sections) - 1 else step * 2**p.upshift
        stages.append(Stage([1, gain - pole], [1, -pole], [gain * (start + 0.5) * state_step]))
    tables = np.array(p.tables) * step * 2 ** (p.upshift if p.sections else 0)
    return Reference(design, [Branch(dict(enumerate(tables)), stages)])


def _lanes(design):
    """Not the core's own filter, but a time-invariant one like it, whose leaks act 1.5 blocks late."""
    p, branches = design.parameters, []
    values, steps = (state[:, 0] for state in lanes.start_state(design, range(1)))
    for a, value, step in zip(p.accumulators, values, steps, strict=True):
        weight = p.lanes * 2.0 ** (a.exponent - p.guard_bits)
        feedback = [1, -1, *[0] * (3 * p.lanes // 2 - 1), 2.0**-a.leak_shift / p.lanes]
        past = [weight * (value + step - p.centre(a))] * len(feedback)
        stage = Stage([0, weight], feedback, signal.lfiltic([0, weight], feedback, past))
        branches.append(Branch({0: a.multiplier * np.add(p.walk.table, 0.5)}, [stage]))
    for tap in p.taps:
        triangle = np.convolve(np.ones(tap.spread), np.ones(tap.spread)) * 2.0 ** (
            tap.exponent - p.guard_bits
        )
        b = [0] * (1 + tap.delay) + list(triangle)
        branches.append(Branch({tap.source: np.add(tap.table, 0.5)}, [Stage(b, [1, 0], [0] * (len(b) - 1))]))
    for branch in branches * p.differenced:
        branch.stages.append(Stage([1, -1], [1, 0], [0]))
    return Reference(design, branches, p.lead)


_MAKERS = {parallel.Parameters: _parallel, cascade.Parameters: _cascade, lanes.Parameters: _lanes}


def has_reference(design):
    return type(design.parameters) in _MAKERS


def reference_of(design):
    """An object with `read(count)` and `density(cycles)`, as a Reference has."""
    return _MAKERS[type(design.parameters)](design)
