"""Choosing a design in the cascade form, for a power law or a preset."""

import math
from functools import partial

import numpy as np

from flickergen.design import accept
from flickergen.design.cascade.fit.gains import exact_gains, round_gains
from flickergen.design.cascade.fit.presets import preset_sections
from flickergen.design.cascade.fit.quantising import Chain, cheapest, power, source_rms, unit_psd
from flickergen.design.cascade.fit.search import Aim, PoleSearch
from flickergen.design.cascade.parameters import Parameters
from flickergen.design.design import Design, band_grid
from flickergen.design.errors import arg
from flickergen.design.nearest import MOST_WIDTH, fit_or_refuse, too_loud, too_narrow, too_tight
from flickergen.design.numerics.rounding import difference_gain, quadrature
from flickergen.design.spec import Spec
from flickergen.design.units import decibels

_FINEST_DB, _LOOSEST_DB = 0.0005, 3.0
_PRESET_NOISE = 2e-4  # the share of the density that the rounding of a preset's terms may have: 0.001 dB
# The share of the tolerance that the gains may use, try by try. The rest is for the noise of rounding.
_SHARES_FOR_GAINS = (0.96, 0.8, 0.5)
_SHARE_FOR_POLES = 0.95  # of that again, before the gains are rounded
# Advice is this much looser than the tolerance that failed, and than the best deviation that was seen.
_OVER_FAILED, _OVER_BEST = 1.4, 1.25


def fit(spec: Spec) -> Design[Parameters]:
    spec.plain_law(0, 2)
    return fit_or_refuse(spec, partial(_fit_preset, name=spec.preset) if spec.preset else _fit_law)


def _fit_law(spec: Spec) -> Design[Parameters]:
    if spec.tolerance_db < _FINEST_DB:
        raise too_tight(spec, 0.99 * _FINEST_DB)  # which rounds up to the finest
    tolerance_db = min(spec.tolerance_db, _LOOSEST_DB)
    # Before any search: the law itself, levelling off a little below the band.
    cycles, weights = quadrature(spec.band_cycles[0] / 3)
    shape = spec.wanted(np.maximum(cycles, spec.band_cycles[0] / 3) * spec.rate) * spec.rate
    h = spec.psd or 10 ** (spec.level_db / 10) / (weights @ shape)
    if (rms := math.sqrt(h * weights @ shape)) >= 2:  # the search may find a quieter filter than this guess
        raise too_loud(spec, rms)
    step = math.sqrt(h * weights @ (shape * difference_gain(cycles)))
    band = band_grid(spec, 10)
    floor = accept.check_width(spec, rms, band, h * spec.wanted(band * spec.rate) * spec.rate, step=step)

    search = PoleSearch(Aim(spec, tolerance_db, h))
    for share in _SHARES_FOR_GAINS:
        chains: list[Chain] = []
        for pole_set in search.pole_sets(_SHARE_FOR_POLES * share * tolerance_db):
            exact = exact_gains(pole_set)
            aim = Aim(spec, tolerance_db, unit_psd(spec, exact) * source_rms(spec, exact) ** 2)
            chains += round_gains(aim, pole_set, share * tolerance_db)
        chains = _below_full_scale(spec, chains)
        if design := cheapest(spec, chains, lambda d: d.deviation_db <= tolerance_db):
            return design
        if search.best_db > share * tolerance_db:
            break
    if floor > accept.most_rounding_share(spec) / 8 and spec.width < MOST_WIDTH:
        raise too_narrow(spec, 1)
    raise too_tight(spec, max(_OVER_FAILED * spec.tolerance_db, _OVER_BEST * search.best_db))


def _fit_preset(spec: Spec, name: str) -> Design[Parameters]:
    chains = _below_full_scale(spec, [preset_sections(name)])
    unit = Parameters(spec.width, ((1,),), chains[0], 0, 0, (), (), ())
    variance, band = source_rms(spec, chains[0]) ** 2, band_grid(spec, 10)
    rms = math.sqrt(variance * power(chains[0]))
    density, step = variance * unit.signal_density(band), math.sqrt(variance)
    accept.check_width(spec, rms, band, density, step=step, most_share=accept.MOST_ROUNDING_SHARE)
    cycles = np.geomspace(1e-8, 0.5, 50)

    def keeps_shape(design: Design[Parameters]) -> bool:
        p = design.parameters
        return bool(np.all(p.term_noise(cycles) <= _PRESET_NOISE * p.signal_density(cycles)))

    if not (design := cheapest(spec, chains, keeps_shape)):
        raise too_narrow(spec, 1)
    if spec.tolerance is not None and design.deviation_db > spec.tolerance:
        raise too_tight(
            spec,
            design.deviation_db,
            f"{arg.preset(name)} deviates by ±{decibels(design.deviation_db)} dB over this band, more than "
            f"{arg.tolerance(spec.tolerance)}",
        )
    return design


def _below_full_scale(spec: Spec, chains: list[Chain]) -> list[Chain]:
    levels = [source_rms(spec, chain) * math.sqrt(power(chain)) for chain in chains]
    accept.check_full_scale(spec, min(levels, default=0))
    return [chain for chain, rms in zip(chains, levels, strict=True) if rms < 1]
