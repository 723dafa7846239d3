"""The golden model of the Voss-McCartney generator."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.scheduled.voss import Parameters, start_state
from flickergen.sim.jit import kernel
from flickergen.sim.scheduled.frame import ScheduledModel


def step(draws: np.ndarray, counter: np.ndarray, held: np.ndarray, total: np.ndarray, row_bits: int) -> None:
    """Replace each draw by the sum of the rows."""
    rows = held.shape[1]
    for n in range(draws.shape[0]):
        for channel in range(draws.shape[1]):
            count = (counter[channel] + 1) & ((1 << rows) - 1)
            counter[channel] = count
            if count:
                row = 0
                while not (count >> row) & 1:
                    row += 1
                fresh = draws[n, channel] & ((1 << row_bits) - 1)
                total[channel] += fresh - held[channel, row]
                held[channel, row] = fresh
            draws[n, channel] = total[channel]


class Model(ScheduledModel):
    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        super().__init__(design, channels, compiled)
        self._kernel, self._p = kernel(step, compiled), design.parameters
        self._counter, self._held = start_state(design, channels)
        self._total = self._held.sum(axis=1)

    def _step(self, draws: np.ndarray) -> None:
        mix, white = self._p.mix, draws >> self._p.row_bits
        self._kernel(draws, self._counter, self._held, self._total, self._p.row_bits)
        draws[:] = (mix.rows_gain * draws + mix.white_gains[0] * white + mix.offset) >> mix.fraction_bits
