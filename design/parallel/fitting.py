"""The Barnes-Jarvis filter in partial fractions, driven by tables: its fit and its starting state."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from flickergen.design.design import Design, band_grid, gaussian_clip_rate
from flickergen.design.errors import SpecError, UnreachableSpec
from flickergen.design.numerics import stationary, tables
from flickergen.design.numerics.rounding import rounding_density
from flickergen.design.parallel.parameters import Parameters, start_factor
from flickergen.design.parallel.quantising import (
    doubt_db,
    gains_in_lsbs,
    level_limit_db,
    refill_tables,
    round_filter,
    trim_tables,
)
from flickergen.design.parallel.search import Filter, Search
from flickergen.design.spec import Spec
from flickergen.design.units import DB

__all__ = ["Parameters", "fit", "start_state"]

MOST_REGISTER_BITS = 62
_MOST_WHITE_TAPS = 6
_MOST_WIDENING = 256
_MOST_DISTANCE, _MOST_KURTOSIS = 0.002, 0.02
_LEAST_RMS_LSBS = 2.0
_MARGIN = 1.3  # by which advice is looser than the best that was seen
_LEAST_TOLERANCE_DB = 0.0005


class _TooNarrow(Exception):
    """The output's own rounding takes more than the tolerance."""

    def __init__(self, bits_short: int, tolerance_db: float | None) -> None:
        self.bits_short, self.tolerance_db = bits_short, tolerance_db


class _TooTight(Exception):
    def __init__(self, best_db: float) -> None:
        self.best_db = best_db


def fit(spec: Spec) -> Design[Parameters]:
    spec.plain_law(0, 2)
    try:
        return _fit(spec)
    except (_TooNarrow, _TooTight) as failure:
        raise UnreachableSpec(_refusal(spec, failure)) from None


def start_state(design: Design[Parameters], channels: range) -> tuple[np.ndarray, np.ndarray]:
    """The accumulators and their steps, each of shape (accumulators, channels)."""
    p = design.parameters
    drawn = stationary.draw_states(p.start_factor, design.spec.seed, channels).T
    accumulators, steps = np.empty((2, len(p.accumulators), len(channels)), np.int64)
    for i, a in enumerate(p.accumulators):
        now = np.clip(drawn[i], -a.bound, a.bound - 1)
        step = np.clip(drawn[len(p.accumulators) + i] - drawn[i], 1 - 2 * a.reach, 2 * a.reach - 1)
        accumulators[i], steps[i] = now, np.clip(step, -((a.bound + now) >> 1), (a.bound - 1 - now) >> 1)
    return accumulators, steps


def _fit(spec: Spec) -> Design[Parameters]:
    """A short impulse response leaves too few draws in a sample for a Gaussian.

    White taps add draws. Where the law has too little white in it for that, a wider band does.
    """
    if spec.tolerance_db < _LEAST_TOLERANCE_DB:
        raise _TooTight(_LEAST_TOLERANCE_DB / _MARGIN)
    fitted_spec, white_taps = spec, 0
    while isinstance(found := _fit_with(spec, Search(fitted_spec, white_taps)), float):
        if fitted_spec.band[0] < spec.band[0] / _MOST_WIDENING:
            raise _TooNarrow(2, None)
        if white_taps < _MOST_WHITE_TAPS and found > 0.1 * white_taps:
            white_taps += 1
        else:
            fitted_spec = replace(fitted_spec, band=(fitted_spec.band[0] / 2, spec.band[1]))
            white_taps = min(white_taps, _MOST_WHITE_TAPS - 2)
    p = found.parameters
    return replace(found, parameters=replace(p, start_factor=start_factor(p.accumulators)))


def _fit_with(spec: Spec, search: Search) -> Design[Parameters] | float:
    """The cheapest design; or, where none is Gaussian, the share of the variance that could be white."""
    best_db = math.inf
    for slack in (0.93, 0.7, 0.4):
        filters = search.candidates(slack * min(spec.tolerance_db, 3))[:3]
        if filters[0].deviation_db > spec.tolerance_db:
            raise _TooTight(filters[0].deviation_db)
        _check_level(spec, filters[0])
        promising = [f for f in filters if _is_gaussian(round_filter(spec, f, fineness=1024))]
        rounded = [d for f in promising if (d := _round(spec, search, f))]
        within = [d for d in rounded if d.deviation_db <= spec.tolerance_db]
        if good := [d for d in within if _is_gaussian(d.parameters)]:
            return min(good, key=lambda d: _cells(d.parameters))
        if within or not promising:
            return search.floor / filters[0].variance()
        best_db = min([best_db] + [d.deviation_db for d in rounded])
    raise _TooTight(best_db)


def _check_level(spec: Spec, fitted: Filter) -> None:
    scale = gains_in_lsbs(spec, fitted)
    rms = scale * math.sqrt(fitted.variance())
    if spec.psd is not None and (full_scales := rms / 2 ** (spec.width - 1)) >= 1:
        raise SpecError(
            f"--psd {spec.psd:g} puts the RMS {20 * math.log10(full_scales):.1f} dB above full scale: "
            f"up to {spec.psd * (0.24 / full_scales) ** 2:.2g} does not clip"
        )
    cycles = band_grid(spec, 20)
    wanted = 2 * spec.wanted(cycles * spec.rate) / spec.wanted(np.array(spec.band[0]))
    step = math.hypot(np.sum(fitted.gains), *fitted.white_gains)

    def noise_share(more_bits: int) -> float:
        lsbs = scale * 2.0**more_bits
        return float(np.max(rounding_density(cycles, step * lsbs, 32) / (wanted * lsbs**2)))

    most = min(0.25, 10 ** (min(spec.tolerance_db, 3) / 5) - 1)
    short = next(n for n in range(400) if noise_share(n) <= most and rms * 2**n >= _LEAST_RMS_LSBS)
    if short:
        usable = noise_share(0) <= 0.25 and rms >= _LEAST_RMS_LSBS
        raise _TooNarrow(short, DB / 2 * math.log1p(noise_share(0)) if usable else None)


def _round(spec: Spec, search: Search, fitted: Filter) -> Design[Parameters] | None:
    """The coarsest rounding that meets the tolerance and is Gaussian; failing that, the most accurate."""
    scale = gains_in_lsbs(spec, fitted)
    band, slack = band_grid(spec, 20), spec.tolerance_db - 0.9 * fitted.deviation_db
    fineness = max(8, 0.3 / spec.tolerance_db)
    tried: list[Design[Parameters]] = []
    while len(tried) < 5 and fineness < 2**16:
        p = round_filter(spec, fitted, fineness)
        if max((a.width for a in p.accumulators), default=0) >= MOST_REGISTER_BITS:
            break
        fineness *= math.sqrt(2)
        if doubt_db(p, band).mean() > slack:
            continue
        refined = search.refine(fitted, partial(_relative_noise, p, scale))
        design = _predict(spec, trim_tables(spec, refill_tables(spec, p, refined)))
        if design.deviation_db <= spec.tolerance_db and _is_gaussian(design.parameters):
            return design
        tried.append(design)
        excess = (design.deviation_db - fitted.deviation_db) / slack / 1.5
        fineness *= 2 if design.deviation_db <= spec.tolerance_db else min(3, max(1, excess))
    return min(tried, key=lambda design: design.deviation_db, default=None)


def _relative_noise(p: Parameters, scale: float, cycles: np.ndarray) -> np.ndarray:
    return p.noise_density(cycles) / (2 * scale**2)


def _predict(spec: Spec, p: Parameters) -> Design[Parameters]:
    """A design that misses its level counts as infinitely far off."""
    cycles = band_grid(spec)
    error = DB * np.log(p.density(cycles) / spec.rate / spec.wanted(cycles * spec.rate))
    doubt, rms = doubt_db(p, cycles), p.rms()
    h = 10 ** ((error.max() + error.min()) / 20)
    off_db = 2 * DB * math.log(rms) - spec.level_db if spec.psd is None else DB * math.log(h / spec.psd)
    deviation_db = (np.max(error + doubt) - np.min(error - doubt)) / 2
    if abs(off_db) > level_limit_db(spec):
        deviation_db = math.inf
    return Design(spec, p, float(deviation_db), float(h), rms, gaussian_clip_rate(rms))


def _is_gaussian(p: Parameters) -> bool:
    """A draw's part in one sample, lag by lag, is a term of an independent sum."""
    lags, sources = 256, p.sources()
    leaks = np.array([2.0**-a.leak_shift for a in p.accumulators])
    decays = np.ones((lags, len(leaks)))
    for lag in range(2, lags):
        decays[lag] = decays[lag - 1] - leaks * decays[lag - 2]
    paths = np.hstack([decays, np.eye(lags)[:, [tap.delay for tap in p.taps]]]) * p.weights()
    terms = np.vstack([paths[:, sources == s] @ p.half_tables()[sources == s] for s in np.unique(sources)])
    cycles, weights = p.quadrature()
    variance = weights @ p.signal_density(cycles)
    distance, kurtosis = tables.distance_from_gaussian(terms, variance)
    of_whole_numbers = 0.5 / math.sqrt(2 * math.pi * variance)  # no integer output comes closer
    return distance <= max(_MOST_DISTANCE, 1.3 * of_whole_numbers) and abs(kurtosis) <= _MOST_KURTOSIS


def _cells(p: Parameters) -> int:
    """An estimate in iCE40 logic cells: a bit of a table or of an adder is one."""
    cells = 0
    for term in p.terms:
        table_bits = max(term.table).bit_length() + 1
        cells += table_bits + getattr(term, "width", table_bits) + min(0, term.exponent) + 3
    return cells + sum(2 * a.width - a.leak_shift + 2 for a in p.accumulators)


def _refusal(spec: Spec, failure: _TooNarrow | _TooTight) -> str:
    """Loosen the spec until it fits, so that the advice is known to work."""
    if isinstance(failure, _TooTight):
        cause = f"--tolerance {spec.tolerance_db:g} is out of reach for this slope and band"
    else:
        cause = f"--width {spec.width} is too small for a tolerance of {spec.tolerance_db:g} dB at this level"
    nearest = spec
    for _ in range(8):
        if isinstance(failure, _TooNarrow) and nearest.width + failure.bits_short <= 32:
            nearest = replace(nearest, width=nearest.width + failure.bits_short)
        elif isinstance(failure, _TooNarrow) and nearest.width < 32:
            nearest = replace(nearest, width=32)
        elif isinstance(failure, _TooNarrow) and failure.tolerance_db is None:
            gain = 2.0**failure.bits_short
            if nearest.psd is not None:
                nearest = replace(nearest, psd=float(f"{1.1 * nearest.psd * gain**2:.2g}"))
            elif (level := math.ceil(nearest.level_db + 20 * math.log10(gain))) <= -12:
                nearest = replace(nearest, level=float(level))
            else:
                low = float(f"{min(nearest.band[0] * gain**2, nearest.band[1] / 2):.2g}")
                nearest = replace(nearest, band=(low, nearest.band[1]))
        else:
            best = failure.best_db if isinstance(failure, _TooTight) else failure.tolerance_db or 0
            looser = _MARGIN * max(best if math.isfinite(best) else 0, nearest.tolerance_db)
            nearest = replace(nearest, tolerance=float(f"{looser:.2g}"))
        try:
            _fit(nearest)
        except (_TooNarrow, _TooTight) as again:
            failure = again
            continue
        except SpecError:
            break
        changed = [
            f
            for f in ("width", "tolerance", "level", "psd", "band")
            if getattr(nearest, f) != getattr(spec, f)
        ]
        flags = [f"--{f} " + " ".join(f"{v:g}" for v in np.atleast_1d(getattr(nearest, f))) for f in changed]
        return f"{cause}: the nearest that works is {' '.join(flags)}"
    return f"{cause}: narrow the --band, or use --generator gaussian"
