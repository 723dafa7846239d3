"""Trammell's generator: the sum of stages that hold uniform values, redrawn on his stochastic schedule.

A uniform number times an amplitude needs no multiplier: each of its hexadecimal digits addresses a table,
and the entries are added. They are whole output steps, so nothing is rounded later and the predicted
density is exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flickergen.design.design import Design
from flickergen.design.numerics.exceedance import Distribution
from flickergen.design.numerics.lfsr import DEGREE_127, Exponents
from flickergen.design.numerics.stationary import hashed_bytes
from flickergen.design.scheduled import bounded, stochastic
from flickergen.design.spec import Spec

DIGIT_BITS = 4
_DIGIT_VALUES = 2**DIGIT_BITS
_VARIANCE_ERROR = 1e-3  # the share of a stage's variance that plain rounding may miss: 0.004 dB

Table = tuple[int, ...]


@dataclass(frozen=True)
class Parameters:
    width: int
    exponents: Exponents
    schedule: stochastic.Schedule
    tables: tuple[tuple[Table, ...], ...]
    """For each stage and digit, the lowest digit first."""
    total_bits: int
    """Of the running sum of the stages."""

    @property
    def digits(self) -> int:
        return len(self.tables[0])

    @property
    def draw_bits(self) -> int:
        """The selector, and above it the digits."""
        return self.schedule.select_bits + DIGIT_BITS * self.digits

    @property
    def peaks(self) -> list[int]:
        return [sum(map(max, stage)) for stage in self.tables]

    def density(self, cycles: np.ndarray) -> np.ndarray:
        variances = np.var(self.tables, axis=2).sum(axis=1) / 4 ** (self.width - 1)
        return stochastic.held_densities(self.schedule.probabilities, cycles) @ variances

    def distributions(self) -> list[Distribution]:
        return [Distribution.of_tables(np.reshape(self.tables, (-1, _DIGIT_VALUES)))]

    def summary(self) -> dict[str, str]:
        return self.schedule.summary() | {
            "amplitudes": " ".join(map(str, self.peaks)),
            "running sum": f"{self.total_bits} bits",
            "distribution": f"a sum of {self.schedule.stages} uniform values, not Gaussian",
        }


def fit(spec: Spec) -> Design[Parameters]:
    return bounded.choose(spec, _candidates, stochastic.USABLE_DB)


def start_state(design: Design[Parameters], channels: range) -> np.ndarray:
    """The values held before sample 0, of shape (channels, stages)."""
    tables = np.array(design.parameters.tables, np.int64)
    stages, digits, _ = tables.shape
    drawn = b"".join(hashed_bytes("stages", design.spec.seed, c, stages * digits) for c in channels)
    addresses = np.frombuffer(drawn, np.uint8).reshape(-1, stages, digits) % _DIGIT_VALUES
    return tables[np.arange(stages)[:, None], np.arange(digits), addresses].sum(axis=2)


def _candidates(spec: Spec) -> Iterator[Design[Parameters]]:
    digits = max(2, math.ceil(spec.width / 8))  # a stage has half as many random bits as the output has bits
    for schedule, amplitudes in stochastic.plans(spec, variance_per_peak=1 / 3):
        tables = np.array([_tables(amplitude, digits) for amplitude in amplitudes], np.int64)
        integers = tuple(tuple(map(tuple, stage)) for stage in tables.tolist())
        total_bits = (schedule.stages * int(tables.max(axis=(0, 2)).sum())).bit_length() + 1
        parameters = Parameters(spec.width, DEGREE_127, schedule, integers, total_bits)
        yield bounded.assess(spec, parameters, tables.var(axis=2).sum())


def _tables(amplitude: float, digits: int) -> list[np.ndarray]:
    """Each digit, from the highest down, is rounded to make up for the variance that the others missed."""
    tables: list[np.ndarray] = []
    missing = 0.0
    for digit in range(1, digits + 1):
        levels = amplitude * np.arange(1 - _DIGIT_VALUES, _DIGIT_VALUES, 2) / _DIGIT_VALUES**digit
        table = np.rint(levels)
        missing += levels.var()
        if abs(table.var() - missing) > _VARIANCE_ERROR * amplitude**2 / 3:
            roundings = stochastic.odd_roundings(levels)
            table = roundings[np.argmin(np.abs(roundings.var(axis=1) - missing))]
        missing -= table.var()
        tables.insert(0, table)
    return tables
