"""A core with lanes before rounding: which poles and taps to have, and their gains."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flickergen.design.accept import ceiling
from flickergen.design.design import band_grid
from flickergen.design.lanes.fit.pruning import Problem, prune, settle
from flickergen.design.lanes.responses import LaneLayout, direct_and_images
from flickergen.design.numerics.integration import Density
from flickergen.design.numerics.phase import minimum_phase
from flickergen.design.numerics.rounding import difference_gain, quadrature
from flickergen.design.spec import Spec
from flickergen.design.units import DB

_MOST_SHIFT = 36
_SHIFTS_BELOW_BAND = 4
_POLE_PRICE = 8.0  # an accumulator takes about the LUTs of this many taps, but the lanes share it
_RAMP_PRICE, _SPREAD_PRICE = 25, 18  # in the same bits: the ramp's adders, and those that double a spread
_SINGLE_TAPS, _TAPS_PER_SPREAD = 20, 8  # candidates, but for the widest spread
_ALL_PASS = 0.55  # (a + 1/z) / (1 + a/z) with this a leaves no sample half of a draw's power
_RIDGE, _RIDGE_WHERE_STEEP = 1e-2, 1e-6
_STEEPEST_OF_ONE_POLE = 2.05
_POINTS_PER_RIPPLE = 5
_CEILING_SHARE = 0.85  # the rest is for rounding


@dataclass(frozen=True)
class LaneFilter:
    layout: LaneLayout
    gains: np.ndarray
    """Accumulators first, then taps, for a power gain that is `Spec.wanted`."""
    white_gains: np.ndarray
    differenced: bool
    deviation_db: float
    cost: float

    def power_gain(self, cycles: np.ndarray) -> np.ndarray:
        """Of the total, before any difference is taken."""
        parts = [np.abs(part @ self.gains) ** 2 for part in basis(self.layout, cycles)]
        return np.sum(parts, axis=0) + np.sum(self.white_gains**2)

    def variance(self) -> float:
        cycles, weights = self.layout.quadrature()
        last_gain = difference_gain(cycles) if self.differenced else 1
        return float(2 * weights @ (self.power_gain(cycles) * last_gain))


def basis(layout: LaneLayout, cycles: np.ndarray) -> list[np.ndarray]:
    """The direct response and the images, with the walk inside each accumulator's column."""
    parts, count = direct_and_images(layout, cycles), len(layout.shifts)
    if not count:
        return list(parts)
    return [np.hstack([part[:, :count] + part[:, [count]], part[:, count + 1 :]]) for part in parts]


def inside_grid(spec: Spec, layout: LaneLayout, per_decade: int, per_ripple: int) -> np.ndarray:
    """Frequencies in the band that resolve the taps' ripple, with every multiple of rate/P."""
    low, high = spec.band_cycles
    points = layout.lanes * math.ceil(per_ripple * (layout.span / layout.lanes + 1))
    more = np.r_[np.arange(points // 2 + 1) / points, high - np.array([0.2, 0.5]) / points]
    return np.union1d(band_grid(spec, per_decade), more[(more > low) & (more < high)])


def outside_grid(spec: Spec, layout: LaneLayout) -> np.ndarray:
    low, high = spec.band_cycles
    cycles = np.union1d(quadrature(low, step=0.7)[0], np.arange(1, 2 * layout.span) / (4 * layout.span))
    return cycles[((cycles < low) & (cycles > low / 300)) | ((cycles > high) & (cycles < 0.499))]


def most_outside(spec: Spec, cycles: np.ndarray) -> np.ndarray:
    """The density's ceiling outside the band, on the scale of `spec.wanted`.

    Where the target sets none, it is 3 dB over the larger of the target and its value at the band's edge.
    """
    hz = cycles * spec.rate
    own = ceiling(spec, hz)
    beside = np.maximum(spec.target.density(hz), spec.wanted(np.clip(hz, *spec.held_hz)))
    return np.where(np.isfinite(own), _CEILING_SHARE * own, 2 * beside)


class LaneSearch:
    """Fits poles and taps to a spec.

    differenced: fit the total whose differences have the target's density.
    white_taps: how many taps have random bits of their own, and so add to the power.
    dispersed: share each draw's largest part among several samples, which leaves the density as it is.
    """

    def __init__(self, spec: Spec, differenced: bool, white_taps: int, dispersed: bool) -> None:
        self._all_pass = _ALL_PASS if dispersed else None
        self._spec, self._lanes, self._differenced = spec, spec.lanes or 1, differenced
        # The white taps and the filter share the lowest density about evenly. Their gains are unequal, so
        # that their sums do not coincide.
        self.floor = float(self._law(band_grid(spec, 20)).min())
        shares = 0.865 ** np.arange(white_taps + 1)
        self._white_gains = np.sqrt(self.floor * shares / shares.sum())[1:]
        self._white = float(np.sum(self._white_gains**2))

    def cheapest(self, goal_db: float, least_shift: int, spread: int) -> LaneFilter:
        """A small filter within the goal, or else the most accurate one found.

        The candidates are a pole in every octave from `least_shift` on, and taps for as long as the fastest
        of them takes to settle: single ones at first, then ever wider ones, up to this `spread`.
        """
        slowest = round(-math.log2(2 * math.pi * self._spec.band_cycles[0] * self._lanes))
        last_shift = min(_MOST_SHIFT, max(least_shift, slowest + _SHIFTS_BELOW_BAND))
        span = self._lanes << least_shift
        taps = [
            (delay, each)
            for each in (1 << bit for bit in range(spread.bit_length()))
            for delay in range(
                0, max(span * (each == spread), min(span, _TAPS_PER_SPREAD * each), _SINGLE_TAPS), each
            )
        ]
        layout = LaneLayout(self._lanes, tuple(range(least_shift, last_shift + 1)), tuple(taps))
        problem, peaks, first = self._problem(layout, goal_db)
        shares = prune(problem, first)
        kept, count = shares != 0, len(layout.shifts)
        kept[count] = True  # the first tap fills the total's lowest bits
        return LaneFilter(
            layout._replace(
                shifts=tuple(k for k, keep in zip(layout.shifts, kept, strict=False) if keep),
                taps=tuple(tap for tap, keep in zip(taps, kept[count:], strict=True) if keep),
            ),
            (shares / peaks)[kept],
            self._white_gains,
            self._differenced,
            problem.deviation_db(shares),
            problem.cost(shares) + _RAMP_PRICE * kept[:count].any() + _SPREAD_PRICE * math.log2(spread),
        )

    def refine(self, rough: LaneFilter, goal_db: float, noise: Density) -> LaneFilter:
        """The same terms, allowing for a further density of `noise`, on the scale of `Spec.wanted`."""
        problem, peaks, _ = self._problem(rough.layout, goal_db, noise)
        shares = settle(replace(problem, most_share=np.inf), rough.gains * peaks)
        return replace(rough, gains=shares / peaks, deviation_db=problem.deviation_db(shares))

    def _law(self, cycles: np.ndarray) -> np.ndarray:
        return self._before_difference(self._spec.wanted(cycles * self._spec.rate), cycles)

    def _before_difference(self, density: np.ndarray, cycles: np.ndarray) -> np.ndarray:
        return density / difference_gain(cycles) if self._differenced else density

    def _problem(
        self, layout: LaneLayout, goal_db: float, noise: Density = np.zeros_like
    ) -> tuple[Problem, np.ndarray, np.ndarray]:
        """The problem, each term's share of the amplitude for a gain of 1, and shares to start from."""
        band, outside = (
            inside_grid(self._spec, layout, 12, _POINTS_PER_RIPPLE),
            outside_grid(self._spec, layout),
        )
        law = np.r_[self._law(band), self._before_difference(most_outside(self._spec, outside), outside)]
        direct, images = (part / np.sqrt(law)[:, None] for part in basis(layout, np.r_[band, outside]))
        peaks = np.abs(direct[: len(band)]).max(axis=0)
        parts = np.array([direct.real, direct.imag, images.real, images.imag]) / peaks
        added = self._white + np.r_[self._before_difference(noise(band), band), np.zeros_like(outside)]

        def errors(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            amplitudes = parts @ shares
            density = np.sum(amplitudes**2, axis=0) + added / law
            return DB * np.log(density), np.einsum("kf,kfg->fg", amplitudes * (2 * DB / density), parts)

        prices = np.r_[[_POLE_PRICE / self._lanes] * len(layout.shifts), np.ones(len(layout.taps))]
        first = self._first_guess(direct[: len(band)] / peaks, band, len(layout.shifts))
        # Without a limit, the cheapest answer would gather the power again.
        most = np.abs(first).max() if self._all_pass else np.inf
        return Problem(errors, len(band), len(layout.shifts), prices, goal_db, most), peaks, first

    def _first_guess(self, columns: np.ndarray, cycles: np.ndarray, poles: int) -> np.ndarray:
        """Least squares against the target with its minimum phase, one sample late as every term is."""
        low, high = self._spec.band_cycles

        def held_level_outside(f: np.ndarray) -> np.ndarray:
            law = self._law(np.clip(f, low / 4, high))
            return np.maximum(law - self._white, law / 100)

        phase = minimum_phase(held_level_outside, cycles)
        wanted = np.sqrt(1 - self._white / self._law(cycles)) * np.exp(1j * (phase - 2 * np.pi * cycles))
        if a := self._all_pass:
            delay = np.exp(-2j * np.pi * cycles)
            wanted *= (a + delay) / (1 + a * delay)
        # The ridge keeps terms from cancelling each other, but a slope past 1/f² needs poles that do.
        ridge = np.full(columns.shape[1], _RIDGE)
        if np.min(np.diff(np.log(self._law(cycles))) / np.diff(np.log(cycles))) < -_STEEPEST_OF_ONE_POLE:
            ridge[:poles] = _RIDGE_WHERE_STEEP
        normal = (columns.conj().T @ columns).real + np.diag(ridge)
        return np.linalg.solve(normal, (columns.conj().T @ wanted).real)
