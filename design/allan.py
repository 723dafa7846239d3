"""A table of Allan deviations, and a density whose samples have them.

Samples of fractional frequency with the one-sided density S have, over m samples, the Allan variance

    the integral of 2 S(c) sin^4(pi m c) / (m sin(pi c))^2, for c from 0 to 1/2 cycles per sample.

That is linear in S. So S is taken as a sum of simple parts, whose weights follow by non-negative least
squares. Time error is the running sum of those samples, so one fit serves for every quantity.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from flickergen.design.errors import SpecError, warn
from flickergen.design.numerics.integration import in_pieces, quadrature
from flickergen.design.units import rounded_up

if TYPE_CHECKING:
    from flickergen.design.design import Design

# Errors, as the natural logarithm of a ratio of deviations.
_MET = 0.01
_MET_BETWEEN_ROWS = 0.15
_NOTICEABLE = 0.03
_HOPELESS = math.log(2)
# What a point on the line between two rows, and one beyond the table's ends, count beside a row.
_BETWEEN_WEIGHT = 0.03
_BEYOND_WEIGHT = 0.003
_RIDGE = 0.003  # spreads the weight over neighbouring parts, which keeps the density smooth
_STEPS_PER_DECADE = 4
_MOST_ROWS_PER_DECADE = 10
_RIPPLES = 64  # of sin^4 that are integrated one by one. Its mean of 3/8 stands for the rest
_MOST_SAMPLES = 1e14  # in an averaging time


@dataclass(frozen=True)
class Part:
    """`weight` times one shape. `at` is a power law's alpha, or else a frequency in cycles per sample."""

    kind: Literal["law", "low-pass", "band-pass"]
    at: float
    weight: float = 1.0

    def density(self, cycles: np.ndarray) -> np.ndarray:
        if self.kind == "law":  # a rising law is noise of the phase, seen through a difference
            return self.weight * (cycles if self.at >= 0 else np.sin(np.pi * cycles)) ** -self.at
        ratio = cycles / self.at
        return self.weight / (1 + (ratio if self.kind == "low-pass" else ratio - 1 / ratio) ** 2)


@dataclass(frozen=True)
class Allan:
    taus: tuple[float, ...]
    deviations: tuple[float, ...]
    rate: float
    parts: tuple[Part, ...]
    """Their sum is the density of fractional frequency, per (cycle per sample)."""
    per_second: float | None = None
    """The samples' units in a second of time error. None where they are fractional frequency."""

    def density(self, hz: np.ndarray) -> np.ndarray:
        """One-sided, in the unit of the samples."""
        cycles = np.minimum(hz / self.rate, 0.5)
        density = sum((part.density(cycles) for part in self.parts), np.zeros(())) / self.rate
        return density * _summing_gain(cycles, self.rate, self.per_second)


def allan_deviation(design: Design, taus_s: Iterable[float]) -> np.ndarray:
    """The predicted Allan deviation at each averaging time, in the user's units. NaN below one sample.

    For an oscillator it is that of fractional frequency, or of rad/s if the carrier is not known.
    """
    target, rate_hz = design.spec.target, design.rate
    per_second = _per_second(target.quantity, target.carrier)

    def predicted(samples: float) -> float:
        cycles, weights = _allan_weights(samples, target.knots_hz / rate_hz)
        density = in_pieces(design.parameters.density, cycles)
        return math.sqrt(weights @ (density / _summing_gain(cycles, rate_hz, per_second)))

    deviations = [predicted(tau * rate_hz) if _spans_a_sample(tau, rate_hz) else math.nan for tau in taus_s]
    return np.array(deviations) * (design.spec.full_scale or 1)


def allan_shape(
    taus: tuple[float, ...],
    deviations: tuple[float, ...],
    rate_hz: float,
    quantity: str,
    carrier: float | None,
) -> Allan:
    """The simplest density found whose samples have these deviations. `taus` rise."""
    first = _first_usable_row(taus, rate_hz)
    taus, deviations = taus[first:], deviations[first:]
    log_taus = np.log(taus)
    logs = _without_drift(log_taus, np.log(deviations))
    _, rows = np.unique(np.round(log_taus * _MOST_ROWS_PER_DECADE / math.log(10)), return_index=True)
    rows = np.union1d(rows, len(taus) - 1)
    parts, errors = _fit(log_taus[rows] + math.log(rate_hz), logs[rows])
    worst = np.abs(errors).argmax()
    if abs(errors[worst]) > _NOTICEABLE:
        too_steep = np.any(np.diff(logs[rows]) < -1.02 * np.diff(log_taus[rows]))
        fault = "falls faster than 1/tau" if too_steep else "bends too sharply"
        message = (
            f"no noise has the deviations of --allan, which {fault}: the nearest has "
            f"{math.exp(logs[rows[worst]] + errors[worst]):.3g} at {taus[rows[worst]]:g} s, "
            f"where the table has {deviations[rows[worst]]:g}"
        )
        if abs(errors[worst]) > _HOPELESS:
            raise SpecError(message)
        warn(message)
    return Allan(taus, deviations, rate_hz, parts, _per_second(quantity, carrier))


def _per_second(quantity: str | None, carrier: float | None) -> float | None:
    if quantity == "radians" and carrier:
        return 2 * math.pi * carrier
    return 1.0 if quantity in ("seconds", "radians") else None


def _summing_gain(cycles: np.ndarray, rate_hz: float, per_second: float | None) -> np.ndarray | float:
    """The power gain from fractional frequency to the samples."""
    return 1.0 if per_second is None else (per_second / (2 * rate_hz * np.sin(np.pi * cycles))) ** 2


def _spans_a_sample(tau_s: float, rate_hz: float) -> bool:
    return tau_s * rate_hz > 0.999


def _first_usable_row(taus: tuple[float, ...], rate_hz: float) -> int:
    if taus[-1] * rate_hz > _MOST_SAMPLES:
        raise SpecError(
            f"--allan's averaging time of {taus[-1]:g} s is over {_MOST_SAMPLES:g} samples: lower --rate"
        )
    first = sum(not _spans_a_sample(tau, rate_hz) for tau in taus)
    advice = f"shorter than one sample at --rate {rate_hz:g}"
    needed = f"the whole table needs --rate {rounded_up(0.9999 / taus[0]):g}"
    if first == len(taus):
        raise SpecError(f"every averaging time of --allan is {advice}: {needed}")
    if first:
        warn(f"--allan's rows up to {taus[first - 1]:g} s are {advice}, and are left out: {needed}")
    return first


def _without_drift(log_taus: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Hold the rise to that of a random walk, the root of tau."""
    held = np.minimum.accumulate(logs - log_taus / 2) + log_taus / 2
    if (logs - held).max() <= _NOTICEABLE:
        return logs
    start, worst = np.argmax(logs - held > _NOTICEABLE) - 1, np.argmax(logs - held)
    warn(
        f"--allan rises faster than the root of tau after {math.exp(log_taus[start]):g} s. That is usually "
        f"drift, which is left out: the noise has {math.exp(held[worst]):.3g} at "
        f"{math.exp(log_taus[worst]):g} s, where the table has {math.exp(logs[worst]):g}"
    )
    return held


def _allan_weights(samples: float, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in cycles per sample, and the weight of the density at each in the Allan variance."""
    ripples = np.arange(1, 2 * _RIPPLES + 1) / (2 * samples)
    cycles, weights = quadrature(1e-5 / samples, 0.5, np.r_[ripples, knots])
    ripple = np.where(cycles < ripples[-1], np.sin(np.pi * samples * cycles) ** 4, 3 / 8)
    return cycles, 2 * weights * ripple / (samples * np.sin(np.pi * cycles)) ** 2


def _fit(log_samples: np.ndarray, logs: np.ndarray) -> tuple[tuple[Part, ...], np.ndarray]:
    """The parts, and their error at each row. The plainest kinds of part that meet the table are taken."""
    from scipy.optimize import nnls

    times, wanted, weights = _points_to_fit(log_samples, logs)
    corners = np.exp(-_steps(max(log_samples[0] - 1, 0.5), log_samples[-1] + 3.5))
    laws = [Part("law", alpha) for alpha in (-2.0, -1.0, 0.0, 1.0, 2.0)]
    low_passes = [Part("low-pass", corner) for corner in corners.tolist()]
    parts = laws + low_passes + [replace(part, kind="band-pass") for part in low_passes]
    kernels = (_allan_weights(samples, np.empty(0)) for samples in np.exp(times))
    shares = np.array([[part.density(cycles) @ kernel for part in parts] for cycles, kernel in kernels])
    shares /= np.exp(2 * wanted)[:, None]
    sizes = shares[weights >= _BETWEEN_WEIGHT].max(axis=0)
    shares /= sizes
    for count in (len(laws), len(laws) + len(low_passes), len(parts)):
        ridge = _RIDGE * np.eye(count)[len(laws) :]
        matrix = np.vstack([weights[:, None] * shares[:, :count], ridge])
        found, _ = nnls(matrix, np.r_[weights, np.zeros(len(ridge))], maxiter=100 * count)
        found[found < _MET / 10] = 0  # such a part would only bend the density where the table says nothing
        errors = np.log(shares[:, :count] @ found) / 2
        rows, between = errors[: len(logs)], errors[weights == _BETWEEN_WEIGHT]
        if np.abs(rows).max() < _MET and np.abs(between).max(initial=0) < _MET_BETWEEN_ROWS:
            break
    used = np.flatnonzero(found)
    return tuple(replace(parts[i], weight=float(found[i] / sizes[i])) for i in used), rows


def _points_to_fit(log_samples: np.ndarray, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, then points on the lines that join them and run on past the ends: times, values, weights."""
    slopes = np.clip(np.diff(logs) / np.diff(log_samples), -1, 0.5) if len(logs) > 1 else np.array([-0.5])
    more = _steps(0, log_samples[-1] + math.log(10))
    before, after = np.minimum(more - log_samples[0], 0), np.maximum(more - log_samples[-1], 0)
    lines = np.interp(more, log_samples, logs) + slopes[0] * before + slopes[-1] * after
    weights = np.where(before == after, _BETWEEN_WEIGHT, _BEYOND_WEIGHT)
    return np.r_[log_samples, more], np.r_[logs, lines], np.r_[np.ones(len(logs)), weights]


def _steps(first: float, last: float) -> np.ndarray:
    return np.arange(first, last, math.log(10) / _STEPS_PER_DECADE)
