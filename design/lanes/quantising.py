"""From a filter in floating point to the integers of a core with lanes."""

import itertools
import math
from dataclasses import replace

import numpy as np

from flickergen.design.lanes import responses
from flickergen.design.lanes.parameters import Parameters, Tap
from flickergen.design.lanes.search import Filter, inside_grid
from flickergen.design.numerics import tables
from flickergen.design.numerics.rounding import rounding_density
from flickergen.design.numerics.tables import Table
from flickergen.design.parallel.parameters import Accumulator
from flickergen.design.spec import Spec
from flickergen.design.units import DB

_LEAST_POLE_RMS, _LEAST_TAP_RMS = 6.0, 0.8  # of a table's entries
_FINEST_TAP = 1 / 16  # of the LSB that its accuracy needs: a faint tap is finer, so that it has some bits
_LEVEL_FINER = 8  # than a tap: the level's rounding lasts a whole block
_LINGERING = (
    180  # a leak's error lingers with 4^shift / (this times the fourth power of the step) of the power
)
_DIFFERENCE_GUARD_BITS = 4  # a difference is rounded with a bias of half the total's LSB
_NOISE_DOUBT = 0.3  # the share by which the model of the rounding noise may be off
_NUDGES = np.array(list(itertools.product((0, -1, 1), repeat=len(tables.LEVELS))))


def blank_core(spec: Spec, fitted: Filter, scale: float, fineness: float) -> Parameters:
    """Every exponent, for LSBs of about 1/fineness of the amplitude density. `with_gains` fills the tables.

    `scale` takes the filter's gains to output LSBs.
    """
    layout, count = fitted.layout, len(fitted.layout.shifts)
    lane_bits, white = layout.lanes.bit_length() - 1, len(fitted.white_gains)
    wanted, finest_level = _lsb_exponents(spec, fitted, scale, fineness)
    of_ramp, of_taps = wanted[: count + bool(count)], wanted[count + bool(count) :]
    if not count:  # only the taps can fill the sample's lowest bits
        of_taps = [min(e, finest_level) for e in of_taps]
    level = min(
        [finest_level, *of_ramp[count:], *(e + k for e, k in zip(of_ramp, layout.shifts, strict=False))]
    )
    guard_bits = max(1 - min(of_taps), lane_bits - level if count else 1, 1)
    guard_bits = max(guard_bits, _DIFFERENCE_GUARD_BITS * fitted.differenced)
    on_level = [e + guard_bits - lane_bits for e in of_ramp]
    if count:  # the slowest accumulator fills the level's lowest bits
        on_level[count - 1] = min(on_level[count - 1], 0)
    # The first tap alone has an exponent of 0, so the last rounding never ties, and no lane has a bias.
    on_total = [0] + [e + guard_bits for e in of_taps[1:]]
    places = [(0, *tap) for tap in layout.taps] + [(1 + i, 0, 1) for i in range(white)]
    p = Parameters(
        width=spec.width,
        lanes=layout.lanes,
        accumulators=tuple(Accumulator(k, (), e, 0) for k, e in zip(layout.shifts, on_level, strict=False)),
        walk=Tap(0, 0, 1, (), on_level[-1]) if count else None,
        taps=tuple(Tap(*place, (), e) for place, e in zip(places, on_total, strict=True)),
        differenced=fitted.differenced,
        offset=0,
        guard_bits=guard_bits,
        start_factor=(),
    )
    return replace(p, offset=_offset(p))


def _lsb_exponents(spec: Spec, fitted: Filter, scale: float, fineness: float) -> tuple[list[int], int]:
    """The LSB that each term needs, and that the level needs, as powers of two of the output's."""
    layout, count = fitted.layout, len(fitted.layout.shifts)
    cycles = inside_grid(spec, layout, 12, 3)
    amplitude = scale * np.sqrt(fitted.power_gain(cycles))
    paths = np.hypot(*np.abs(responses.direct_and_images(layout, cycles)))
    paths = np.hstack([paths, np.ones((len(cycles), len(fitted.white_gains)))])
    coarsest = 1 / (fineness * np.max(paths / amplitude[:, None], axis=0))
    walk = [fitted.gains[:count].sum()] if count else []
    gains = scale * np.abs(np.r_[fitted.gains[:count], walk, fitted.gains[count:], fitted.white_gains])
    lsbs = np.clip(gains / _LEAST_TAP_RMS, _FINEST_TAP * coarsest, coarsest)
    for i, k in enumerate(layout.shifts):
        gain = max(gains[i], coarsest[i] / 100)
        needed_rms = gain / coarsest[i]
        # A block must move the accumulator by enough of its leak's LSB, or the pole is lost in rounding.
        block_rms = (4.0**k * needed_rms**2 / _LINGERING) ** 0.25
        lsbs[i] = gain / max(_LEAST_POLE_RMS, needed_rms, block_rms / math.sqrt(layout.lanes))
    level = min(1, amplitude.min() / fineness / _LEVEL_FINER)
    return np.floor(np.log2(lsbs)).astype(int).tolist(), math.floor(math.log2(level))


def _offset(p: Parameters) -> int:
    """Every term is symmetric about its mean. With this added, so is the sample about zero."""
    if p.differenced:
        return 1 << (p.guard_bits - 1)
    twice_mean = -sum(tap.spread**2 << tap.exponent for tap in p.taps)
    for a in p.accumulators:
        twice_kept = (2 * p.centre(a) >> max(0, -a.exponent)) - 1
        twice_mean += p.lanes * twice_kept << max(0, a.exponent)
    return ((1 << p.guard_bits) - 1 - twice_mean) // 2


def with_gains(p: Parameters, fitted: Filter, scale: float, fineness: float) -> Parameters:
    """`p` with tables for these gains."""
    count, weights = len(p.accumulators), p.weights()
    gains = scale * np.r_[fitted.gains, fitted.white_gains]
    accumulators, together = [], np.zeros(len(tables.LEVELS))
    for a, gain, weight in zip(p.accumulators, gains, weights, strict=False):
        table = _table_near(gain / weight * tables.LEVELS, fineness)
        width = (p.lanes * (max(table) + 1) - 1).bit_length() + a.leak_shift + 1
        accumulators.append(replace(a, table=table, width=width))
        together += weight * tables.upper_half(table)
    taps = (
        replace(tap, table=_table_near(gain / weight * tables.LEVELS, fineness))
        for tap, gain, weight in zip(p.taps, gains[count:], weights[len(p.ramp_terms) :], strict=True)
    )
    walk = p.walk and replace(p.walk, table=_table_near(together / weights[count], fineness))
    return replace(p, accumulators=tuple(accumulators), walk=walk, taps=tuple(taps))


def _table_near(upper_half: np.ndarray, fineness: float) -> Table:
    """Round the entries up or down so that their errors cancel in the gain.

    An error in the gain bends the spectrum by its own size. The rest is noise, which adds only its square.
    """
    choices = np.floor(upper_half) + 0.5 + _NUDGES
    errors = choices - upper_half
    cost = fineness / 3 * np.abs(errors @ tables.LEVELS) + np.sum(errors**2, axis=1)
    return tables.table_of(choices[np.argmin(cost)])


def doubt_db(p: Parameters, cycles: np.ndarray) -> np.ndarray:
    """How far the true density may be from the predicted one.

    The model of the rounding noise is not exact. And where a leak's error lingers, it holds the accumulator
    back, which lowers its gain by as much as the lingering noise's share of the power.
    """
    signal, noise = p.signal_density(cycles), p.noise_density(cycles)
    paths = np.abs(responses.direct_and_images(p.layout, cycles)[0]) * p.weights()
    held_back = np.zeros(len(cycles))
    for i, (a, rms) in enumerate(zip(p.accumulators, p.table_rms(), strict=False)):
        step = rms * math.sqrt(p.lanes)
        at_dc, white = rounding_density(np.array([0, 0.5]), step / 2**a.leak_shift, a.leak_shift)
        held_back += paths[:, i] * rms * max(0, at_dc - white) / (2 * step**2)
    amplitude = np.sqrt(signal / p.last_gain(cycles) / 2)
    return DB * (_NOISE_DOUBT * noise / (signal + noise) + 2 * held_back / amplitude)
