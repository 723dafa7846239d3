"""From a filter in floating point to the integers of a core with lanes."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from flickergen.design.lanes import responses
from flickergen.design.lanes.fit.search import LaneFilter, basis, inside_grid
from flickergen.design.lanes.parameters import Accumulator, Parameters, Tap
from flickergen.design.numerics import tables
from flickergen.design.numerics.rounding import rounding_density
from flickergen.design.numerics.tables import Table
from flickergen.design.parallel import weighted
from flickergen.design.parallel.fit.estimates import NOISE_UNCERTAINTY
from flickergen.design.spec import Spec
from flickergen.design.units import DB

LOOSEST_DB = 0.3  # a looser tolerance gets no coarser rounding
_TAILS_AS_FINE_AS_DB = 0.05  # however loose the tolerance, tails need the tables that this one would get
_LEAST_WALK_RMS = 8.0  # of its table's entries
_LEVEL_FINER = 8  # than a tap: the level's rounding lasts a whole block
# A leak's error lingers, and has the share 4^leak_shift / (_LINGERING step^4) of its accumulator's power.
_LINGERING = 180
_DIFFERENCE_GUARD_BITS = 4  # a difference is rounded with a bias of half the total's LSB


def blank_core(spec: Spec, fitted: LaneFilter, scale: float, fineness: float) -> Parameters:
    """Every exponent, for LSBs of about 1/fineness of the amplitude density. `with_gains` does the rest.

    `scale` takes the filter's gains to output LSBs.
    """
    layout, count = fitted.layout, len(fitted.layout.shifts)
    lane_bits = layout.lanes.bit_length() - 1
    of_ramp, of_taps, finest = _lsb_exponents(spec, fitted, scale, fineness)
    if not count:  # only the taps can fill the sample's lowest bits
        of_taps = [min(e, finest) for e in of_taps]
    for_level = lane_bits - min(finest, of_ramp[-1]) if count else 1
    guard_bits = max(1 - min(of_taps), for_level, _DIFFERENCE_GUARD_BITS * fitted.differenced)
    on_level = [e + guard_bits - lane_bits for e in of_ramp]
    on_total = [e + guard_bits for e in of_taps]
    if count:  # the slowest accumulator fills the level's lowest bits
        on_level[count - 1] = min(on_level[count - 1], 0)
    else:  # with no ramp, the first tap breaks the ties of the last rounding
        on_total[0] = 0
    places = [(0, *tap) for tap in layout.taps] + [(1 + i, 0, 1) for i in range(len(fitted.white_gains))]
    return Parameters(
        width=spec.width,
        lanes=layout.lanes,
        accumulators=tuple(Accumulator(k, 0, e) for k, e in zip(layout.shifts, on_level, strict=False)),
        walk=Tap(0, 0, 1, (), on_level[-1]) if count else None,
        taps=tuple(Tap(*place, (), e) for place, e in zip(places, on_total, strict=True)),
        differenced=fitted.differenced,
        offset=0,
        guard_bits=guard_bits,
        start_factor=(),
        thresholds=weighted.THRESHOLDS if spec.tails else None,
    )


def _lsb_exponents(
    spec: Spec, fitted: LaneFilter, scale: float, fineness: float
) -> tuple[list[int], list[int], int]:
    """The LSBs that the ramp's terms, the taps and the level need, as powers of two of the output's."""
    layout, count = fitted.layout, len(fitted.layout.shifts)
    cycles = inside_grid(spec, layout, 12, 3)
    amplitude = scale * np.sqrt(fitted.power_gain(cycles))
    paths = np.hstack([basis(layout, cycles)[0], np.ones((len(cycles), len(fitted.white_gains)))])
    gains = scale * np.abs(np.r_[fitted.gains, fitted.white_gains])
    reaches = np.max(
        np.abs(paths) / amplitude[:, None], axis=0
    )  # the share of the amplitude, for a gain of 1
    of_tables = fineness * (
        max(1, min(spec.tolerance_db, LOOSEST_DB) / _TAILS_AS_FINE_AS_DB) if spec.tails else 1
    )
    of_taps = 1 / (of_tables * reaches[count:])
    of_ramp = []
    if count:
        walk_rms = max(_LEAST_WALK_RMS, of_tables / 2)
        walk_gain = max(scale * abs(fitted.gains[:count].sum()), gains[:count].max() / 1000)
        for gain, reach, k in zip(gains, reaches, layout.shifts, strict=False):
            share = max(gain * reach, 1e-3)
            # An error in the multiplier bends the spectrum by its own size, and noise only by its square.
            multiplier = max(1, share * fineness**2 / 4)
            # A block must move the accumulator by enough of its leak's LSB, or the pole is lost in rounding.
            block_rms = (4.0**k * (share * fineness) ** 2 / _LINGERING) ** 0.25
            of_ramp.append(share / reach / max(multiplier * walk_rms, block_rms / math.sqrt(layout.lanes)))
        of_ramp.append(walk_gain / walk_rms)
    level = min(1, amplitude.min() / fineness / _LEVEL_FINER)
    return _exponents(of_ramp), _exponents(of_taps), _exponents([level])[0]


def _exponents(lsbs: Iterable[float]) -> list[int]:
    return [math.floor(math.log2(lsb)) for lsb in lsbs]


def with_gains(p: Parameters, fitted: LaneFilter, scale: float, fineness: float) -> Parameters:
    """`p` with tables and multipliers for these gains."""
    count, weights = len(p.accumulators), p.weights()
    gains = scale * np.r_[fitted.gains, fitted.white_gains]
    taps = (
        replace(tap, table=_table_near(p, gain / weight, fineness))
        for tap, gain, weight in zip(p.taps, gains[count:], weights[len(p.ramp_terms) :], strict=True)
    )
    p = replace(p, taps=tuple(taps))
    if p.walk:
        walk_gain = gains[:count].sum() / weights[count]
        # Accumulators that cancel each other still need an input.
        table = _table_near(p, math.copysign(max(abs(walk_gain), _LEAST_WALK_RMS / 2), walk_gain), fineness)
        reached = p.mean_of_draws(tables.upper_half(table) * _levels(p))
        accumulators = (
            replace(a, multiplier=round(float(gain / weight / reached)) or 1)
            for a, gain, weight in zip(p.accumulators, gains, weights, strict=False)
        )
        p = replace(p, walk=replace(p.walk, table=table), accumulators=tuple(accumulators))
    return replace(p, offset=_offset(p))


def _offset(p: Parameters) -> int:
    """What takes out the total's mean, and the half LSB that the last shift loses."""
    if p.differenced:
        return 1 << (p.guard_bits - 1)
    twice_mean = -sum(tap.spread**2 << tap.exponent for tap in p.taps)
    if p.walk:
        level = sum(
            p.centre(a) * Fraction(2) ** a.exponent - Fraction(1 << max(0, a.exponent), 2)
            for a in p.accumulators
        )
        # To the nearest half, or else the lanes would round differently. The 1 is the tie-breaking bit.
        twice_mean += p.lanes * round(2 * level) + 1
    return ((1 << p.guard_bits) - 1 - twice_mean) // 2


def _levels(p: Parameters) -> np.ndarray:
    """The upper half of a table with an RMS of 1."""
    return tables.LEVELS if p.thresholds is None else weighted.levels(p.thresholds)


def _table_near(p: Parameters, gain: float, fineness: float) -> Table:
    """Round the entries up or down so that their errors cancel in the gain.

    An error in the gain bends the spectrum by its own size. The rest is noise, which adds only its square.
    A rare entry hardly counts in the gain, but its square counts in full, since the tails are made of it.
    """
    levels = _levels(p)
    upper_half, in_gain = gain * levels, levels * p.chances() * len(levels)
    choices = np.floor(upper_half) + 0.5 + tables.NUDGES
    errors = choices - upper_half
    cost = fineness / 3 * np.abs(errors @ in_gain) + np.sum(errors**2, axis=1)
    return tables.table_of(choices[np.argmin(cost)])


def uncertainty_db(p: Parameters, cycles: np.ndarray) -> np.ndarray:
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
    return DB * (NOISE_UNCERTAINTY * noise / (signal + noise) + 2 * held_back / amplitude)
