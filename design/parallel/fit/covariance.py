"""The stationary covariance of the registers, as the factor that a design stores and start.py draws from."""

import math

import numpy as np

from flickergen.design.numerics import stationary, tables
from flickergen.design.parallel.parameters import Accumulator
from flickergen.design.parallel.resonator import Resonator


def start_factor(
    accumulators: tuple[Accumulator, ...], resonators: tuple[Resonator, ...] = ()
) -> stationary.Factor:
    count, size = len(accumulators), 2 * (len(accumulators) + len(resonators))
    if not size:
        return ()
    change, drive = np.zeros((size, size)), np.zeros((size, len(tables.LEVELS)))
    for value, a in enumerate(accumulators):
        step = count + value
        change[value, step], change[step, value], change[step, step] = 1, -(2.0**-a.leak_shift), -1
        drive[step] = tables.upper_half(a.table)
    for i, r in enumerate(resonators):
        pair, t = slice(2 * (count + i), 2 * (count + i + 1)), r.tuning
        change[pair, pair], drive[pair] = [[0, t.speed], [-t.spring, -t.damping]], r.half_tables()
    factor = stationary.covariance_factor(change, drive / math.sqrt(len(tables.LEVELS)))
    factor[count : 2 * count] += factor[:count]  # from the steps to the next values
    return stationary.integer_factor(factor)
