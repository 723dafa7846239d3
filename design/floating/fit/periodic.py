"""The level of periodic noise, and the phases that give channel 0 its crest factor."""

import math
from dataclasses import replace

import numpy as np

from flickergen.design.design import Design
from flickergen.design.errors import SpecError, arg, warn
from flickergen.design.floating.fit import common
from flickergen.design.floating.packing import packed
from flickergen.design.floating.periodic import Parameters, StoredPhases, warn_of_missed_crest
from flickergen.design.floating.phases import crest_db, find_phases, waveform
from flickergen.design.numerics.integration import integral
from flickergen.design.spec import Spec
from flickergen.design.units import DB, engineering, significant

_NOTICEABLE_DB = 0.2


def fit(spec: Spec) -> Design[Parameters]:
    assert spec.period
    common.check_spec(spec)
    parameters = Parameters(spec.target, spec.rate, spec.compensate_droop, spec.period, 1.0)
    powers = 2 * (parameters.magnitudes() / spec.period) ** 2
    powers[-1] /= 2 - spec.period % 2  # the bin at half the rate is half as wide
    _check_spacing(spec, parameters, powers)
    unit_rms = math.sqrt(powers.sum())
    gain = common.gain_for_level(spec, 1.0, unit_rms)
    parameters = replace(parameters, factor=spec.psd or gain**2)
    if spec.crest:
        parameters = replace(parameters, search=_search(spec, spec.crest, parameters))
    return Design(spec, parameters, 0.0, parameters.factor, gain * unit_rms)


def _check_spacing(spec: Spec, parameters: Parameters, powers: np.ndarray) -> None:
    """A short period leaves out what lies below its first sine, or between two."""
    spacing_hz, (low, high) = spec.rate / parameters.period, spec.band
    sines = f"{arg.period(parameters.period)} has a sine every {engineering(spacing_hz, 'Hz', 3)}"
    if math.ceil(low / spacing_hz) * spacing_hz > high or not powers.any():
        raise SpecError(
            f"{sines}, and none from {significant(low)} to {significant(high)} Hz: give a longer one"
        )
    low = max(low, spec.target.low_cut.hz if spec.target.low_cut else 0)
    if spacing_hz > low * (1 + 1e-9):
        warn(f"{sines}, and nothing below that, though the band starts at {engineering(low, 'Hz', 3)}")
    elif spec.target.support:
        knots = spec.target.knots_hz / spec.rate
        whole = integral(parameters.density, knots[0], min(knots[-1], 0.5), knots)
        if abs(error_db := DB * math.log(powers.sum() / whole)) > _NOTICEABLE_DB:
            warn(f"{sines}, too few for the table's detail: they miss its power by {error_db:+.2f} dB")


def _search(spec: Spec, crest: float, parameters: Parameters) -> StoredPhases:
    magnitudes = parameters.magnitudes()
    phases = find_phases(magnitudes, parameters.period, crest, spec.seed, channel=0)
    reached_db = crest_db(waveform(magnitudes, phases, parameters.period))
    warn_of_missed_crest(crest, reached_db, channel=0)
    return StoredPhases(spec.seed, packed(phases), reached_db)
