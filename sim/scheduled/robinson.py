"""The golden model of Robinson's generator."""

import numpy as np

from flickergen.design.design import Design
from flickergen.design.scheduled.robinson import Parameters, start_state
from flickergen.sim.jit import kernel
from flickergen.sim.scheduled.frame import ScheduledModel


def step(
    draws: np.ndarray,
    signs: np.ndarray,
    select_bits: int,
    thresholds: tuple[int, ...],
    tables: np.ndarray,
    groups: np.ndarray,
) -> None:
    for n in range(draws.shape[0]):
        for channel in range(draws.shape[1]):
            draw = draws[n, channel]
            selector, fresh = draw & ((1 << select_bits) - 1), draw >> select_bits
            stage = 0  # one past the last, where no table looks, if none is chosen
            for threshold in thresholds:
                stage += selector >= threshold
            held = (signs[channel] & ~(1 << stage)) | (fresh << stage)
            signs[channel] = held
            sample = 0
            for i in range(len(tables)):
                sample += tables[i, (held >> groups[i, 0]) & ((1 << groups[i, 1]) - 1)]
            draws[n, channel] = sample


class Model(ScheduledModel):
    def __init__(self, design: Design[Parameters], channels: range, compiled: bool = True) -> None:
        super().__init__(design, channels, compiled)
        p = design.parameters
        self._kernel, self._schedule = kernel(step, compiled), p.schedule
        self._signs = start_state(design, channels)
        self._tables = np.array([np.resize(table, len(p.tables[0])) for table in p.tables], np.int64)
        self._groups = np.array([(group.start, len(group)) for group in p.groups], np.int64)

    def _step(self, draws: np.ndarray) -> None:
        select_bits, thresholds = self._schedule.select_bits, self._schedule.thresholds
        self._kernel(draws, self._signs, select_bits, thresholds, self._tables, self._groups)
