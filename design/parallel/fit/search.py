"""The parallel form before rounding: which poles and taps to have, and their gains.

The response is H = sum of gain[i] B[i], with the B of responses.py. White taps, each with random bits of its
own, add to |H|^2.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from flickergen.design.design import band_grid
from flickergen.design.numerics.integration import Density
from flickergen.design.numerics.rounding import quadrature
from flickergen.design.parallel.fit.gains import Gains
from flickergen.design.parallel.responses import LEAST_SHIFT, MOST_SHIFT, filter_quadrature, responses
from flickergen.design.spec import Spec

MOST_TAPS = 32
_CEILING_DB = 3.0  # how far the density may rise over the law outside the band
# Poles that lie s octaves apart ripple by about 12 sin(pi alpha / 2) exp(-pi^2 / (s ln 2)) dB or more. The
# exponent is that of the first alias when the law's integral over poles is sampled at that spacing. The
# factor is a little under the exact 4 DB, so that no count that could work is ruled out.
_RIPPLE_DB, _RIPPLE_DECAY = 12, 14.2
_WHITE_RATIO = 0.865  # of a white tap's power to that of the one before
_WHITE_SPAN_FOR_TAILS = 0.38  # of the last one's to the filter's: evenly spaced levels coincide more easily
_TAPS_PER_POLE = 6  # that cost as many cells
_COST_UNCERTAINTY = 2  # a layout that costs this many taps more may still round to fewer cells
_ROUGH_MARGIN = 1.35  # a rough fit that is this near to the goal may meet it when refined
_MOST_POLES_TRIED_ALL_WAYS = 8  # of spacing them one or two octaves apart
_CLIMBERS = 3  # the best layouts so far, whose neighbours are tried next


@dataclass(frozen=True)
class PolesAndTaps:
    shifts: tuple[int, ...]
    taps: int

    @property
    def columns(self) -> list[int]:
        """Its terms, among every accumulator and then every tap that there could be."""
        first_tap = MOST_SHIFT + 1 - LEAST_SHIFT
        return [k - LEAST_SHIFT for k in self.shifts] + list(range(first_tap, first_tap + self.taps))

    @property
    def cost(self) -> int:
        return _TAPS_PER_POLE * len(self.shifts) + self.taps


@dataclass(frozen=True)
class PowerLawFilter:
    layout: PolesAndTaps
    gains: np.ndarray
    """Accumulators first, then taps, for a density of 1 at the band's lower edge."""
    white_gains: np.ndarray
    deviation_db: float

    def variance(self) -> float:
        shifts, taps = self.layout.shifts, self.layout.taps
        cycles, weights = filter_quadrature(shifts, taps)
        response = responses(shifts, range(taps), cycles) @ self.gains
        return float(2 * weights @ np.abs(response) ** 2 + np.sum(self.white_gains**2))


class PowerLawSearch:
    """Fits layouts to a spec, with this many white taps beside them, and remembers the fits.

    `floor` is the law's lowest density, where the band's lower edge has 1.
    """

    def __init__(self, spec: Spec, white_taps: int) -> None:
        self._spec, self._slope = spec, spec.plain_law()
        low, high = spec.band_cycles
        inside = np.union1d(band_grid(spec, 20), np.arange(max(low, 0.05), high, 0.006))
        inside = np.union1d(inside, high - (high - inside[-2]) * np.array([0.1, 0.3, 0.6]))
        outside = quadrature(low, step=0.7)[0]
        outside = outside[((outside < low) & (outside > low / 300)) | ((outside > high) & (outside < 0.49))]
        self._inside, self._cycles = len(inside), np.concatenate([inside, outside])
        self._law = spec.wanted(self._cycles * spec.rate) / spec.wanted(np.array(spec.band[0]))
        # The white taps and the filter share the law's lowest density about evenly. Their gains are
        # unequal, so that their sums do not coincide.
        self.floor = float(self._law.min())
        ratio = _WHITE_RATIO if spec.tails is None else _WHITE_SPAN_FOR_TAILS ** (1 / max(3, white_taps))
        shares = ratio ** np.arange(white_taps + 1)
        self._white_gains = np.sqrt(self.floor * shares / shares.sum())[1:]
        white = np.sum(self._white_gains**2) / self._law
        shifts = range(LEAST_SHIFT, MOST_SHIFT + 1)
        self._gains = Gains(
            responses(shifts, range(MOST_TAPS), self._cycles) / np.sqrt(self._law)[:, None],
            guess=np.sqrt(1 - white[: len(inside)]) * np.exp(1j * self._minimum_phase(inside)),
            white=white,
            # A sampled filter levels off towards Nyquist, by up to 2 alpha dB.
            ceiling_db=_CEILING_DB + 2 * self._slope.alpha * (outside > high),
            limit_weight=min(spec.tolerance_db, 0.3),
        )
        self._fastest, self._slowest = (-math.log2(2 * math.pi * edge) for edge in (high, low))
        self._rounds = 9 if spec.tolerance_db > 0.01 else 18  # a finer fit starts further from its end
        self._fitted: dict[PolesAndTaps, PowerLawFilter] = {}
        self._refined: dict[PolesAndTaps, PowerLawFilter] = {}

    def candidates(self, goal_db: float) -> list[PowerLawFilter]:
        """Small filters within the goal, the cheapest first; failing that, the most accurate."""
        rich = self._richest(goal_db)
        if rich.deviation_db > goal_db:
            return [rich]
        taps = min(MOST_TAPS, rich.layout.taps + _TAPS_PER_POLE - 1)
        found: list[PowerLawFilter] = []
        for count in range(len(rich.layout.shifts) + 1):
            # More poles pay only while they can replace more than their cost in taps.
            most_taps = min(
                [taps] + [f.layout.cost + _COST_UNCERTAINTY - _TAPS_PER_POLE * count for f in found]
            )
            if found and (most_taps < 1 or count > len(found[0].layout.shifts) + 1):
                break
            if best := self._place(count, most_taps, goal_db):
                found.append(self._shed_taps(best, goal_db))
        return sorted(found, key=lambda f: f.layout.cost) or [rich]

    def fit(self, layouts: Iterable[PolesAndTaps]) -> list[PowerLawFilter]:
        """Rough fits, the most accurate first."""
        layouts = list(dict.fromkeys(layouts))
        if fresh := [layout for layout in layouts if layout not in self._fitted]:
            fits = self._gains.rough([layout.columns for layout in fresh], self._rounds)
            for layout, (gains, deviation_db) in zip(fresh, fits, strict=True):
                self._fitted[layout] = PowerLawFilter(layout, gains, self._white_gains, deviation_db)
        return sorted((self._fitted[layout] for layout in layouts), key=lambda f: f.deviation_db)

    def refine(self, rough: PowerLawFilter, noise: Density | None = None) -> PowerLawFilter:
        """Fit closely, allowing for a further density of `noise`."""
        in_band = np.arange(len(self._law)) < self._inside
        extra = 0.0 if noise is None else noise(self._cycles) * in_band / self._law
        gains, deviation_db = self._gains.fine(rough.layout.columns, rough.gains, extra)
        return replace(rough, gains=gains, deviation_db=deviation_db)

    def _first_within(self, filters: Iterable[PowerLawFilter], goal_db: float) -> PowerLawFilter | None:
        """Refining takes long, so only a rough fit that nearly meets the goal is refined."""
        for rough in filters:
            if rough.deviation_db < _ROUGH_MARGIN * goal_db:
                if rough.layout not in self._refined:
                    self._refined[rough.layout] = self.refine(rough)
                if self._refined[rough.layout].deviation_db <= goal_db:
                    return self._refined[rough.layout]
        return None

    def _richest(self, goal_db: float) -> PowerLawFilter:
        """A pole in every octave, and taps until they no longer limit the accuracy."""
        first = max(LEAST_SHIFT, math.floor(self._fastest) - 5)
        shifts = tuple(range(first, min(MOST_SHIFT, max(first, math.ceil(self._slowest)) + 5) + 1))
        layouts = [
            PolesAndTaps(shifts, taps) for taps in (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 26, MOST_TAPS)
        ]
        by_taps = sorted(self.fit(layouts[:7]), key=lambda f: f.layout.taps)
        if enough := self._first_within(by_taps, goal_db / 2):
            return enough
        tried = []
        for layout in layouts:
            gains, deviation_db = self._gains.fine(layout.columns, None)
            tried.append(PowerLawFilter(layout, gains, self._white_gains, deviation_db))
            if deviation_db < goal_db / 2:
                break
        return min(tried, key=lambda f: f.deviation_db)

    def _place(self, count: int, taps: int, goal_db: float) -> PowerLawFilter | None:
        """A filter with this many poles that meets the goal."""
        octaves = self._slowest - max(self._fastest, 2)
        if self._slope.knee is None and count and octaves > 6:
            ripple_db = _RIPPLE_DB * math.sin(math.pi * self._slope.alpha / 2)
            if ripple_db * math.exp(-_RIPPLE_DECAY * (count + 1) / octaves) > goal_db:
                return None
        return self._climb([PolesAndTaps(shifts, taps) for shifts in self._spreads(count)], goal_db)

    def _spreads(self, count: int) -> list[tuple[int, ...]]:
        """Sets of `count` leak shifts that span the band, or the part of it below a knee."""
        top = self._fastest
        if knee_hz := self._slope.knee:
            top = min(max(top, -math.log2(2 * math.pi * knee_hz / self._spec.rate)), self._slowest)
        firsts = {max(LEAST_SHIFT + extra, round(top) - 2 + 2 * extra) for extra in (0, 1)}
        lasts = {min(MOST_SHIFT, max(LEAST_SHIFT, round(self._slowest) + extra)) for extra in (0, 1, 2, 4)}
        spreads = set()
        for first, last in ((first, last) for first in firsts for last in lasts):
            first = max(LEAST_SHIFT, min(first, last - count + 1))
            spreads.add(tuple(int(k + 0.5) for k in np.linspace(last, first, count)[::-1]))
        # An even spacing ripples least.
        spreads |= {tuple(range(k, k + step * count, step)) for k in firsts for step in (1, 2, 3)}
        if 2 <= count <= _MOST_POLES_TRIED_ALL_WAYS:
            for first, gaps in itertools.product(firsts, itertools.product((1, 2), repeat=count - 1)):
                if abs(first + sum(gaps) - self._slowest - 1) < 1.5:
                    spreads.add(tuple(itertools.accumulate(gaps, initial=first)))
        valid = (s for s in spreads if len(set(s)) == count and max(s, default=0) <= max(lasts))
        return sorted(valid)

    def _climb(self, layouts: list[PolesAndTaps], goal_db: float) -> PowerLawFilter | None:
        """Move poles by an octave, one or a run at a time, until the goal is met or out of reach."""
        leaders, before_db = self.fit(layouts)[:_CLIMBERS], math.inf
        while leaders and (now_db := sum(f.deviation_db for f in leaders) / len(leaders)) < 0.97 * before_db:
            if found := self._first_within(leaders, goal_db):
                return found
            count = len(leaders[0].layout.shifts)
            if count >= 3 and leaders[0].deviation_db > (6 if count < 8 else 1.6) * goal_db:
                break  # moves gain less than that, and the less the more poles there are
            moves = [replace(f.layout, shifts=s) for f in leaders for s in _neighbours(f.layout.shifts)]
            leaders, before_db = self.fit([f.layout for f in leaders] + moves)[:_CLIMBERS], now_db
        return None

    def _shed_taps(self, best: PowerLawFilter, goal_db: float) -> PowerLawFilter:
        """Drop the taps that these poles do not need, then see if other poles need fewer."""
        while best.layout.taps > (least := 0 if best.layout.shifts else 1):
            shorter = [replace(best.layout, taps=taps) for taps in range(least, best.layout.taps)]
            by_taps = sorted(self.fit(shorter), key=lambda f: f.layout.taps)
            fewer = self._first_within(by_taps, goal_db) or self._climb(shorter[-1:], goal_db)
            if fewer is None:
                break
            best = fewer
        return best

    def _minimum_phase(self, cycles: np.ndarray) -> np.ndarray:
        """About that of the law."""
        angle = -2j * np.pi * cycles
        corner = min(0.5, 2 * np.pi * self._spec.band_cycles[0] / 8)
        phase = -np.angle(corner * np.exp(angle) - np.expm1(angle))
        if knee_hz := self._slope.knee:
            knee = -math.expm1(-2 * np.pi * knee_hz / self._spec.rate)
            phase += np.angle(knee * np.exp(angle) - np.expm1(angle))
        return self._slope.alpha / 2 * phase


def _neighbours(shifts: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    count = len(shifts)
    places = [i for i in range(count) if i < 3 or i >= count - 3]
    runs = [(0, count)] + [run for i in places for run in ((i, i + 1), (0, i + 1), (i, count))]
    for start, stop in dict.fromkeys(runs if count else []):
        for move in (-1, 1):
            moved = tuple(k + move * (start <= i < stop) for i, k in enumerate(shifts))
            if len(set(moved)) == count and moved[0] >= LEAST_SHIFT and moved[-1] <= MOST_SHIFT:
                yield moved
