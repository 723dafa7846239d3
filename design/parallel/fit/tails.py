"""`--tails` in the parallel form, as a last step after a fit of the spectrum.

Every table is filled again with its own gain times the levels of weighted.py. The filter stays as it was, so
the spectrum does too.
"""

from dataclasses import replace

import numpy as np

from flickergen.design import accept
from flickergen.design.design import Design
from flickergen.design.fit.peaks import (
    MOST_TAILS_ERROR,
    TOLERANCE_SHARES,
    Fit,
    check_room_for_tails,
    fit_as,
    tails_too_far,
)
from flickergen.design.numerics import tables
from flickergen.design.parallel import weighted
from flickergen.design.parallel.fit.coordinate_descent import with_tables
from flickergen.design.parallel.fit.covariance import start_factor
from flickergen.design.parallel.fit.estimates import assess
from flickergen.design.parallel.fit.quantising import twice_offset
from flickergen.design.parallel.parameters import Parameters
from flickergen.design.spec import MOST_REGISTER_BITS, Spec

_MOST_EXTRA_BITS = 10


def fit_tails(spec: Spec, fit_spectrum: Fit[Parameters]) -> Design[Parameters]:
    """`fit_spectrum` knows nothing of tails, but for giving `spec.tails` to `estimates.is_gaussian`."""
    if (sigma := spec.tails) is None:
        return fit_spectrum(spec)
    check_room_for_tails(spec)
    for share in TOLERANCE_SHARES:
        plain = fit_as(spec, fit_spectrum, tolerance=share * spec.tolerance_db)
        check_room_for_tails(spec, plain.parameters.rms())
        for extra_bits in range(_MOST_EXTRA_BITS + 1):
            p = _weighted(spec, plain.parameters, extra_bits)
            widths = [a.width for a in p.accumulators] + [r.position_width for r in p.all_resonators]
            if max(p.sum_bits, *widths, 0) > MOST_REGISTER_BITS:
                break
            if not accept.has_level(design := assess(spec, p)):
                continue
            is_within = design.deviation_db <= spec.tolerance_db and accept.over_ceiling_db(design) <= 0
            if is_within and accept.tails_error(p.distributions()[0], sigma) <= MOST_TAILS_ERROR:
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
