"""Choosing a design with lanes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from flickergen.design import accept, nearest, progress
from flickergen.design.design import Design, band_grid
from flickergen.design.errors import SpecError, advise, arg
from flickergen.design.fit import peaks
from flickergen.design.fit.sharpness import sharp_edge
from flickergen.design.lanes.fit.quantising import LOOSEST_DB, blank_core, uncertainty_db, with_gains
from flickergen.design.lanes.fit.search import LaneFilter, LaneSearch, inside_grid, outside_grid
from flickergen.design.lanes.parameters import Parameters
from flickergen.design.numerics import stationary, tables
from flickergen.design.parallel import parameters as one_lane
from flickergen.design.parallel.fit.covariance import start_factor
from flickergen.design.parallel.fit.estimates import can_have_tails
from flickergen.design.spec import MOST_REGISTER_BITS, Spec

_LEAST_SHIFT = 2  # an accumulator with a smaller one overshoots
_MOST_SPAN = 512  # samples that the taps may reach back
_HEADROOM_BITS = 20  # of the total over the sample, for a slow accumulator that meets the worst draws
_FILTER_SHARES = (0.82, 0.5)  # of the tolerance, in the order tried. Rounding has the rest.
_FINENESS_DB = 0.6  # the first fineness tried is this over the tolerance
_STEEPEST = 2.1
_SHARP_DB_PER_OCTAVE = 12  # a table that is steeper takes many taps, and a long search
_HOPELESS_DB = 6  # the search never aims wider than 3 dB, so no tolerance helps a filter that is this far off
_LEAST_RISE = 2  # in power, for a difference to be taken
_MOST_WHITE_TAPS, _MOST_WHITE_TAPS_FOR_TAILS = 4, 6
_MOST_WIDENING = 64  # of the band, downwards
_LEAST_TOLERANCE_DB = 0.001
_ADVICE_MARGIN = 1.3  # by which a refusal's tolerance is looser than the best that was seen


def fit(spec: Spec) -> Design[Parameters]:
    if spec.target.has_cuts:
        raise SpecError(
            f"{arg.lanes} has no resonators, which {arg.low_cut} and {arg.high_cut} need: leave "
            f"{advise(lanes=None)} out"
        )
    whole_fit = partial(peaks.fit_crest, fit_unlimited=_fit, assess=_assess)
    is_sharp = sharp_edge(spec, _SHARP_DB_PER_OCTAVE)
    design = nearest.fit_or_refuse(spec, whole_fit, steps=4, quick_fit=whole_fit if is_sharp else None)
    if spec.crest is not None:
        peaks.warn_of_limiting(design)
    return design


def _fit(spec: Spec) -> Design[Parameters]:
    if spec.tolerance_db < _LEAST_TOLERANCE_DB:
        raise _too_tight(spec, _LEAST_TOLERANCE_DB / _ADVICE_MARGIN)
    peaks.check_room_for_tails(spec)
    best_db = math.inf
    for share in _FILTER_SHARES:
        goal_db = share * min(spec.tolerance_db, 3)
        search, fitted = _gaussian_filter(spec, goal_db)
        for design in _roundings(spec, search, fitted, goal_db):
            p = design.parameters
            worst_db = max(design.deviation_db, p.lane_deviation_db())
            stays_low = accept.over_ceiling_db(design, outside_grid(spec, p.layout)) <= 0
            if worst_db <= spec.tolerance_db and stays_low and _is_gaussian(spec, p):
                return replace(design, parameters=replace(p, start_factor=_start_factor(p)))
            best_db = min(best_db, worst_db)
    if spec.tails and best_db <= spec.tolerance_db:
        raise peaks.tails_too_far(spec)
    raise _too_tight(spec, max(spec.tolerance_db, best_db if best_db < math.inf else 0))


def _start_factor(p: Parameters) -> stationary.Factor:
    """That of accumulators with one lane, whose equally likely entries are as large as a block's sums."""
    inputs = p.half_tables() * np.sqrt(p.lanes * len(tables.LEVELS) * p.chances())
    return start_factor(
        tuple(
            one_lane.Accumulator(a.leak_shift, tables.table_of(half), a.exponent, p.accumulator_bits(a))
            for a, half in zip(p.accumulators, inputs, strict=False)
        )
    )


def _too_tight(spec: Spec, best_db: float) -> nearest.Miss:
    cause = f"{arg.lanes(spec.lanes)} cannot follow this target and band within ±{spec.tolerance_db:g} dB"
    # An image of a term steeper than 1/f² is about as strong as the term itself is there.
    below, above = spec.target.density(spec.rate / (spec.lanes or 1) * np.array([0.25, 0.5]))
    if below > 2**_STEEPEST * above:
        cause += ", since it is steeper than 1/f² at half the clock"
    if best_db > max(_HOPELESS_DB, spec.tolerance_db):
        return nearest.Miss(cause, spec)
    return nearest.too_tight(spec, _ADVICE_MARGIN * best_db, cause)


def _gaussian_filter(spec: Spec, goal_db: float) -> tuple[LaneSearch, LaneFilter]:
    """A short impulse response leaves too few draws in a sample for a Gaussian.

    White taps add draws. Where the target has too little white in it for that, a wider band makes the
    response of a falling slope longer, and an all-pass filter that of any other.
    """
    (low, high), white_taps, dispersed = spec.band, 0, False
    at_edge, above_edge = spec.wanted(spec.held_hz[0] * np.array([1, 1.1]))
    wanted = spec.wanted(band_grid(spec, 20) * spec.rate)
    falls = np.argmin(wanted) > np.argmax(wanted) and wanted[-1] < _LEAST_RISE * wanted.min()
    # A band that starts far below its peak would need terms that cancel. A difference spares them.
    differenced = bool(at_edge < above_edge and _LEAST_RISE * at_edge < wanted.max())
    most_white_taps = _MOST_WHITE_TAPS_FOR_TAILS if spec.tails else _MOST_WHITE_TAPS
    while low >= spec.band[0] / _MOST_WIDENING:
        search = LaneSearch(replace(spec, band=(low, high)), differenced, white_taps, dispersed)
        fitted = _filter(spec, search, goal_db)
        _check_level(spec, fitted)
        if _can_be_gaussian(spec, _finely_rounded(spec, fitted)):
            return search, fitted
        # Each white tap should bring a tenth of the variance, or it is not worth its cells.
        white_share = search.floor * (1 + differenced) / fitted.variance()
        if white_taps < most_white_taps and white_share > 0.1 * white_taps:
            white_taps += 1
        elif not dispersed and (spec.target.table or not falls):
            dispersed, white_taps = True, 0
        else:
            low = low / 2
    if spec.tails:
        raise peaks.tails_too_far(spec)
    raise SpecError(
        f"{arg.lanes(spec.lanes)} cannot make this target Gaussian, since too few draws share in each "
        f"sample: leave {advise(lanes=None)} out"
    )


def _filter(spec: Spec, search: LaneSearch, goal_db: float) -> LaneFilter:
    """The cheapest with the fastest poles that do. Slower ones leave fainter images, and need longer taps."""
    lanes, best_db = spec.lanes or 1, math.inf
    most_shift = (_MOST_SPAN // lanes).bit_length() - 1
    for least_shift in range(_LEAST_SHIFT, most_shift + 1):
        progress.report(0.9 * least_shift / most_shift)
        # Spreads near the square root of the taps' reach need the fewest single and spread taps together.
        spread = 1 << ((lanes << least_shift).bit_length() - 1) // 2
        found = [search.cheapest(goal_db, least_shift, each) for each in (spread // 2, spread)]
        before_db = best_db
        for fitted in sorted(found, key=lambda f: f.cost):
            lanes_db = _finely_rounded(spec, fitted).lane_deviation_db()
            if fitted.deviation_db <= 1.1 * goal_db and lanes_db <= 0.9 * spec.tolerance_db:
                return fitted
            best_db = min(best_db, max(fitted.deviation_db, lanes_db))
        if best_db > 0.8 * before_db and min(f.deviation_db for f in found) > 1.1 * goal_db:
            break
    raise _too_tight(spec, max(spec.tolerance_db, best_db))


def _scale(spec: Spec, fitted: LaneFilter) -> float:
    """The factor that takes a filter's gains to output LSBs."""
    if spec.psd is not None:
        return math.sqrt(spec.psd * spec.rate / 2) * 2 ** (spec.width - 1)
    return 10 ** (spec.level_db / 20) * 2 ** (spec.width - 1) / math.sqrt(fitted.variance())


def _finely_rounded(spec: Spec, fitted: LaneFilter) -> Parameters:
    scale, fineness = 2**20 / math.sqrt(fitted.variance()), 4096
    return with_gains(blank_core(spec, fitted, scale, fineness), fitted, scale, fineness)


def _check_level(spec: Spec, fitted: LaneFilter) -> None:
    """Refuse a level above full scale, or one so low that the output's rounding takes the tolerance."""
    scale, cycles = _scale(spec, fitted) / 2 ** (spec.width - 1), band_grid(spec, 20)
    rms = scale * math.sqrt(fitted.variance())
    accept.check_full_scale(spec, rms)
    peaks.check_room_for_tails(spec, rms)
    accept.check_width(spec, rms, cycles, 2 * scale**2 * spec.wanted(cycles * spec.rate))


def _roundings(
    spec: Spec, search: LaneSearch, fitted: LaneFilter, goal_db: float
) -> Iterator[Design[Parameters]]:
    """Ever finer ones, of those that hit the level."""
    for fineness in _FINENESS_DB / min(spec.tolerance_db, LOOSEST_DB) * 1.2 ** np.arange(20):
        scale = _scale(spec, fitted)
        p = with_gains(blank_core(spec, fitted, scale, fineness), fitted, scale, fineness)
        if (
            max([spec.width + p.guard_bits + _HEADROOM_BITS, *map(p.accumulator_bits, p.accumulators)])
            > MOST_REGISTER_BITS
        ):
            return
        refined = search.refine(fitted, goal_db, partial(_relative_noise, p, scale))
        scale = _scale(spec, refined)
        for _ in range(4):
            design = _assess(spec, with_gains(p, refined, scale, fineness))
            if accept.has_level(design):
                yield design
                break
            scale *= 10 ** (-accept.level_error_db(design) / 20)


def _relative_noise(p: Parameters, scale: float, cycles: np.ndarray) -> np.ndarray:
    return p.noise_density(cycles) / (2 * scale**2)


def _assess(spec: Spec, p: Parameters) -> Design[Parameters]:
    cycles = inside_grid(spec, p.layout, 100, 24)
    return accept.assess(spec, p, p.rms(), cycles, uncertainty_db(p, cycles), about_centre=True)


def _can_be_gaussian(spec: Spec, finely_rounded: Parameters) -> bool:
    """With a margin for the coarser rounding that is to come."""
    return all(
        accept.is_gaussian(d.terms, d.variance, chances=d.chances, margin=0.9)
        and (spec.tails is None or can_have_tails(d, spec.tails))
        for d in finely_rounded.distributions()
    )


def _is_gaussian(spec: Spec, p: Parameters) -> bool:
    """In the lanes that differ the most."""
    return all(
        accept.is_gaussian(d.terms, d.variance, chances=d.chances)
        and (spec.tails is None or accept.tails_error(d, spec.tails) <= peaks.MOST_TAILS_ERROR)
        for d in p.distributions()
    )
