"""The golden model of the Voss generator with interpolated rows."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.scheduled.voss_smooth import Parameters, start_state
from flickergen.sim.jit import kernel
from flickergen.sim.scheduled.frame import ScheduledModel


def step(
    draws: np.ndarray,
    counter: np.ndarray,
    older: np.ndarray,
    newer: np.ndarray,
    slope: np.ndarray,
    total: np.ndarray,
    row_bits: int,
) -> None:
    """Replace each draw by the sum of the rows."""
    rows = newer.shape[1]
    for n in range(draws.shape[0]):
        for channel in range(draws.shape[1]):
            total[channel] += slope[channel]
            count = (counter[channel] + 1) & ((1 << rows) - 1)
            counter[channel] = count
            if count:
                row = 0
                while not (count >> row) & 1:
                    row += 1
                fresh, reached = draws[n, channel] & ((1 << row_bits) - 1), newer[channel, row]
                slope[channel] += (fresh - 2 * reached + older[channel, row]) * (1 << (rows - 1 - row))
                older[channel, row], newer[channel, row] = reached, fresh
            draws[n, channel] = total[channel]


class Model(ScheduledModel):
    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        super().__init__(design, channels, compiled)
        self._kernel, self._p = kernel(step, compiled), design.parameters
        start = start_state(design, channels)
        self._registers = (start.counter, start.older, start.newer, start.slope, start.total)
        self._white = self._draws(1) >> self._p.row_bits

    def _step(self, draws: np.ndarray) -> None:
        p, mix = self._p, self._p.mix
        white = np.vstack([self._white, draws >> p.row_bits])
        self._white = white[-1:].copy()
        self._kernel(draws, *self._registers, p.row_bits)
        filtered = mix.white_gains[0] * white[1:] + mix.white_gains[1] * white[:-1]
        draws[:] = (mix.rows_gain * (draws >> p.dropped_bits) + filtered + mix.offset) >> mix.fraction_bits
