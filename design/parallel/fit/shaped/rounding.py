"""From a filter in floating point to the narrowest tables and registers that still meet the limits."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flickergen.design.numerics.tables import LEVELS, table_of, upper_half
from flickergen.design.parallel.fit.coordinate_descent import maxima, nudge_tables, with_tables
from flickergen.design.parallel.fit.estimates import (
    NOISE_UNCERTAINTY,
    cells,
    gain_uncertainty,
    uncertainty_db,
)
from flickergen.design.parallel.fit.quantising import MOST_OFFSET, twice_offset
from flickergen.design.parallel.fit.shaped.limits import Limits
from flickergen.design.parallel.fit.shaped.sections import (
    Delay,
    Leak,
    Section,
    ShapedFilter,
    section_responses,
)
from flickergen.design.parallel.parameters import Accumulator, Parameters, Tap
from flickergen.design.parallel.resonator import Resonator, Tuning
from flickergen.design.spec import Spec
from flickergen.design.units import DB

Term = Accumulator | Tap | Resonator

WHITE_ROUNDING = 2 / 12  # the one-sided density of a rounding's error, in LSBs squared
LEVEL_LIMIT_DB = 0.01
_MOST_LEVEL_UNCERTAINTY_DB = 0.03
_LEAST_TABLE_RMS = 1.5
# A register must wander over the steps of each shift of it. At this RMS, the gain of the floor is within
# 2 exp(-2 pi^2 0.7^2) = 0.01% of the exact shift's.
_LEAST_WANDER = 0.7
_GAIN_ERROR = 0.04  # LSBs that are left of a table's error in gain, about a third of it, after nudging
_SHARPNESS = 40  # of the smooth maximum of the errors


def lsbs_per_unit(spec: Spec, variance: float) -> float:
    """The factor that takes a density on the scale of `spec.wanted`, with this variance, to LSBs squared."""
    factor = spec.psd * spec.rate if spec.psd else 10 ** (spec.level_db / 10) / variance
    return factor * 4 ** (spec.width - 1)


class Rounding:
    """Rounds one filter, as finely as it is asked to."""

    def __init__(self, spec: Spec, limits: Limits, fitted: ShapedFilter) -> None:
        self._spec, self._limits, self._fitted = spec, limits, fitted
        self._variance = fitted.variance()
        self.scale = lsbs_per_unit(spec, self._variance)
        self._wanted = self.scale * limits.middle
        self._harms: dict[tuple[Section, int], float] = {}

    def blank(self, budget: float) -> Parameters:
        """Registers whose rounding each takes at most this share of the limits, with rough tables."""
        gains = self._fitted.gains * math.sqrt(self.scale / 2)
        choices = [self._coarsest(s, g, budget) for s, g in zip(self._fitted.sections, gains, strict=True)]
        exponents, guard_bits = self._aligned(choices, budget)
        terms = [_term(s, g, e, guard_bits) for (s, _), g, e in zip(choices, gains, exponents, strict=True)]
        return _parameters(self._spec.width, terms, twice_offset(exponents, guard_bits) // 2, guard_bits)

    def filled(self, p: Parameters, refitted: ShapedFilter) -> tuple[Parameters, float]:
        """`p` with the tables for these gains, which leave room for its noise; and their `scale`.

        Tables are rounded one after another, the coarsest first, and those that are left make up for each
        error as far as they can (Babai's nearest plane).
        """
        cycles, weights = p.quadrature()
        scale = self.scale
        if not self._spec.psd:
            scale = (
                max(scale * self._variance - weights @ p.noise_density(cycles), 1e-9) / refitted.variance()
            )
        gain_of = dict(zip(refitted.sections, refitted.gains * math.sqrt(scale / 2), strict=True))
        gains = [gain_of[Leak(a.leak_shift)][0] for a in p.accumulators]
        gains += [gain_of[Delay(tap.delay)][0] for tap in p.taps]
        centres = [0.5] * len(gains)
        for t in (r.tuning for r in p.all_resonators):
            unsplit = replace(t, spring_shift=t.spring_shift + t.speed_shift, speed_shift=0)
            gains += [*(gain_of[unsplit] * [1, 2**t.speed_shift])]
            centres += t.table_centres
        exact = np.outer(gains / p.weights(), LEVELS)
        effects = p.responses(self._limits.cycles) / np.sqrt(self._wanted * self._limits.allowed_db)[:, None]
        sizes = np.linalg.norm(effects, axis=0)
        order = np.argsort(sizes)
        # The last rows keep a correction from straying far from the Gaussian levels.
        strays = np.diag(np.full(len(sizes), sizes.max() * 0.02) / np.maximum(1, 0.02 * np.abs(exact[:, -1])))
        r = np.linalg.qr(np.vstack([effects.real, effects.imag, strays])[:, order]).R
        halves = exact.copy()
        for i, table in reversed(list(enumerate(order))):
            aim = exact[table] - r[i, i + 1 :] @ (halves - exact)[order[i + 1 :]] / r[i, i]
            halves[table] = np.round(aim + centres[table]) - centres[table]
        return with_tables(p, halves), scale

    def worst(self, p: Parameters, scale: float) -> float:
        """The largest error, with its uncertainty, as a share of the limits."""
        cycles = self._limits.cycles
        errors = self._limits.errors((p.signal_density(cycles) + p.noise_density(cycles)) / scale)
        return float(np.max(np.abs(errors) + self._uncertainty(p)))

    def is_sure_of_level(self, p: Parameters) -> bool:
        """A loose tolerance would allow registers so coarse that the RMS itself is in doubt."""
        cycles, weights = p.quadrature()
        powers = weights * p.signal_density(cycles)
        return bool(powers @ uncertainty_db(p, cycles) <= _MOST_LEVEL_UNCERTAINTY_DB * powers.sum())

    def trimmed(self, p: Parameters, scale: float) -> Parameters:
        """With single entries nudged to lower the errors and to hit the level."""
        spec, limits, uncertainty = self._spec, self._limits, self._uncertainty(p)
        whole, weights = p.quadrature()
        count = len(limits.cycles)

        def cost(density: np.ndarray) -> np.ndarray:
            errors = limits.errors(density[..., :count] / scale)
            worst = maxima(np.abs(errors) + uncertainty, _SHARPNESS)[1]
            if spec.is_absolute:
                return worst
            if spec.psd:
                in_db = (errors * limits.allowed_db)[..., : limits.inside]
                level_db = (in_db.max(axis=-1) + in_db.min(axis=-1)) / 2
            else:
                level_db = DB * np.log(density[..., count:] @ weights / (self.scale * self._variance))
            return worst + 2 * np.hypot(level_db, LEVEL_LIMIT_DB / 2) / min(spec.tolerance_db, 0.5)

        cycles = limits.cycles if spec.psd else np.r_[limits.cycles, whole]
        return nudge_tables(p, cycles, cost, least_gain=0.002, sizes=(4e-3, 0))

    def _uncertainty(self, p: Parameters) -> np.ndarray:
        """Under a ceiling, it matters only as far as the density comes near to that."""
        cycles = self._limits.cycles
        nearness = np.sqrt(np.minimum(1, p.signal_density(cycles) / self._wanted))
        return uncertainty_db(p, cycles) * nearness / self._limits.allowed_db

    def _coarsest(self, section: Section, gains: np.ndarray, budget: float) -> tuple[Section, int]:
        """The variant of a section with the fewest cells, and its lowest bit as a power of two of an LSB."""
        found = []
        for variant in _variants(section):
            peak = np.max(np.abs(gains * _gain_factors(variant))) + 1e-30
            exponent = math.floor(math.log2(peak / _LEAST_TABLE_RMS))
            while (harm := self._harm(variant, gains, exponent)) > budget and peak < 2.0 ** (exponent + 60):
                # The fastest that harm falls is as the fourth power of the step.
                exponent -= max(1, int(math.log2(min(harm / budget, 1e6)) / 4))
            found.append((variant, exponent))
        if len(found) == 1:
            return found[0]
        return min(found, key=lambda pair: cells(_parameters(0, [_term(pair[0], gains, 0, -pair[1])], 0, 0)))

    def _harm(self, section: Section, gains: np.ndarray, exponent: int) -> float:
        """The largest share of the limits that its rounding would take."""
        if (section, exponent) not in self._harms:
            cycles, term = self._limits.cycles, _term(section, gains, 0, -exponent)
            paths = np.sum(np.abs(section_responses(section, cycles)) ** 2, axis=1)
            noise, gain = WHITE_ROUNDING * paths, _GAIN_ERROR * np.sqrt(paths)
            if not isinstance(term, Tap):
                noise, gain = noise + term.noise_density(cycles), gain + gain_uncertainty(term, cycles)
            share = 4.0**exponent / self._wanted
            harms = DB * (2 * NOISE_UNCERTAINTY * noise * share + 2 * gain * np.sqrt(2 * share))
            is_stuck = not isinstance(term, Tap) and _wander(term) < _LEAST_WANDER
            harm = float(np.max(harms / self._limits.allowed_db))
            self._harms[section, exponent] = max(harm, 1.0) if is_stuck else harm
        return self._harms[section, exponent]

    def _aligned(self, choices: list[tuple[Section, int]], budget: float) -> tuple[list[int], int]:
        """Each term's exponent in the sum, and the guard bits."""
        is_tap = [isinstance(section, Delay) for section, _ in choices]
        wanted = np.array([exponent for _, exponent in choices])
        guard_bits = max(0, -int(wanted[is_tap].min(initial=0)))
        # One register keeps the sum's lowest bits alive, where that costs least. Taps alone must all do so.
        prices = [(e + guard_bits) * (2 if isinstance(s, Tuning) else 1) for s, e in choices]
        alive = np.argmin(np.where(is_tap, np.inf, prices)) if not all(is_tap) else slice(None)
        least_room = float(np.min(self._wanted * self._limits.allowed_db))
        while True:
            exponents = wanted + guard_bits
            exponents[alive] = np.minimum(exponents[alive], 0)
            dropped = WHITE_ROUNDING * np.sum(exponents < 0) / 4**guard_bits
            off_centre = twice_offset(exponents.tolist(), guard_bits) % 2 / 2 ** (guard_bits + 1)
            is_centred = off_centre < MOST_OFFSET * math.sqrt(self.scale * self._variance)
            if is_centred and DB * dropped < budget * least_room / 2:
                return exponents.tolist(), guard_bits
            guard_bits += 1


def _variants(section: Section) -> Iterator[Section]:
    """A resonator's shifts can be shared between its two registers, which sets their relative widths."""
    if not isinstance(section, Tuning):
        yield section
        return
    total = section.spring_shift
    for speed_shift in range(max(0, total // 2 - 2), min(total, total // 2 + 1) + 1):
        yield replace(section, spring_shift=total - speed_shift, speed_shift=speed_shift)


def _gain_factors(section: Section) -> np.ndarray:
    return np.array([1, 2.0**section.speed_shift if isinstance(section, Tuning) else 0])


def _term(section: Section, gains: np.ndarray, exponent: int, guard_bits: int) -> Term:
    """A section with gains in output LSBs, rounded. Its widths are not yet set."""
    halves = np.outer(gains * _gain_factors(section) * 2.0 ** (guard_bits - exponent), LEVELS)
    if isinstance(section, Tuning):
        centres = np.array(section.table_centres)[:, None]
        return Resonator(section, (), (), exponent, 0, 0).with_halves(np.round(halves + centres) - centres)
    if isinstance(section, Leak):
        return Accumulator(section.shift, table_of(halves[0]), exponent, 0)
    return Tap(0, section.samples, table_of(halves[0]), exponent)


def _parameters(width: int, terms: list[Term], offset: int, guard_bits: int) -> Parameters:
    accumulators = sorted((t for t in terms if isinstance(t, Accumulator)), key=lambda a: a.leak_shift)
    taps = sorted((t for t in terms if isinstance(t, Tap)), key=lambda tap: tap.delay)
    resonators = sorted((t for t in terms if isinstance(t, Resonator)), key=lambda r: -r.tuning.cycles)
    p = Parameters(width, tuple(accumulators), tuple(taps), offset, guard_bits, (), tuple(resonators))
    return with_tables(p, p.half_tables())


def _wander(state: Accumulator | Resonator) -> float:
    """The least RMS that any of its registers has, in steps of the longest shift of that register."""
    if isinstance(state, Accumulator):
        return math.sqrt(np.mean(upper_half(state.table) ** 2) / 2 ** (state.leak_shift + 1))
    t, (position, velocity) = state.tuning, state.spreads()
    return min(position * t.spring, velocity / 2 ** max(floor.shift for floor in t.velocity_floors))
