"""The search for the nearest spec that a generator can meet, which a refusal then offers.

A generator's fit raises a `Miss`, which holds a spec that is a step nearer. `fit_or_refuse` follows those
steps until one fits, so the advice is known to work.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from flickergen.design.design import Design, P
from flickergen.design.errors import SpecError, UnreachableSpec, advise, arg
from flickergen.design.spec import Spec
from flickergen.design.units import rounded_up

MOST_WIDTH = 32
_LOUDEST_ADVICE_DB = -12  # a Gaussian that is louder clips more than one sample in 15,000
_DB_PER_BIT = 20 * math.log10(2)
_ADVISED_FLAGS = ("octaves", "taps", "width", "tolerance", "level", "psd", "band", "tails")


class Miss(Exception):
    """Why a spec cannot be met, in a user's words, and a spec that is nearer to what can."""

    def __init__(self, cause: str, nearer: Spec) -> None:
        self.cause, self.nearer = cause, nearer


def fit_or_refuse(
    spec: Spec,
    fit: Callable[[Spec], Design[P]],
    otherwise: str = f"narrow the {advise(band=...)}, or use {advise(generator='gaussian')}",
    steps: int = 8,
) -> Design[P]:
    """`fit(spec)`, or UnreachableSpec with the first miss's cause and the flags to change.

    `otherwise` is the advice where that many `steps` lead to nothing that fits.
    """
    try:
        return fit(spec)
    except Miss as miss:
        found = nearest(miss.nearer, fit, steps)
        advice = f"the nearest that works is {_changed_flags(spec, found.spec)}" if found else otherwise
        raise UnreachableSpec(f"{miss.cause}: {advice}") from None


def nearest(spec: Spec, fit: Callable[[Spec], Design[P]], steps: int = 8) -> Design[P] | None:
    """The design of `spec`, or of the first spec that fits as its misses are followed."""
    for _ in range(steps):
        try:
            return fit(spec)
        except Miss as miss:
            if miss.nearer == spec:
                break
            spec = miss.nearer
        except SpecError:
            break
    return None


def too_tight(spec: Spec, tolerance_db: float, cause: str | None = None) -> Miss:
    """The generator cannot follow the target so closely, and `tolerance_db` is the next to try."""
    cause = cause or f"{arg.tolerance(spec.tolerance_db)} is out of reach for this target and band"
    return Miss(cause, replace(spec, tolerance=rounded_up(tolerance_db)))


def too_loud(spec: Spec, rms: float) -> Miss:
    """`spec.psd` gives this RMS, which is a full scale or more."""
    assert spec.psd
    fitting_psd = spec.psd * 10 ** ((_LOUDEST_ADVICE_DB - 1) / 10) / rms**2  # 1 dB is for rounding up
    return Miss(
        f"{arg.psd(*_typed(spec, 'psd'))} puts the RMS about {20 * math.log10(rms):.0f} dB above full scale",
        replace(spec, psd=rounded_up(fitting_psd)),
    )


def too_narrow(spec: Spec, bits: int, cause: str | None = None) -> Miss:
    """The output's rounding is `bits` too coarse.

    The bits come from the width, then from the level, and last from the bottom of the band, which holds
    the power that leaves the top of the band so few steps.
    """
    nearer = replace(spec, width=min(MOST_WIDTH, spec.width + bits))
    if gain_db := _DB_PER_BIT * (spec.width + bits - nearer.width):
        if spec.psd is not None:
            nearer = replace(nearer, psd=rounded_up(spec.psd * 10 ** (gain_db / 10)))
        elif spec.level_db < _LOUDEST_ADVICE_DB:
            nearer = replace(nearer, level=float(min(_LOUDEST_ADVICE_DB, math.ceil(spec.level_db + gain_db))))
        else:
            low, high = spec.band
            nearer = replace(nearer, band=(rounded_up(min(low * 10 ** (gain_db / 10), high / 2)), high))
    aim = "this preset" if spec.preset else arg.tolerance(spec.tolerance_db)
    return Miss(cause or f"{arg.width(spec.width)} is too small for {aim} at this level", nearer)


def _changed_flags(asked: Spec, found: Spec) -> str:
    changed = (flag for flag in _ADVISED_FLAGS if getattr(found, flag) != getattr(asked, flag))
    return advise(**{flag: _typed(found, flag) for flag in changed})


def _typed(spec: Spec, flag: str) -> tuple[str, ...]:
    """A field as the user would type it. A Spec's psd is in full scales, and the flag's in their units."""
    scale = (spec.full_scale or 1) ** 2 if flag == "psd" else 1
    return tuple(f"{number * scale:g}" for number in np.atleast_1d(getattr(spec, flag)))
