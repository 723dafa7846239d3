"""Choosing a design for Trammell's generator."""

import math
from collections.abc import Iterator

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.lfsr import DEGREE_127
from flickergen.design.scheduled.fit import selection, stochastic
from flickergen.design.scheduled.trammell import DIGIT_VALUES, Parameters
from flickergen.design.spec import Spec

_VARIANCE_ERROR = 1e-3  # the share of a stage's variance that plain rounding may miss: 0.004 dB


def fit(spec: Spec) -> Design[Parameters]:
    return selection.choose(spec, _candidates, stochastic.USABLE_DB)


def _candidates(spec: Spec) -> Iterator[Design[Parameters]]:
    digits = max(2, math.ceil(spec.width / 8))  # a stage has half as many random bits as the output has bits
    for schedule, amplitudes in stochastic.plans(spec, variance_per_peak=1 / 3):
        tables = np.array([_tables(amplitude, digits) for amplitude in amplitudes], np.int64)
        integers = tuple(tuple(map(tuple, stage)) for stage in tables.tolist())
        total_bits = (schedule.stages * int(tables.max(axis=(0, 2)).sum())).bit_length() + 1
        parameters = Parameters(spec.width, DEGREE_127, schedule, integers, total_bits)
        yield selection.assess(spec, parameters, tables.var(axis=2).sum())


def _tables(amplitude: float, digits: int) -> list[np.ndarray]:
    """Each digit, from the highest down, is rounded to make up for the variance that the others missed."""
    tables: list[np.ndarray] = []
    missing = 0.0
    for digit in range(1, digits + 1):
        levels = amplitude * np.arange(1 - DIGIT_VALUES, DIGIT_VALUES, 2) / DIGIT_VALUES**digit
        table = np.rint(levels)
        missing += levels.var()
        if abs(table.var() - missing) > _VARIANCE_ERROR * amplitude**2 / 3:
            roundings = stochastic.odd_roundings(levels)
            table = roundings[np.argmin(np.abs(roundings.var(axis=1) - missing))]
        missing -= table.var()
        tables.insert(0, table)
    return tables
