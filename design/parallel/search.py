"""The parallel form before rounding: which poles and taps to have, and their gains.

The response is H = sum of gain[i] B[i], where a tap has B = z^-delay and an accumulator with leak shift k
has B = 1 / (1 - z^-1 + 2^-k z^-2). White taps, each with random bits of its own, add to |H|^2.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flickergen.design.design import band_grid
from flickergen.design.numerics import minimax
from flickergen.design.numerics.rounding import quadrature
from flickergen.design.spec import Spec
from flickergen.design.units import DB

LEAST_SHIFT, MOST_SHIFT = 2, 36
MOST_TAPS = 32
_CEILING_DB = 3.0  # how far the density may rise over the law outside the band
_MOST_SHARE = 4.0  # terms that cancel each other cost bits
# Poles that lie s octaves apart ripple by about 12 sin(pi alpha / 2) exp(-pi^2 / (s ln 2)) dB or more. The
# exponent is that of the first alias when the law's integral over poles is sampled at that spacing. The
# factor is a little under the exact 4 DB, so that no count that could work is ruled out.
_RIPPLE_DB, _RIPPLE_DECAY = 12, 14.2
_TAPS_PER_POLE = 4  # that cost as many cells

Density = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Layout:
    shifts: tuple[int, ...]
    taps: int


@dataclass(frozen=True)
class Filter:
    layout: Layout
    gains: np.ndarray
    """Accumulators first, then taps, for a density of 1 at the band's lower edge."""
    white_gains: np.ndarray
    deviation_db: float

    def variance(self) -> float:
        shifts, taps = self.layout.shifts, self.layout.taps
        cycles, weights = filter_quadrature(shifts, taps)
        response = responses(shifts, range(taps), cycles) @ self.gains
        return float(2 * weights @ np.abs(response) ** 2 + np.sum(self.white_gains**2))


def filter_quadrature(shifts: Sequence[int], taps: int) -> tuple[np.ndarray, np.ndarray]:
    return quadrature(2.0 ** -max(shifts, default=0) / (2 * np.pi), step=min(0.25, 1.5 / (taps + 2)))


def responses(shifts: Sequence[int], delays: Sequence[int], cycles: np.ndarray) -> np.ndarray:
    """B of each accumulator, then each tap, in columns."""
    angle = -2j * np.pi * cycles[:, None]
    accumulators = 1 / (np.exp(2 * angle) * 2.0 ** -np.array(shifts) - np.expm1(angle))
    return np.hstack([accumulators, np.exp(angle * np.array(delays))])


class Search:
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
        shares = 0.865 ** np.arange(white_taps + 1)
        self._white_gains = np.sqrt(self.floor * shares / shares.sum())[1:]
        self._white = float(np.sum(self._white_gains**2))
        # A sampled filter levels off towards Nyquist, by up to 2 alpha dB.
        self._ceiling_db = _CEILING_DB + 2 * self._slope.alpha * (outside > high)
        shifts = tuple(range(LEAST_SHIFT, MOST_SHIFT + 1))
        self._columns = responses(shifts, range(MOST_TAPS), self._cycles) / np.sqrt(self._law)[:, None]
        self._fastest, self._slowest = (-math.log2(2 * math.pi * edge) for edge in (high, low))
        self._fitted: dict[Layout, Filter] = {}

    def candidates(self, goal_db: float) -> list[Filter]:
        """Small filters within the goal, which trade poles for taps; failing that, the most accurate."""
        rich = self._richest(goal_db)
        if rich.deviation_db > goal_db:
            return [rich]
        taps = min(MOST_TAPS, rich.layout.taps + 3)
        found: list[Filter] = []
        for count in range(len(rich.layout.shifts) + 1):
            placed = [f for f in (self._place(count, n, goal_db) for n in sorted({taps, taps // 2 + 1})) if f]
            found += [self._shed_taps(f, goal_db) for f in placed]
            if found and (count > len(found[0].layout.shifts) or found[0].layout.taps < 3):
                break
        distinct = {f.layout: f for f in found}.values()
        return sorted(distinct, key=lambda f: _TAPS_PER_POLE * len(f.layout.shifts) + f.layout.taps) or [rich]

    def fit(self, layout: Layout) -> Filter:
        if layout not in self._fitted:
            self._fitted[layout] = self._solve(layout, None, minimax.ROUGH)
        return self._fitted[layout]

    def refine(self, rough: Filter, noise: Density | None = None) -> Filter:
        """Fit closely, allowing for a further density of `noise`."""
        extra = 0.0 if noise is None else noise(self._cycles) * (np.arange(len(self._law)) < self._inside)
        return self._solve(rough.layout, rough.gains, minimax.FINE[2:], extra)

    def _richest(self, goal_db: float) -> Filter:
        """A pole in every octave, and taps until they no longer limit the accuracy."""
        first = max(LEAST_SHIFT, math.floor(self._fastest) - 5)
        shifts = tuple(range(first, min(MOST_SHIFT, max(first, math.ceil(self._slowest)) + 5) + 1))
        tried = []
        for taps in (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 26, MOST_TAPS):
            tried.append(self.refine(self.fit(Layout(shifts, taps))))
            if tried[-1].deviation_db < goal_db / 2:
                break
        return min(tried, key=lambda f: f.deviation_db)

    def _place(self, count: int, taps: int, goal_db: float) -> Filter | None:
        """A filter with this many poles that meets the goal."""
        octaves = self._slowest - max(self._fastest, 2)
        if self._slope.knee is None and count and octaves > 6:
            ripple_db = _RIPPLE_DB * math.sin(math.pi * self._slope.alpha / 2)
            if ripple_db * math.exp(-_RIPPLE_DECAY * (count + 1) / octaves) > goal_db:
                return None
        layouts = [Layout(shifts, taps) for shifts in self._spreads(count)]
        if not layouts:
            return None
        best_two = sorted(map(self.fit, layouts), key=lambda f: f.deviation_db)[:2]
        return next((f for start in best_two if (f := self._improve(start, goal_db))), None)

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
        valid = (s for s in spreads if len(set(s)) == count and max(s, default=0) <= max(lasts))
        return sorted(valid)

    def _improve(self, best: Filter, goal_db: float) -> Filter | None:
        """Move poles by an octave, one or a run at a time, until the goal is met or out of reach."""
        hopeless = 6 if len(best.layout.shifts) < 8 else 1.6
        while best.deviation_db < hopeless * goal_db or len(best.layout.shifts) < 3:
            if best.deviation_db < 1.2 * goal_db and (fine := self.refine(best)).deviation_db <= goal_db:
                return fine
            moves = (self.fit(replace(best.layout, shifts=s)) for s in _neighbours(best.layout.shifts))
            better = next((f for f in moves if f.deviation_db < 0.97 * best.deviation_db), None)
            if better is None:
                break
            best = better
        return None

    def _shed_taps(self, best: Filter, goal_db: float) -> Filter:
        while best.layout.taps > (0 if best.layout.shifts else 1):
            fewer = self._improve(self.fit(replace(best.layout, taps=best.layout.taps - 1)), goal_db)
            if fewer is None:
                break
            best = fewer
        return best

    def _solve(
        self,
        layout: Layout,
        start: np.ndarray | None,
        powers: tuple[int, ...],
        noise: np.ndarray | float = 0.0,
    ) -> Filter:
        """The gains with the least largest error. Each is found as its term's peak share of the amplitude.

        The errors are those in the band, then any excess over the ceiling, then any share that is too large.
        """
        first_tap = MOST_SHIFT + 1 - LEAST_SHIFT
        wanted = [k - LEAST_SHIFT for k in layout.shifts] + list(range(first_tap, first_tap + layout.taps))
        peaks = np.abs(self._columns[: self._inside, wanted]).max(axis=0)
        basis = self._columns[:, wanted] / peaks
        real, imag, white = basis.real.copy(), basis.imag.copy(), (self._white + noise) / self._law
        inside, points, size = self._inside, len(basis), len(wanted)
        limit_weight = min(self._spec.tolerance_db, 0.3)

        def errors(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            re, im = real @ shares, imag @ shares
            density = re * re + im * im + white
            error = np.concatenate([DB * np.log(density), np.abs(shares) - _MOST_SHARE])
            error[inside:points] -= self._ceiling_db
            weight = np.ones(points + size)
            weight[inside:] = limit_weight * (error[inside:] > 0)
            scale = 2 * DB * weight[:points] / density
            slopes = real * (re * scale)[:, None] + imag * (im * scale)[:, None]
            return error * weight, np.vstack([slopes, np.diag(np.sign(shares) * weight[points:])])

        shares = self._first_guess(basis) if start is None else start * peaks
        shares, deviation_db = minimax.minimax(errors, shares, powers)
        return Filter(layout, shares / peaks, self._white_gains, deviation_db)

    def _first_guess(self, basis: np.ndarray) -> np.ndarray:
        """Least squares against the law with about its minimum phase."""
        spec, inside = self._spec, self._inside
        angle = -2j * np.pi * self._cycles[:inside]
        corner = min(0.5, 2 * np.pi * spec.band_cycles[0] / 8)
        phase = -np.angle(corner * np.exp(angle) - np.expm1(angle))
        if knee_hz := self._slope.knee:
            knee = -math.expm1(-2 * np.pi * knee_hz / spec.rate)
            phase += np.angle(knee * np.exp(angle) - np.expm1(angle))
        wanted = np.exp(0.5j * self._slope.alpha * phase)
        wanted *= np.sqrt(1 - self._white / self._law[:inside])
        normal = (basis[:inside].conj().T @ basis[:inside]).real + 1e-4 * np.eye(basis.shape[1])
        return np.linalg.solve(normal, (basis[:inside].conj().T @ wanted).real)


def _neighbours(shifts: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    count = len(shifts)
    places = [i for i in range(count) if i < 3 or i >= count - 3]
    runs = [(0, count)] + [run for i in places for run in ((i, i + 1), (0, i + 1), (i, count))]
    for start, stop in dict.fromkeys(runs if count else []):
        for move in (-1, 1):
            moved = tuple(k + move * (start <= i < stop) for i, k in enumerate(shifts))
            if len(set(moved)) == count and moved[0] >= LEAST_SHIFT and moved[-1] <= MOST_SHIFT:
                yield moved
