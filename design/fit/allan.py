"""From a table of Allan deviations to a density whose samples have them.

The Allan variance is linear in the density. So that is taken as a sum of simple parts, whose weights follow
by non-negative least squares.
"""

import math
from dataclasses import replace

import numpy as np

from flickergen.design.allan import Allan, Part, allan_weights, spans_a_sample, units_per_second
from flickergen.design.errors import SpecError, advise, arg, warn
from flickergen.design.units import rounded_up, significant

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
_MOST_SAMPLES = 1e14  # in an averaging time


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
            f"no noise has the deviations of {arg.allan}, which {fault}: the nearest has "
            f"{significant(math.exp(logs[rows[worst]] + errors[worst]), 3)} at "
            f"{significant(taus[rows[worst]])} s, where the table has {deviations[rows[worst]]:g}"
        )
        if abs(errors[worst]) > _HOPELESS:
            raise SpecError(message)
        warn(message)
    return Allan(taus, deviations, rate_hz, parts, units_per_second(quantity, carrier))


def _first_usable_row(taus: tuple[float, ...], rate_hz: float) -> int:
    if taus[-1] * rate_hz > _MOST_SAMPLES:
        raise SpecError(
            f"{arg.allan}'s averaging time of {significant(taus[-1])} s is over {_MOST_SAMPLES:g} samples: "
            f"lower {advise(rate=...)}"
        )
    first = sum(not spans_a_sample(tau, rate_hz) for tau in taus)
    advice = f"shorter than one sample at {arg.rate(rate_hz)}"
    needed = f"the whole table needs {advise(rate=rounded_up(0.9999 / taus[0]))}"
    if first == len(taus):
        raise SpecError(f"every averaging time of {arg.allan} is {advice}: {needed}")
    if first:
        warn(
            f"{arg.allan}'s rows up to {significant(taus[first - 1])} s are {advice}, and are left out: "
            f"{needed}"
        )
    return first


def _without_drift(log_taus: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Hold the rise to that of a random walk, the root of tau."""
    held = np.minimum.accumulate(logs - log_taus / 2) + log_taus / 2
    if (logs - held).max() <= _NOTICEABLE:
        return logs
    start, worst = np.argmax(logs - held > _NOTICEABLE) - 1, np.argmax(logs - held)
    warn(
        f"{arg.allan} rises faster than the root of tau after {significant(math.exp(log_taus[start]))} s. "
        f"That is usually drift, which is left out: the noise has {significant(math.exp(held[worst]), 3)} "
        f"at {significant(math.exp(log_taus[worst]))} s, where the table has {math.exp(logs[worst]):g}"
    )
    return held


def _fit(log_samples: np.ndarray, logs: np.ndarray) -> tuple[tuple[Part, ...], np.ndarray]:
    """The parts, and their error at each row. The plainest kinds of part that meet the table are taken."""
    from scipy.optimize import nnls

    times, wanted, weights = _points_to_fit(log_samples, logs)
    corners = np.exp(-_steps(max(log_samples[0] - 1, 0.5), log_samples[-1] + 3.5))
    laws = [Part("law", alpha) for alpha in (-2.0, -1.0, 0.0, 1.0, 2.0)]
    low_passes = [Part("low-pass", corner) for corner in corners.tolist()]
    parts = laws + low_passes + [replace(part, kind="band-pass") for part in low_passes]
    kernels = (allan_weights(samples, np.empty(0)) for samples in np.exp(times))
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
