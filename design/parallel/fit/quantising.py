"""From a filter in floating point to the narrowest tables and registers that keep its accuracy."""

import math

import numpy as np

from flickergen.design.accept import level_limit_db
from flickergen.design.design import band_grid
from flickergen.design.numerics import tables
from flickergen.design.numerics.rounding import rounding_density
from flickergen.design.parallel.fit.coordinate_descent import maxima, nudge_tables, with_tables
from flickergen.design.parallel.fit.estimates import uncertainty_db
from flickergen.design.parallel.fit.search import PowerLawFilter
from flickergen.design.parallel.parameters import Accumulator, Parameters, Tap
from flickergen.design.parallel.responses import responses
from flickergen.design.spec import Spec
from flickergen.design.units import DB

_LEAST_TABLE_RMS = 8.0  # in its own LSBs: a coarser table loses the levels' Gaussian moments
_MINOR_SHARE = 0.2  # of the amplitude: an accumulator that never has more may be twice as coarse as that
_LEAST_TAP_RMS = 0.2  # a table of one bit has gains up to 0.39, so no tap needs less
# A table whose RMS is T drives an accumulator that wanders over L = T / 2^((k + 1) / 2) values of its leak.
# The leak's lingering error then has 1 / (720 L^4) of the signal's density (rounding_density, at 0 Hz), and
# the table's own rounding has 1 / (12 T^2). The two are equal where L^4 = T^2 / 60.
_LINGERING_RATIO = 720 / 12
MOST_OFFSET = 2e-4  # of the RMS


def gains_in_lsbs(spec: Spec, fitted: PowerLawFilter) -> float:
    """The factor that takes a filter's gains to output LSBs."""
    if spec.psd is not None:
        density = spec.psd * float(spec.wanted(np.array(spec.band[0]))) * spec.rate
        return math.sqrt(density / 2) * 2 ** (spec.width - 1)
    return 10 ** (spec.level_db / 20) * 2 ** (spec.width - 1) / math.sqrt(fitted.variance())


def round_filter(spec: Spec, fitted: PowerLawFilter, fineness: float, tap_steps: float = 2) -> Parameters:
    """Tables whose LSBs are about 1/fineness of the output's amplitude density.

    A tap's rounding is known exactly, so its LSB may be `tap_steps` times that.
    """
    shifts, count = fitted.layout.shifts, len(fitted.layout.shifts)
    exponents, guard_bits = _precisions(spec, fitted, fineness, tap_steps)
    places = [(0, delay) for delay in range(fitted.layout.taps)]
    places += [(1 + i, 0) for i in range(len(fitted.white_gains))]
    blank = Parameters(
        width=spec.width,
        accumulators=tuple(Accumulator(k, (), e, 0) for k, e in zip(shifts, exponents[:count], strict=True)),
        taps=tuple(Tap(*place, (), e) for place, e in zip(places, exponents[count:], strict=True)),
        offset=twice_offset(exponents, guard_bits) // 2,
        guard_bits=guard_bits,
        start_factor=(),
    )
    return _with_gains(blank, fitted, gains_in_lsbs(spec, fitted))


def refill_tables(spec: Spec, p: Parameters, fitted: PowerLawFilter) -> Parameters:
    """The registers of `p` with other gains, which leave room in the level for the rounding noise."""
    scale = gains_in_lsbs(spec, fitted)
    if spec.psd is None:
        cycles, weights = p.quadrature()
        scale *= math.sqrt(max(0.5, 1 - weights @ p.noise_density(cycles) / (scale**2 * fitted.variance())))
    return _with_gains(p, fitted, scale)


def _with_gains(p: Parameters, fitted: PowerLawFilter, scale: float) -> Parameters:
    gains = scale * np.concatenate([fitted.gains, fitted.white_gains]) / p.weights()
    return with_tables(p, np.array([tables.rounded_levels(gain) for gain in gains]))


def _precisions(
    spec: Spec, fitted: PowerLawFilter, fineness: float, tap_steps: float
) -> tuple[list[int], int]:
    """Each term's exponent, and the guard bits.

    Guard bits are added until the bits that are dropped on the way to the sum add next to no noise, and the
    half step of offset that may be left is too small to matter.
    """
    shifts, count, scale = fitted.layout.shifts, len(fitted.layout.shifts), gains_in_lsbs(spec, fitted)
    cycles = band_grid(spec, 20)
    paths = responses(shifts, range(fitted.layout.taps), cycles)
    amplitude = scale * np.sqrt(np.abs(paths @ fitted.gains) ** 2 + np.sum(fitted.white_gains**2))
    gains = scale * np.abs(np.concatenate([fitted.gains, fitted.white_gains]))
    coarsest = tap_steps * amplitude.min() / fineness
    lsbs = np.clip(gains / _LEAST_TAP_RMS, coarsest / 32, coarsest)
    for i, k in enumerate(shifts):
        reach = np.max(np.abs(paths[:, i]) / amplitude)
        gains[i] = max(gains[i], 1e-6 / reach)
        table_rms = max(_LEAST_TABLE_RMS, fineness * gains[i] * reach)
        # The accumulator must wander over several values of its leak, or the pole is lost in rounding.
        leak_rms = (table_rms**2 / _LINGERING_RATIO) ** 0.25
        if gains[i] * reach < _MINOR_SHARE:
            table_rms = max(_LEAST_TABLE_RMS / 2, fineness * gains[i] * reach)
        lsbs[i] = gains[i] / max(table_rms, leak_rms * 2 ** ((k + 1) / 2))
    wanted = np.floor(np.log2(lsbs)).astype(int)

    guard_bits = max(0, -int(wanted[count:].min(initial=0)))
    while True:
        exponents = [int(e) + guard_bits for e in wanted]
        if not count:
            exponents = [min(e, guard_bits) for e in exponents]
        # The slowest accumulator, or else the first tap, keeps the sum's lowest bits alive.
        alive = max(0, count - 1)
        exponents[alive] = min(exponents[alive], 0)
        dropped = sum(
            rounding_density(cycles, gain * 2**guard_bits, -e) / 4**guard_bits
            for gain, e in zip(gains, exponents, strict=True)
            if e < 0
        )
        odd = twice_offset(exponents, guard_bits) % 2
        centred = odd * 0.5 / 2**guard_bits < MOST_OFFSET * scale * math.sqrt(fitted.variance())
        if centred and np.max(dropped / amplitude**2) < 0.5 / fineness**2:
            return exponents, guard_bits
        guard_bits += 1


def twice_offset(exponents: list[int], guard_bits: int) -> int:
    """Every term's mean is minus half its lowest bit, and the final shift floors."""
    return sum(1 << max(0, e) for e in exponents) + (1 << guard_bits) - 1


def trim_tables(spec: Spec, p: Parameters) -> Parameters:
    """Nudge single entries to lower the deviation and hit the level."""
    band = band_grid(spec, max(48, 4 * p.lead))
    whole, weights = p.quadrature()
    full_scale = 4.0 ** (p.width - 1)
    law = spec.wanted(band * spec.rate) * spec.rate * full_scale * (spec.psd or 1.0)
    uncertainty, sharpness = uncertainty_db(p, band), 60 / min(spec.tolerance_db, 1)

    def cost(density: np.ndarray) -> np.ndarray:
        error = DB * np.log(np.maximum(density[..., : len(band)], 1e-300) / law)
        (top, soft_top), (bottom, soft_bottom) = (
            maxima(sign * error + uncertainty, sharpness) for sign in (1, -1)
        )
        if spec.psd is None:
            level = DB * np.log(density[..., len(band) :] @ weights / full_scale) - spec.level_db
        else:
            level = (top - bottom) / 2
        return (soft_top + soft_bottom) / 2 + 2 * np.hypot(level, level_limit_db(spec) / 2)

    cycles = np.concatenate([band, whole])
    return nudge_tables(p, cycles, cost, least_gain=0.02 / sharpness, good_enough=spec.tolerance_db)
