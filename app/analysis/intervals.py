"""How sure a deviation or a drift is, given the kind of noise that the record holds at that time scale.

A variance is the mean square of M overlapping terms. If the terms have the one-sided density G, which is the
record's own density times the estimator's response, then it is chi-squared with

    degrees of freedom = (M + m/2) 2 (∫G)² / ∫G²

for a span of m samples. The m/2 allows for the record's two ends. For a pure power law this agrees with
Greenhall and Riley's algorithm, and it needs no rounding of a mixture to one type.
"""

import math

import numpy as np
from scipy import special

from flickergen.analysis.deviations import Kind, Point
from flickergen.analysis.power_law import fit_sum
from flickergen.analysis.spectrum.bins import Bands, Bins

_TAIL = 0.158655  # on each side of a normal variable's ±1 sigma, which holds 68%
_SLOPE_OCTAVES = 4  # the lowest ones, whose slope goes on below what the record resolves
_RIPPLES = 16  # of a response, which are followed. Beyond them, its mean stands for it
_POINTS_PER_RIPPLE = 16
_SLACK = 1.1  # by which a variance may exceed what the smoothed density predicts
_RANDOM_WALK_FREEDOM = 0.9  # for each span's length of record


class FrequencyNoise:
    """The smoothed density of a record's frequency data. With no bins, it is taken as white."""

    def __init__(self, bins: Bins | None, is_phase: bool) -> None:
        self._is_known = bins is not None
        self._log_cycles, self._logs, self._alpha, self._random_walk = np.zeros(1), np.zeros(1), 0.0, 0.0
        if bins is None:
            return
        if is_phase:
            bins = bins._replace(density=bins.density * (2 * np.sin(np.pi * bins.cycles)) ** 2)
        bands = Bands(bins)
        self._log_cycles, self._logs = np.log(bands.cycles), np.log(bands.mean(bins.density))
        top = max(bands.cycles[0] * 2**_SLOPE_OCTAVES, bands.cycles[1])
        lowest = bands.cycles <= top
        slope = np.polyfit(self._log_cycles[lowest], self._logs[lowest], 1, w=bands.averages[lowest] ** 0.5)
        self._alpha = float(np.clip(-slope[0], -2, 2))
        # The lowest band is worth about one value, so the line through several stands for it.
        self._logs[0] = np.polyval(slope, self._log_cycles[0])
        self._random_walk = fit_sum(bins.within(0, 2 * top), 1, [-2, 0, 2]).terms[-1].h

    def _powers(self, length: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Frequencies, their widths and the density, for a response that ripples every 1/length."""
        step, end = 1 / (length * _POINTS_PER_RIPPLE), min(_RIPPLES / length, 0.5)
        steps = max(round(end / step), 8 * _POINTS_PER_RIPPLE)
        edges = np.union1d(np.linspace(0, end, steps + 1), np.geomspace(end, 0.5, 400 if end < 0.5 else 1))
        cycles = (edges[1:] + edges[:-1]) / 2
        below = np.minimum(np.log(cycles) - self._log_cycles[0], 0)
        logs = np.interp(np.log(cycles), self._log_cycles, self._logs) - self._alpha * below
        return cycles, np.diff(edges), np.exp(logs)

    def freedom(self, kind: Kind, point: Point) -> float:
        """The equivalent degrees of freedom of the point's variance."""
        span = point.span
        cycles, widths, density = self._powers(span)
        # The response is this envelope times sin(pi f span) to this power.
        power = 2 * (kind.order + kind.is_modified)
        envelope = 4 ** (kind.order - 1) / math.comb(2 * kind.order - 2, kind.order - 1)
        density = density * envelope / (span * np.sin(np.pi * cycles)) ** (4 if kind.is_modified else 2)
        ripple, is_followed = np.sin(np.pi * cycles * span) ** power, cycles * span < _RIPPLES
        parts = widths * density * np.where(is_followed, ripple, _mean_sine(power))
        variance = parts.sum()
        if not variance > 0:
            return 1.0
        squares = widths * (density / variance) ** 2 * np.where(is_followed, ripple**2, _mean_sine(2 * power))
        length = point.terms * point.stride + span / 2
        scatter = squares.sum() / (2 * length)
        # With a stride, what lies above half the strided rate has only the terms that were taken.
        aliased = parts[cycles * point.stride > 0.5].sum() / variance
        scatter += aliased**2 * _mean_sine(2 * power) / _mean_sine(power) ** 2 / point.terms
        # What the density does not explain is slower than it resolves, and counts as a random walk.
        slow = max(0, 1 - _SLACK * variance / point.value**2) if self._is_known and point.value else 0
        spread = (1 - slow) * math.sqrt(scatter) + slow / math.sqrt(_RANDOM_WALK_FREEDOM * length / span)
        return float(np.clip(spread**-2, 1, point.terms))

    def drift_uncertainty(self, count: int) -> float:
        """One standard deviation of the slope, per sample, of a straight line through `count` values."""
        cycles, widths, density = self._powers(count)
        followed = special.spherical_jn(1, np.pi * cycles * count) ** 2
        response = np.where(cycles * count < _RIPPLES, followed, 0.5 / (count * np.sin(np.pi * cycles)) ** 2)
        variance = 36 / count**2 * (widths @ (density * response))
        # A random walk looks like drift, and may barely show in the slope. This is its own integral.
        return math.sqrt(max(variance, 12 * math.pi**2 / 5 * self._random_walk / count))


def _mean_sine(power: int) -> float:
    """The mean of a sine to an even power."""
    return math.comb(power, power // 2) / 2**power


def interval(freedom: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The factors on a measured deviation between which the true one lies, 68% of the time."""
    return np.sqrt(freedom / special.chdtri(freedom, _TAIL)), np.sqrt(
        freedom / special.chdtri(freedom, 1 - _TAIL)
    )
