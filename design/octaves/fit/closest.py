"""The closest design of a given size, whether or not it meets the tolerance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flickergen.design import accept
from flickergen.design.design import Design, band_grid
from flickergen.design.numerics.limiting import Limiter
from flickergen.design.numerics.rounding import rounding_density
from flickergen.design.octaves.fit.factoring import spread_taps
from flickergen.design.octaves.fit.mask import PASSED_CYCLES, mask_of
from flickergen.design.octaves.fit.quantising import quantised
from flickergen.design.octaves.fit.row_densities import RowDensity, row_densities
from flickergen.design.octaves.parameters import DEFAULT_OCTAVES, DEFAULT_TAPS, Parameters, Row, Size
from flickergen.design.spec import Spec
from flickergen.design.units import DB

_AIM_SHARE, _LOOSEST_AIM_DB = 0.04, 0.01  # of the tolerance: accuracy costs no logic here, only time
_MOST_FLOOR_SHARE = 0.8  # of the mask, that the rows make room for
_MOST_PASSES, _MOST_TRIMS = 3, 4


class Closest(NamedTuple):
    design: Design[Parameters]
    unrounded_db: float
    """The deviation that the search foresaw, before the taps were rounded."""


def size_of(spec: Spec) -> Size:
    return Size(spec.octaves or DEFAULT_OCTAVES, spec.taps or DEFAULT_TAPS, spec.width)


def rows_needed(spec: Spec) -> int:
    """Down to the row whose own octave holds the lowest frequency at which the density must change."""
    lowest = spec.band_cycles[0]
    if not (spec.target.support or spec.target.low_cut):
        # With no edge to make, the lowest row can take two octaves, and all that is flat below them.
        cycles = band_grid(spec, per_decade=20)
        wanted_db = DB * np.log(spec.wanted(cycles * spec.rate))
        is_flat = np.abs(wanted_db - wanted_db[0]) < _aim_db(spec)
        lowest = 2 * cycles[np.argmin(np.r_[is_flat, False]) - 1]
    return max(1, math.floor(math.log2(PASSED_CYCLES / lowest)) + 1)


class RowSearch:
    """A spec's mask, and the designs that follow it.

    scale: about the factor that turns the mask into full scales squared per (cycle per sample).
    rms, step: about those of the samples, and of their change from one to the next, in full scales.
    """

    def __init__(self, spec: Spec, follows_scatter: bool = False) -> None:
        self.spec, self.size = spec, size_of(spec)
        self.rows = min(rows_needed(spec), self.size.octaves)
        self.mask = mask_of(spec, self.rows, self.size.taps, follows_scatter)
        powers = self.mask.likely * self.mask.widths
        self.scale = spec.psd * spec.rate if spec.psd else 10 ** (spec.level_db / 10) / powers.sum()
        self.rms = math.sqrt(self.scale * powers.sum())
        self.step = math.sqrt(self.scale * powers @ (2 * np.sin(np.pi * self.mask.cycles)) ** 2)

    def closest(self, hopeless_db: float = math.inf) -> Closest:
        """The search ends early, with a poor design, once it is sure to miss by more than `hopeless_db`."""
        mask, aim, hopeless = self.mask, _aim_db(self.spec) / DB, math.tanh(hopeless_db / DB)
        any_rows = (Row((1,) * self.size.taps, 0),) * self.rows
        floor = Parameters(self.size.width, any_rows).noise_density(mask.cycles) / self.scale
        found = []
        # The floor depends a little on the result, through its level and the limiter's distortion.
        for _ in range(_MOST_PASSES):
            assumed = np.minimum(floor, _MOST_FLOOR_SHARE * mask.most)
            densities, error = row_densities(mask, assumed, self.rows, self.size.taps, aim, hopeless)
            found.append(Closest(self._at_level(densities), DB * math.atanh(min(error, 1 - 1e-9))))
            floor = self._floor_of(found[-1].design)
            change, share = (np.max(np.abs(f / mask.most)[mask.is_held]) for f in (floor - assumed, floor))
            if change < max(aim, error / 4) or share > 1 or error > hopeless:
                break
        return min(found, key=lambda each: each.design.deviation_db)

    def _floor_of(self, design: Design[Parameters]) -> np.ndarray:
        """All of its density that is not the rows' own, on the mask's scale."""
        p, cycles = design.parameters, self.mask.cycles
        kept = 1 if p.limit is None else p.limiter().kept
        return (p.density(cycles) - kept * p.signal_density(cycles)) / (design.psd_1hz * design.rate)

    def _at_level(self, densities: list[RowDensity]) -> Design[Parameters]:
        spec, size = self.spec, self.size
        shapes = [spread_taps(density.cosines) / 2 ** (r / 2) for r, density in enumerate(densities)]
        unused = (Row((0,) * size.taps, 0),) * (size.octaves - self.rows)
        limiter = Limiter.for_crest(spec.crest) if spec.crest else None
        gain = math.sqrt(self.scale / 2) * 2 ** (size.width - 1 + size.fraction_bits)
        gain /= limiter.rms if limiter else 1
        designs = []
        for _ in range(_MOST_TRIMS):
            rows = (quantised(gain * s, d.limits, size) for s, d in zip(shapes, densities, strict=True))
            p = Parameters(size.width, (*rows, *unused))
            if limiter:
                limit = round(limiter.threshold * p.rms() * 2 ** (size.width - 1))
                p = replace(p, limit=min(max(1, limit), p.peak))
            designs.append(self._assessed(p))
            error_db = accept.level_error_db(designs[-1])
            if abs(error_db) < accept.level_limit_db(spec) / 10:
                break
            gain /= 10 ** (error_db / 20)
        return min(designs, key=lambda design: abs(accept.level_error_db(design)))

    def _assessed(self, p: Parameters) -> Design[Parameters]:
        """Judged from its integers alone, so that nothing in the search has to be trusted."""
        low, high = self.spec.band_cycles
        cycles = np.union1d(band_grid(self.spec, 400 * max(1, self.size.taps // 64)), self._images())
        cycles = cycles[(cycles >= low) & (cycles <= high)]
        # The prediction takes the output's rounding as white, which it is not if the samples move slowly.
        lsb, uncertainty_db = 2.0 ** (1 - p.width), np.zeros(len(cycles))
        if self.step < lsb:
            coloured, white = (
                rounding_density(cycles, s, p.size.fraction_bits) for s in (self.step / lsb, 9)
            )
            uncertainty_db = DB * np.log1p(np.abs(coloured - white) * lsb**2 / p.density(cycles))
        return accept.assess(self.spec, p, p.rms(), cycles, uncertainty_db)

    def _images(self) -> np.ndarray:
        """Where each row mirrors what lies below it. The image of a line is as narrow as the line."""
        cycles = self.mask.cycles[::4]
        mirrored = [2.0**-r - cycles[cycles < 2.0**-r / 2] for r in range(1, self.rows)]
        return np.concatenate([cycles, *mirrored])


def _aim_db(spec: Spec) -> float:
    return min(_LOOSEST_AIM_DB, _AIM_SHARE * spec.tolerance_db)
