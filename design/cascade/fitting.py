"""The Barnes-Jarvis filter as published, lead-lag stages in series: its fit and its starting state."""

import math
from dataclasses import replace

import numpy as np

from flickergen.design.cascade.gains import exact_gains, round_gains
from flickergen.design.cascade.parameters import Parameters
from flickergen.design.cascade.presets import preset_sections
from flickergen.design.cascade.quantising import Chain, cheapest, power, source_rms, unit_psd
from flickergen.design.cascade.search import Search, Target
from flickergen.design.design import Design, band_grid
from flickergen.design.errors import UnreachableSpec
from flickergen.design.numerics import stationary
from flickergen.design.numerics.rounding import quadrature, rounding_density
from flickergen.design.spec import Spec
from flickergen.design.units import DB, rounded_up

__all__ = ["Parameters", "fit", "start_state"]

_FINEST_DB, _LOOSEST_DB = 0.0005, 3.0
_LEAST_RMS_LSBS = 2.0
_MOST_FLOOR = 0.25  # of the density, anywhere in the band
_PRESET_NOISE = 2e-4  # likewise, for the rounding of a preset's terms
_UNCLIPPED_DB = -12.5


class _Miss(Exception):
    """Why a spec cannot be met, and a change that brings it nearer."""

    def __init__(self, cause: str, nearer: Spec) -> None:
        self.cause, self.nearer = cause, nearer


def fit(spec: Spec) -> Design[Parameters]:
    spec.plain_law(0, 2)
    try:
        return _fit(spec)
    except _Miss as miss:
        raise UnreachableSpec(f"{miss.cause}: {_advice(spec, miss.nearer)}") from None


def start_state(design: Design[Parameters], channels: range) -> np.ndarray:
    """Of shape (sections, channels)."""
    p = design.parameters
    bounds = np.array(p.state_bounds, object)
    drawn = stationary.draw_states(p.start_factor, design.spec.seed, channels)
    return np.ascontiguousarray(np.clip(drawn, ~bounds, bounds).T, np.int64)


def _fit(spec: Spec) -> Design[Parameters]:
    return _fit_preset(spec, spec.preset) if spec.preset else _fit_law(spec)


def _fit_law(spec: Spec) -> Design[Parameters]:
    if spec.tolerance_db < _FINEST_DB:
        raise _too_tight(spec, 0.99 * _FINEST_DB)
    tolerance_db = min(spec.tolerance_db, _LOOSEST_DB)
    most_floor = min(_MOST_FLOOR, math.expm1(2 * tolerance_db / DB))
    # Before any search: the law itself, levelling off a little below the band.
    cycles, weights = quadrature(spec.band_cycles[0] / 3)
    shape = spec.wanted(np.maximum(cycles, spec.band_cycles[0] / 3) * spec.rate) * spec.rate
    h = spec.psd or 10 ** (spec.level_db / 10) / (weights @ shape)
    if (rms := math.sqrt(h * weights @ shape)) >= 2:
        raise _too_loud(spec, rms)
    step = math.sqrt(h * weights @ (shape * 4 * np.sin(np.pi * cycles) ** 2))
    band = band_grid(spec, 10)
    floor = _check_width(spec, band, h * spec.wanted(band * spec.rate) * spec.rate, rms, step, most_floor)

    search = Search(Target(spec, tolerance_db, h))
    for slack in (0.96, 0.8, 0.5):
        chains: list[Chain] = []
        for layout in search.layouts(0.95 * slack * tolerance_db):
            exact = exact_gains(layout)
            target = Target(spec, tolerance_db, unit_psd(spec, exact) * source_rms(spec, exact) ** 2)
            chains += round_gains(target, layout, slack * tolerance_db)
        if design := cheapest(
            spec, _below_full_scale(spec, chains), lambda d: d.deviation_db <= tolerance_db
        ):
            return design
        if search.best_db > slack * tolerance_db:
            break
    if floor > most_floor / 8 and spec.width < 32:
        raise _too_narrow(spec, 1)
    raise _too_tight(spec, max(1.4 * spec.tolerance_db, 1.25 * search.best_db))


def _fit_preset(spec: Spec, name: str) -> Design[Parameters]:
    chains = _below_full_scale(spec, [preset_sections(name)])
    unit = Parameters(spec.width, ((1,),), chains[0], 0, 0, (), (), ())
    variance, band = source_rms(spec, chains[0]) ** 2, band_grid(spec, 10)
    rms = math.sqrt(variance * power(chains[0]))
    _check_width(spec, band, variance * unit.signal_density(band), rms, math.sqrt(variance), _MOST_FLOOR)
    cycles = np.geomspace(1e-8, 0.5, 50)

    def keeps_shape(design: Design[Parameters]) -> bool:
        p = design.parameters
        return bool(np.all(p.term_noise(cycles) <= _PRESET_NOISE * p.signal_density(cycles)))

    if not (design := cheapest(spec, chains, keeps_shape)):
        raise _too_narrow(spec, 1)
    if spec.tolerance is not None and design.deviation_db > spec.tolerance:
        raise _Miss(
            f"--preset {name} deviates by ±{design.deviation_db:.3g} dB over this band, more than "
            f"--tolerance {spec.tolerance:g}",
            replace(spec, tolerance=rounded_up(design.deviation_db)),
        )
    return design


def _check_width(
    spec: Spec, cycles: np.ndarray, density: np.ndarray, rms: float, step: float, most_floor: float
) -> float:
    """The largest share that the output's rounding has in a density, all given in full scales."""
    for bits in range(spec.width - 1, 500):
        floor = float(np.max(rounding_density(cycles, step * 2.0**bits, 32) / density)) / 4.0**bits
        if floor <= most_floor and rms * 2.0**bits >= _LEAST_RMS_LSBS:
            break
    if bits >= spec.width:
        raise _too_narrow(spec, bits + 1 - spec.width)
    return floor


def _below_full_scale(spec: Spec, chains: list[Chain]) -> list[Chain]:
    levels = [source_rms(spec, chain) * math.sqrt(power(chain)) for chain in chains]
    if min(levels, default=0) >= 1:
        raise _too_loud(spec, min(levels))
    return [chain for chain, rms in zip(chains, levels, strict=True) if rms < 1]


def _too_tight(spec: Spec, tolerance_db: float) -> _Miss:
    return _Miss(
        f"--tolerance {spec.tolerance_db:g} is out of the cascade's reach for this slope and band",
        replace(spec, tolerance=rounded_up(tolerance_db)),
    )


def _too_loud(spec: Spec, rms: float) -> _Miss:
    assert spec.psd
    return _Miss(
        f"--psd {spec.psd:g} puts the RMS about {20 * math.log10(rms):.0f} dB above full scale",
        replace(spec, psd=rounded_up(spec.psd * 10 ** (_UNCLIPPED_DB / 10) / rms**2 / 1.1)),
    )


def _too_narrow(spec: Spec, bits: int) -> _Miss:
    """Take the bits from the width, and what it cannot give from the level."""
    nearer = replace(spec, width=min(32, spec.width + bits))
    if gain_db := 20 * math.log10(2) * (spec.width + bits - nearer.width):
        if spec.psd is None:
            nearer = replace(nearer, level=float(min(-12, math.ceil(spec.level_db + gain_db))))
        else:
            nearer = replace(nearer, psd=rounded_up(spec.psd * 10 ** (gain_db / 10)))
    aim = "this preset" if spec.preset else f"--tolerance {spec.tolerance_db:g}"
    return _Miss(f"--width {spec.width} is too small for {aim} at this level", nearer)


def _advice(asked: Spec, nearer: Spec) -> str:
    """Follow the misses until a spec fits, so that the advice is known to work."""
    for _ in range(8):
        try:
            _fit(nearer)
        except _Miss as miss:
            nearer = miss.nearer
        else:
            flags = [(name, getattr(nearer, name)) for name in ("width", "tolerance", "level", "psd")]
            changes = [f"--{name} {new:g}" for name, new in flags if new != getattr(asked, name)]
            return f"the nearest that works is {' '.join(changes)}"
    return "narrow the --band, or use --generator gaussian"
