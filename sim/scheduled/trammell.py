"""The golden model of Trammell's generator."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.scheduled.trammell import DIGIT_BITS, Parameters, start_state
from flickergen.sim.jit import kernel
from flickergen.sim.scheduled.frame import ScheduledModel


def step(
    draws: np.ndarray,
    held: np.ndarray,
    total: np.ndarray,
    select_bits: int,
    thresholds: tuple[int, ...],
    tables: np.ndarray,
) -> None:
    for n in range(draws.shape[0]):
        for channel in range(draws.shape[1]):
            draw = draws[n, channel]
            selector, digits = draw & ((1 << select_bits) - 1), draw >> select_bits
            stage = 0
            for threshold in thresholds:
                stage += selector >= threshold
            fresh = 0
            for digit in range(tables.shape[1]):
                fresh += tables[stage, digit, (digits >> (DIGIT_BITS * digit)) & ((1 << DIGIT_BITS) - 1)]
            total[channel] += fresh - held[channel, stage]
            held[channel, stage] = fresh
            draws[n, channel] = total[channel]


class Model(ScheduledModel):
    """One more stage, which is always zero, takes the samples in which none is chosen."""

    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        super().__init__(design, channels, compiled)
        self._kernel, self._schedule = kernel(step, compiled), design.parameters.schedule
        self._held = np.pad(start_state(design, channels), ((0, 0), (0, 1)))
        self._total = self._held.sum(axis=1)
        self._tables = np.pad(np.array(design.parameters.tables, np.int64), ((0, 1), (0, 0), (0, 0)))

    def _step(self, draws: np.ndarray) -> None:
        select_bits, thresholds = self._schedule.select_bits, self._schedule.thresholds
        self._kernel(draws, self._held, self._total, select_bits, thresholds, self._tables)
