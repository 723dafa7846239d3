"""`--tails` and `--crest` in the parallel form. Each is a last step, after a fit of the spectrum.

For `--tails`, every table is filled again with its own gain times the levels of weighted.py. The filter stays
as it was, so the spectrum does too. For `--crest`, the filter is fitted a little louder, and its sum limited.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flickergen.design import accept
from flickergen.design.design import Design
from flickergen.design.errors import UnreachableSpec, advise, arg, warn
from flickergen.design.nearest import Miss, too_narrow
from flickergen.design.numerics import tables
from flickergen.design.numerics.limiting import Limiter
from flickergen.design.parallel import weighted
from flickergen.design.parallel.fit.coordinate_descent import with_tables
from flickergen.design.parallel.fit.covariance import start_factor
from flickergen.design.parallel.fit.estimates import assess
from flickergen.design.parallel.fit.quantising import twice_offset
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.spec import MOST_REGISTER_BITS, Spec
from flickergen.design.units import DB, decibels, rounded_up, significant

Fit = Callable[[Spec], Design[Parameters]]

_MOST_TAILS_ERROR = 0.08  # of the 10% that is promised. The calculation itself may be 2% off
_MOST_EXTRA_BITS = 10
_TOLERANCE_SHARES = (1, 0.8, 0.5)  # for the fit of the spectrum, in the order tried
_MOST_CREST_ERROR_DB = 0.05
_RAREST_PEAK = 1e-7  # of the samples: a record of a few minutes does not reach a limit that is rarer
_FARTHEST_LIMIT = 6  # in sigma. No record reaches a limit beyond it, whatever the tails


def fit(spec: Spec, fit_spectrum: Fit) -> Design[Parameters]:
    """`fit_spectrum` knows nothing of peaks, but for giving `spec.tails` to `estimates.is_gaussian`."""
    if spec.crest is not None:
        return _fit_crest(spec, spec.crest, fit_spectrum)
    if spec.tails is not None:
        return _fit_tails(spec, spec.tails, fit_spectrum)
    return fit_spectrum(spec)


def tails_too_far(spec: Spec) -> Miss:
    assert spec.tails
    cause = f"{arg.tails(spec.tails)} is out of reach for this target: too few draws share in a sample"
    return Miss(cause, replace(spec, tails=float(max(1, min(10, math.ceil(spec.tails) - 1)))))


def _fit_tails(spec: Spec, sigma: float, fit_spectrum: Fit) -> Design[Parameters]:
    cause = f"{arg.tails(sigma)} needs {20 * math.log10(sigma):.1f} dB of headroom"
    if spec.psd is None:
        _check_headroom(spec, 10 ** (spec.level_db / 20), sigma, cause)
    for share in _TOLERANCE_SHARES:
        plain = _fit_as(spec, fit_spectrum, tolerance=share * spec.tolerance_db)
        _check_headroom(spec, plain.parameters.rms(), sigma, cause)
        # Whole numbers make a staircase of the tail. Half a step must move it by little.
        stair = sigma * 0.5 / (plain.parameters.rms() * 2 ** (spec.width - 1))
        if (short := math.ceil(math.log2(stair / (_MOST_TAILS_ERROR / 3)))) > 0:
            raise too_narrow(
                spec, short, f"{arg.width(spec.width)} is too small for {arg.tails(sigma)} at this level"
            )
        for extra_bits in range(_MOST_EXTRA_BITS + 1):
            p = _weighted(spec, plain.parameters, extra_bits)
            widths = [a.width for a in p.accumulators] + [r.position_width for r in p.all_resonators]
            if max(p.sum_bits, *widths, 0) > MOST_REGISTER_BITS:
                break
            if not accept.has_level(design := assess(spec, p)):
                continue
            is_within = design.deviation_db <= spec.tolerance_db and accept.over_ceiling_db(design) <= 0
            if is_within and accept.tails_error(p.distributions()[0], sigma) <= _MOST_TAILS_ERROR:
                even = p.with_uniform_draws()
                factor = start_factor(even.accumulators, even.all_resonators)
                return replace(design, parameters=replace(p, start_factor=factor))
    raise tails_too_far(spec)


def _weighted(spec: Spec, plain: Parameters, extra_bits: int) -> Parameters:
    """The same filter at the spec's level, with weighted draws and so many more low bits in every table."""
    more_guard = max([0] + [extra_bits - tap.exponent for tap in plain.taps])
    before = np.log2(plain.weights()).astype(int) + plain.guard_bits
    exponents = before - extra_bits + more_guard
    exponents[before == before.min()] = np.minimum(exponents.min(), 0)  # this keeps the lowest bits alive
    each, guard_bits = iter(exponents.tolist()), plain.guard_bits + more_guard
    accumulators = tuple(replace(a, exponent=next(each)) for a in plain.accumulators)
    taps = tuple(replace(tap, exponent=next(each)) for tap in plain.taps)
    resonators = tuple(
        replace(r, exponent=e) for r, e in zip(plain.all_resonators, [*each][::2], strict=True)
    )
    of_terms = exponents[: len(plain.terms)].tolist()
    offset = twice_offset(of_terms + [r.exponent for r in resonators], guard_bits) // 2
    p = Parameters(
        spec.width, accumulators, taps, offset, guard_bits, (), resonators or None, weighted.THRESHOLDS
    )

    gains = plain.half_tables() @ tables.LEVELS / len(tables.LEVELS) * plain.weights() / p.weights()
    wanted = np.outer(gains, weighted.levels(weighted.THRESHOLDS))
    wanted /= 10 ** (accept.level_error_db(assess(spec, p.with_halves_near(wanted))) / 20)
    return with_tables(p, p.with_halves_near(wanted).half_tables())


def _fit_crest(spec: Spec, crest_db: float, fit_spectrum: Fit) -> Design[Parameters]:
    crest, limiter = 10 ** (crest_db / 20), Limiter.for_crest(crest_db)
    cause = f"{arg.crest(crest_db)} needs as much headroom"
    if spec.psd is None:
        _check_headroom(spec, 10 ** (spec.level_db / 20), crest, cause)
    designs: list[Design[Parameters]] = []
    for share in _TOLERANCE_SHARES:
        try:
            designs.append(_limited(spec, share, limiter, fit_spectrum))
        except Miss:
            if not designs:
                raise
            break
        _check_headroom(spec, designs[-1].parameters.rms(), crest, cause)
        # A closer filter helps only where the limiter alone would leave the spectrum within the tolerance.
        if not spec.tolerance_db < designs[-1].deviation_db < (1 + share) * spec.tolerance_db:
            break
    design = min(designs, key=lambda each: each.deviation_db)
    p = design.parameters
    if (
        abs(2 * DB * math.log(p.sample_range[1] / 2 ** (spec.width - 1) / p.rms()) - crest_db)
        > _MOST_CREST_ERROR_DB
    ):
        raise too_narrow(
            spec, 1, f"{arg.width(spec.width)} is too small for {arg.crest(crest_db)} at this level"
        )
    return design


def _limited(spec: Spec, share: float, limiter: Limiter, fit_spectrum: Fit) -> Design[Parameters]:
    louder: dict[str, float | None] = {"tolerance": share * spec.tolerance_db, "crest": None}
    if spec.psd is None:
        louder["level"] = spec.level_db - 2 * DB * math.log(limiter.rms)
    else:
        louder["psd"] = spec.psd / limiter.rms**2
    p = _fit_as(spec, fit_spectrum, **louder).parameters
    if limiter.threshold < _FARTHEST_LIMIT and _share_past(p, limiter.threshold) < limiter.share_limited / 5:
        # The ordinary tables end too soon to reach this limit.
        p = _fit_as(spec, lambda each: fit(each, fit_spectrum), tails=limiter.threshold, **louder).parameters
    return assess(spec, replace(p, limit=round(limiter.threshold * p.rms() * 2 ** (spec.width - 1))))


def warn_of_limiting(design: Design[Parameters]) -> None:
    """For a design with `--crest`: what the limiter does to the spectrum, or that it hardly ever acts."""
    spec, p = design.spec, design.parameters
    if design.deviation_db > spec.tolerance_db:
        warn(
            f"limiting to {arg.crest(spec.crest)} bends the spectrum by ±{decibels(design.deviation_db)} "
            f"dB, more than the tolerance of ±{spec.tolerance_db:g} dB; the predicted spectrum includes that"
        )
    elif (over_db := accept.over_ceiling_db(design)) > 0:
        warn(
            f"limiting to {arg.crest(spec.crest)} fills in the spectrum outside the band, to "
            f"{significant(over_db, 2)} dB above what a core otherwise keeps to there; the predicted "
            "spectrum includes that"
        )
    if _share_past(replace(p, limit=None), p.limiter().threshold) < _RAREST_PEAK:
        warn(
            f"under one sample in ten million reaches {arg.crest(spec.crest)}, so a record's own crest "
            "factor will be lower, at about 13 to 15 dB"
        )


def _share_past(p: Parameters, sigma: float) -> float:
    distribution = p.distributions()[0]
    return float(distribution.exceedance(np.array([sigma * math.sqrt(distribution.variance)]))[0])


def _fit_as(spec: Spec, fit_other: Fit, **changes: float | None) -> Design[Parameters]:
    """The fit of a changed spec. A miss then advises on the spec that was asked for."""
    other = replace(spec, **changes)  # type: ignore[arg-type]
    try:
        return fit_other(other)
    except Miss as miss:
        kept = {name: getattr(spec, name) for name in changes if getattr(miss.nearer, name) == changes[name]}
        raise Miss(miss.cause, replace(miss.nearer, **kept)) from None


def _check_headroom(spec: Spec, rms: float, peak_over_rms: float, cause: str) -> None:
    most_rms = (1 - 2.0 ** (2 - spec.width)) / peak_over_rms * 10 ** (-accept.level_limit_db(spec) / 20)
    if rms > most_rms:
        most_db = math.floor(200 * math.log10(most_rms)) / 10
        advice = f"use {advise(level=most_db)} or lower"
        if spec.psd is not None:
            over_db = rounded_up(2 * DB * math.log(rms / most_rms))
            needed = rounded_up((spec.full_scale or 1) * rms / most_rms)
            advice = f"lower the density by {over_db:g} dB, or give {advise(full_scale=needed)}"
        raise UnreachableSpec(
            f"{cause}, but the RMS is {-20 * math.log10(rms):.1f} dB under full scale: {advice}"
        )
