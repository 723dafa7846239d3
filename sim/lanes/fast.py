"""The samples of model.py, fast. The spread taps are written out, and looked up as in the parallel form."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.lanes.parameters import Parameters
from flickergen.design.lanes.start import start_state
from flickergen.sim.jit import called_by_kernel, kernel
from flickergen.sim.model import BLOCK_STEP, BlockModel
from flickergen.sim.parallel.taps import DrawBytes, add_taps, cut_indexes

Array = np.ndarray

_BATCH = 1024  # samples that stay in the cache


@called_by_kernel
def add_ramp(
    u: Array, lanes: int, walk: Array, walk_exponent: int, poles: Array, state: Array, total: Array
) -> None:
    """Each row of `poles` has an accumulator's multiplier, leak shift, and exponent as shifts down and up.

    That row of `state` has the accumulator and its step.
    """
    for first in range(0, len(total), lanes):
        level = next_level = walked = 0
        for n in range(first, first + lanes):
            walked += walk[u[np.uint64(n)]]
        for i in range(len(poles)):
            multiplier, leak_shift, down, up = poles[i, 0], poles[i, 1], poles[i, 2], poles[i, 3]
            accumulator, step = state[i, 0] + state[i, 1], multiplier * walked - (state[i, 0] >> leak_shift)
            state[i, 0], state[i, 1] = accumulator, step
            level += (accumulator >> down) << up
            next_level += ((accumulator + step) >> down) << up
        ramp, slope = lanes * level + np.int64(u[first] & 1), next_level - level - (walked << walk_exponent)
        for n in range(first, first + lanes):
            total[np.uint64(n)] += ramp
            ramp += lanes * (walk[u[np.uint64(n)]] << walk_exponent) + slope


def run(
    sizes: tuple[int, int],
    taps: Array,
    ramp: tuple[Array, int, Array],
    output: tuple[int, ...],
    states: Array,
    totals_before: Array,
    octets: Array,
    samples: Array,
) -> None:
    """Fill `samples` from the bytes of a DrawBytes. The last four arguments have a row for each channel."""
    (lanes, draw_bits), (walk, walk_exponent, poles), count = sizes, ramp, samples.shape[1]
    differenced, offset, guard_bits, least, most = output
    earlier = octets.shape[1] - count * draw_bits // 8
    indexes, totals = np.empty(_BATCH, np.uint8), np.empty(_BATCH + 1, np.int64)
    for c in range(len(samples)):
        for start in range(0, count, _BATCH):
            batch, bits = samples[c, start : start + _BATCH], octets[c, start * draw_bits // 8 :]
            u, total = indexes[: len(batch)], totals[1 : len(batch) + 1]
            total.fill(0)
            add_taps(taps, bits, draw_bits, total)
            if len(poles):
                cut_indexes(bits[earlier:], draw_bits, u)
                add_ramp(u, lanes, walk, walk_exponent, poles, states[c], total)
            totals[0], totals_before[c] = totals_before[c], total[-1]
            for n in range(len(batch)):
                change = total[n] - totals[n] if differenced else total[n]
                batch[n] = min(max((offset + change) >> guard_bits, least), most)


class Model(BlockModel):
    def __init__(self, design: Design[Parameters], channels: range) -> None:
        p = design.parameters
        super().__init__(len(channels), max(p.lanes, BLOCK_STEP))
        self._draws = DrawBytes(p, p.lead, design.spec.seed, channels)
        poles = [
            (a.multiplier, a.leak_shift, max(0, -a.exponent), max(0, a.exponent)) for a in p.accumulators
        ]
        walk, walk_exponent = (p.walk.table, p.walk.exponent) if p.walk else ((), 0)
        self._constants = (
            (p.lanes, p.draw_bits),
            self._draws.tap_tables(p.tables_by_age().items(), np.dtype(np.int64)),
            (np.array(walk, np.int64), walk_exponent, np.array(poles, np.int64).reshape(-1, 4)),
            (int(p.differenced), p.offset, p.guard_bits, *p.sample_range),
        )
        self._states = np.stack([part.T for part in start_state(design, channels)], axis=-1).copy()
        self._totals_before = np.zeros(len(channels), np.int64)
        self.read(p.lead)

    def fill(self, outputs: Array) -> None:
        octets = self._draws.read(outputs.shape[1])
        kernel(run)(*self._constants, self._states, self._totals_before, octets, outputs)
