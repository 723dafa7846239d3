"""The samples of model.py, fast. All the taps that read one draw are gathered into one table."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.lanes.parameters import Parameters
from flickergen.design.lanes.start import start_state
from flickergen.design.numerics.tables import INDEX_BITS
from flickergen.sim.jit import kernel
from flickergen.sim.parallel.weighted import random_source

Array = np.ndarray

_CHUNK = 1 << 16  # values that are made at once


def add_taps(draws: Array, places: Array, tables: Array, totals: Array) -> None:
    """Each row of `places` has a table's source and age. `draws` begins before `totals`, and ends with it."""
    channels, count = totals.shape
    for channel in range(channels):
        for t in range(len(tables)):
            source, age = places[t]
            u, table = draws[source, channel, draws.shape[2] - count - age :], tables[t]
            total = totals[channel]
            for n in range(count):
                total[n] += table[u[n]]


def add_ramp(
    u: Array,
    lanes: int,
    walk: Array,
    walk_exponent: int,
    poles: Array,
    accumulators: Array,
    steps: Array,
    totals: Array,
) -> None:
    """Each row of `poles` has an accumulator's multiplier, leak shift, and exponent as shifts down and up."""
    for channel in range(len(totals)):
        accumulator, step, total = accumulators[channel], steps[channel], totals[channel]
        for first in range(0, len(total), lanes):
            block = u[channel, first : first + lanes]
            level = next_level = walked = 0
            for draw in block:
                walked += walk[draw]
            for i in range(len(poles)):
                multiplier, leak_shift, down, up = poles[i]
                next_step = multiplier * walked - (accumulator[i] >> leak_shift)
                accumulator[i] += step[i]
                step[i] = next_step
                level += (accumulator[i] >> down) << up
                next_level += ((accumulator[i] + step[i]) >> down) << up
            ramp, slope = (
                lanes * level + np.int64(block[0] & 1),
                next_level - level - (walked << walk_exponent),
            )
            for lane in range(lanes):
                total[first + lane] += ramp
                ramp += lanes * (walk[block[lane]] << walk_exponent) + slope


class Model:
    def __init__(self, design: Design[Parameters], channels: range) -> None:
        self._p = p = design.parameters
        self._add_taps, self._add_ramp = kernel(add_taps), kernel(add_ramp)
        self._lfsr = random_source(p, design.spec.seed, channels)
        by_age = p.tables_by_age()
        self._taps = np.array(list(by_age)), np.array(list(by_age.values()))
        self._ramp = p.walk and (
            np.array(p.walk.table),
            p.walk.exponent,
            np.array(
                [
                    (a.multiplier, a.leak_shift, max(0, -a.exponent), max(0, a.exponent))
                    for a in p.accumulators
                ]
            ),
            *(np.ascontiguousarray(state.T) for state in start_state(design, channels)),
        )
        self._draws = np.zeros((p.draw_bits // INDEX_BITS, len(channels), p.lead), np.uint8)
        self._total_before = np.zeros((len(channels), 1), np.int64)
        self._unread = np.empty((0, len(channels)), np.int32)
        self.read(p.lead)

    def read(self, count: int) -> Array:
        lanes, channels = self._p.lanes, self._unread.shape[1]
        missing = max(0, count - len(self._unread))
        wanted, at_once = missing + -missing % lanes, lanes * max(8, _CHUNK // lanes // channels)
        chunks = [self._blocks(min(at_once, wanted - done)) for done in range(0, wanted, at_once)]
        samples = np.vstack([self._unread, *chunks])
        self._unread = samples[count:].copy()
        return samples[:count]

    def _blocks(self, count: int) -> Array:
        p, bits = self._p, self._lfsr.read(count).T
        fresh = [
            (bits >> np.uint64(first)).astype(np.uint8) & 15 for first in range(0, p.draw_bits, INDEX_BITS)
        ]
        self._draws = np.ascontiguousarray(np.concatenate([self._draws[..., -p.lead :], fresh], axis=2))
        totals = np.zeros(bits.shape, np.int64)
        self._add_taps(self._draws, *self._taps, totals)
        if self._ramp:
            self._add_ramp(np.ascontiguousarray(fresh[0]), p.lanes, *self._ramp, totals)
        if p.differenced:
            totals, self._total_before = np.diff(totals, prepend=self._total_before), totals[:, -1:]
        return np.clip((p.offset + totals) >> p.guard_bits, *p.sample_range).T.astype(np.int32, order="C")
