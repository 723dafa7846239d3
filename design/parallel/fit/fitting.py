"""Choosing a design in the parallel form.

For a plain falling power law, search.py finds a few small filters in floating point, and quantising.py rounds
each of them. The design with the fewest logic cells wins, among those that meet the tolerance and are close
to Gaussian. Every other target goes to shaped/.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from flickergen.design import accept, nearest
from flickergen.design.design import Design, band_grid
from flickergen.design.fit import peaks
from flickergen.design.fit.sharpness import sharp_edge
from flickergen.design.parallel.fit.covariance import start_factor
from flickergen.design.parallel.fit.estimates import assess, cells, is_gaussian, uncertainty_db
from flickergen.design.parallel.fit.quantising import gains_in_lsbs, refill_tables, round_filter, trim_tables
from flickergen.design.parallel.fit.search import PowerLawFilter, PowerLawSearch
from flickergen.design.parallel.fit.shaped import fitting as shaped
from flickergen.design.parallel.fit.tails import fit_tails
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.spec import MOST_REGISTER_BITS, Spec

_MOST_WHITE_TAPS = 6
_MOST_WIDENING = 256  # of the band, downwards
_LEAST_TOLERANCE_DB = 0.0005
_ADVICE_MARGIN = 1.3  # by which a refusal's tolerance is looser than the best that was seen
# The shares of the tolerance that the filter may take, in the order tried. Rounding has the rest.
_FILTER_SHARES = (0.93, 0.7, 0.4)


class _NotGaussian(Exception):
    """Too few draws share in a sample. `white_share` of the variance could come from white taps."""

    def __init__(self, white_share: float) -> None:
        self.white_share = white_share


def fit(spec: Spec) -> Design[Parameters]:
    fit_spectrum = _fit if spec.target.is_falling_law else shaped.fit
    unlimited = partial(fit_tails, fit_spectrum=fit_spectrum)
    whole_fit = partial(peaks.fit_crest, fit_unlimited=unlimited, assess=assess)
    # Whether tails or a limiter succeed depends on which design they start from.
    quick_fit = whole_fit if spec.tails or spec.crest else partial(shaped.fit, any_will_do=True)
    design = nearest.fit_or_refuse(spec, whole_fit, quick_fit=quick_fit if sharp_edge(spec) else None)
    if design.parameters.thresholds is None:  # weighted draws are held to more than this
        accept.warn_unless_gaussian(*design.parameters.distributions())
    if spec.crest is not None:
        peaks.warn_of_limiting(design)
    return design


def _fit(spec: Spec) -> Design[Parameters]:
    """A short impulse response leaves too few draws in a sample for a Gaussian.

    White taps add draws. Where the law has too little white in it for that, a wider band does.
    """
    if spec.tolerance_db < _LEAST_TOLERANCE_DB:
        raise nearest.too_tight(spec, _LEAST_TOLERANCE_DB)
    (low, high), white_taps = spec.band, 0
    while low >= spec.band[0] / (2 * _MOST_WIDENING):
        try:
            found = _fit_with(spec, PowerLawSearch(replace(spec, band=(low, high)), white_taps))
        except _NotGaussian as failure:
            # Each white tap should bring a tenth of the variance, or it is not worth its cells.
            if white_taps < _MOST_WHITE_TAPS and failure.white_share > 0.1 * white_taps:
                white_taps += 1
            else:
                low, white_taps = low / 2, min(white_taps, _MOST_WHITE_TAPS - 2)
        else:
            p = found.parameters
            return replace(found, parameters=replace(p, start_factor=start_factor(p.accumulators)))
    raise peaks.tails_too_far(spec) if spec.tails else nearest.too_narrow(spec, 2)


def _fit_with(spec: Spec, search: PowerLawSearch) -> Design[Parameters]:
    """The cheapest design from this search."""
    best_db = math.inf
    for share in _FILTER_SHARES:
        filters = search.candidates(share * min(spec.tolerance_db, 3))[:3]
        if filters[0].deviation_db > spec.tolerance_db:
            raise nearest.too_tight(spec, _ADVICE_MARGIN * filters[0].deviation_db)
        _check_level(spec, filters[0])
        promising = [f for f in filters if is_gaussian(round_filter(spec, f, fineness=1024), spec.tails)]
        rounded = [d for f in promising if (d := _round(spec, search, f))]
        within = [d for d in rounded if d.deviation_db <= spec.tolerance_db]
        if good := [d for d in within if is_gaussian(d.parameters, spec.tails)]:
            return min(good, key=lambda d: cells(d.parameters))
        if within or not promising:
            raise _NotGaussian(search.floor / filters[0].variance())
        best_db = min([best_db] + [d.deviation_db for d in rounded])
    raise nearest.too_tight(spec, _ADVICE_MARGIN * (best_db if best_db < math.inf else spec.tolerance_db))


def _check_level(spec: Spec, fitted: PowerLawFilter) -> None:
    """Refuse a level above full scale, or one so low that the output's rounding takes the tolerance."""
    scale, cycles = gains_in_lsbs(spec, fitted) / 2 ** (spec.width - 1), band_grid(spec, 20)
    rms = scale * math.sqrt(fitted.variance())
    density = 2 * scale**2 * spec.wanted(cycles * spec.rate) / spec.wanted(np.array(spec.band[0]))
    step = scale * math.hypot(np.sum(fitted.gains), *fitted.white_gains)
    accept.check_full_scale(spec, rms)
    accept.check_width(spec, rms, cycles, density, step=step)


def _round(spec: Spec, search: PowerLawSearch, fitted: PowerLawFilter) -> Design[Parameters] | None:
    """The coarsest rounding that meets the tolerance and is Gaussian; failing that, the most accurate.

    The first try has steps about as large as the tolerance allows. Each next one is finer by as much as
    the last one missed. If that made the accumulators finer, the taps may not have needed it.
    """
    scale = gains_in_lsbs(spec, fitted)
    band, slack = band_grid(spec, 20), spec.tolerance_db - 0.9 * fitted.deviation_db

    def trimmed(p: Parameters) -> Design[Parameters]:
        refined = search.refine(fitted, partial(_relative_noise, p, scale))
        design = assess(spec, trim_tables(spec, refill_tables(spec, p, refined)))
        return design if accept.has_level(design) else replace(design, deviation_db=math.inf)

    def is_good(design: Design[Parameters]) -> bool:
        return design.deviation_db <= spec.tolerance_db and is_gaussian(design.parameters, spec.tails)

    fineness = max(8, 0.3 / spec.tolerance_db)
    tried: list[Design[Parameters]] = []
    while len(tried) < 6 and fineness < 2**16:
        p = round_filter(spec, fitted, fineness)
        if max((a.width for a in p.accumulators), default=0) >= MOST_REGISTER_BITS:
            break
        if uncertainty_db(p, band).mean() <= slack:
            if is_good(design := trimmed(p)):
                other = trimmed(round_filter(spec, fitted, fineness, tap_steps=4)) if tried else design
                return other if is_good(other) else design
            tried.append(design)
            excess = (design.deviation_db - fitted.deviation_db) / slack / 1.5
            fineness *= 2 if design.deviation_db <= spec.tolerance_db else min(3, max(1, excess))
        fineness *= math.sqrt(2)
    return min(tried, key=lambda design: design.deviation_db, default=None)


def _relative_noise(p: Parameters, scale: float, cycles: np.ndarray) -> np.ndarray:
    return p.noise_density(cycles) / (2 * scale**2)
