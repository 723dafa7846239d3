"""Choosing a design for Robinson's generator."""

import math
from collections.abc import Iterator

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.scheduled.fit import selection, stochastic
from flickergen.design.scheduled.robinson import Parameters, address_signs
from flickergen.design.spec import Spec

_STAGES_IN_ONE_TABLE = 5
_STAGES_PER_SPLIT_TABLE = 4  # one look-up table of an FPGA for each bit
_LARGE_AMPLITUDE = 500  # output steps, of which half a step of rounding is 0.1%


def fit(spec: Spec) -> Design[Parameters]:
    return selection.choose(spec, _candidates, stochastic.USABLE_DB)


def _candidates(spec: Spec) -> Iterator[Design[Parameters]]:
    for schedule, amplitudes in stochastic.plans(spec, variance_per_peak=1):
        is_split = schedule.stages > _STAGES_IN_ONE_TABLE
        count = math.ceil(schedule.stages / _STAGES_PER_SPLIT_TABLE) if is_split else 1
        tables = [_table(group) for group in np.array_split(amplitudes, count)]
        integers = tuple(tuple(int(entry) for entry in table) for table in tables)
        parameters = Parameters(spec.width, DEGREE_127, schedule, integers)
        variance = sum(table.var() for table in tables)
        yield selection.assess(spec, parameters, variance)


def _table(amplitudes: np.ndarray) -> np.ndarray:
    """The sums, rounded to nearest unless that would move a stage's amplitude or the level by 0.1%."""
    signs = address_signs(len(amplitudes))
    sums = signs @ amplitudes
    if amplitudes.min() > _LARGE_AMPLITUDE:
        return np.rint(sums)
    tables = stochastic.odd_roundings(sums)
    amplitude_errors = (tables @ signs / len(sums) - amplitudes) / np.maximum(amplitudes, 0.5)
    level_errors = (tables.var(axis=1) - sums.var()) / max(sums.var(), 1)
    # The level has a tighter limit than the shape, so its error counts double.
    return tables[np.argmin(np.sum(amplitude_errors**2, axis=1) + 4 * level_errors**2)]
