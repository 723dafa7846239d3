"""Choosing a stochastic schedule and its stages' amplitudes, for Trammell's and Robinson's generators."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate

import numpy as np

from flickergen.design.accept import LEAST_RMS_LSBS
from flickergen.design.design import band_grid
from flickergen.design.numerics.minimax import minimax
from flickergen.design.scheduled.fit import selection
from flickergen.design.scheduled.stochastic import Schedule, held_densities
from flickergen.design.spec import Spec

# L. Trammell, "Improvements in the Correlated Pink Noise Generator Evaluation", 2006.
PUBLISHED_AMPLITUDES = (3.8024, 2.9694, 2.5970, 3.0870, 3.4006)
PUBLISHED_PROBABILITIES = (0.00198, 0.01280, 0.04900, 0.17000, 0.68200)
_PUBLISHED_SELECT_BITS = 18

USABLE_DB = 0.5  # see selection.choose
_STAGE_COUNTS = range(5, 25)
_LEAST_STEPS = 12  # of the selector, for the rarest stage
_LEAST_SELECT_BITS = 10
_LEAST_GAIN = 0.99  # the search ends when two more stages no longer bring the error below this share
_FIRST_BUSY_SHARE = 0.92  # of the samples redraw a stage in the first guess, as in the published schedule
_FINAL_POWERS = (54, 486, 4374)  # for `minimax`, which here starts close to its answer


def plans(spec: Spec, variance_per_peak: float) -> Iterator[tuple[Schedule, np.ndarray]]:
    """Schedules with their stages' peak amplitudes in output steps, from the fewest stages up.

    `variance_per_peak` is the variance of a stage whose peak is 1.
    """
    for schedule, variances in _shapes(spec):
        if spec.preset is not None and spec.level is None and spec.psd is None:
            # The page's scale, at which the largest sum just fits: 2066.48 for 16 bits.
            amplitudes = np.array(PUBLISHED_AMPLITUDES)
            yield schedule, amplitudes * (2 ** (spec.width - 1) - 1) / amplitudes.sum()
        elif (rms := _rms_lsbs(spec, schedule, variances)) >= LEAST_RMS_LSBS:
            yield schedule, rms * np.sqrt(variances / variances.sum() / variance_per_peak)


def odd_roundings(values: np.ndarray) -> np.ndarray:
    """Every way to round a table up or down that keeps its halves each other's mirror image and negative."""
    upper = values[len(values) // 2 :]
    ups = (np.arange(2 ** len(upper))[:, None] >> np.arange(len(upper))) & 1
    halves = np.floor(upper) + ups
    return np.hstack([-halves[:, ::-1], halves])


def _rms_lsbs(spec: Spec, schedule: Schedule, variances: np.ndarray) -> float:
    p = schedule.probabilities
    return selection.rms_lsbs(spec, lambda cycles: held_densities(p, cycles) @ variances, variances.sum())


def _shapes(spec: Spec) -> Iterator[tuple[Schedule, np.ndarray]]:
    if spec.preset is not None:
        schedule = _round_schedule(np.array(PUBLISHED_PROBABILITIES), _PUBLISHED_SELECT_BITS)
        yield schedule, np.square(PUBLISHED_AMPLITUDES)
        return
    shape_only = replace(spec, generator="", tolerance=None, width=16, level=None, psd=None, seed=0)
    errors = []
    for stages in _STAGE_COUNTS:
        schedule, variances, error = _fit_shape(shape_only, stages)
        yield schedule, variances
        errors.append(error)
        if len(errors) > 2 and min(errors[-2:]) > _LEAST_GAIN * min(errors[:-2]):
            return


def _round_schedule(probabilities: np.ndarray, select_bits: int) -> Schedule:
    steps = [max(1, round(p * 2**select_bits)) for p in probabilities]
    steps[-1] -= max(0, sum(steps) - 2**select_bits)
    return Schedule(select_bits, tuple(accumulate(steps)))


@lru_cache(maxsize=64)
def _fit_shape(spec: Spec, stages: int) -> tuple[Schedule, np.ndarray, float]:
    """The minimax schedule, its variances refitted to the rounded probabilities, and the error in nepers."""
    cycles = band_grid(spec, per_decade=60)
    low, high = spec.band_cycles
    log_law = np.log(spec.wanted(cycles * spec.rate))
    log_law -= log_law.mean()
    sine_squared = np.sin(np.pi * cycles)[:, None] ** 2
    rarest = min(low, 0.01)  # a corner far below the band would spend the level on rumble

    def variance_errors(p: np.ndarray, log_variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = held_densities(p, cycles) * np.exp(log_variances)
        total = parts.sum(axis=1)
        return np.log(total) - log_law, parts / total[:, None]

    def probabilities(log_odds: np.ndarray) -> np.ndarray:
        """The odds are against redrawing nothing, so the probabilities never sum to more than 1."""
        return np.exp(log_odds - np.logaddexp.reduce(log_odds, initial=0))

    def errors(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p = probabilities(x[:stages])
        error, shares = variance_errors(p, x[stages:])
        slopes = (2 - 2 * p) / (2 - p) - p * (2 * p - 4 * sine_squared) / (p * p + 4 * (1 - p) * sine_squared)
        log_p_by_odds = np.eye(stages) - p
        too_rare = np.minimum(np.log(p / rarest), 0)
        by_odds = np.vstack([shares * slopes, np.diag(too_rare < 0)]) @ log_p_by_odds
        by_variances = np.vstack([shares, np.zeros((stages, stages))])
        return np.r_[error, too_rare], np.hstack([by_odds, by_variances])

    # The first guess spreads the corners evenly, from a little below the band to a little above it.
    corners = np.geomspace(0.7 * min(low, 0.02), 1.5 * high, stages)
    p = -np.expm1(-2 * np.pi * corners)
    p *= min(1, _FIRST_BUSY_SHARE / p.sum())
    log_variances = np.log(corners * spec.wanted(np.minimum(corners, 0.5) * spec.rate))
    log_variances -= variance_errors(p, log_variances)[0].mean()
    x, _ = minimax(errors, np.r_[np.log(p / (1 - p.sum())), log_variances], steps=30)

    order = np.argsort(x[:stages])
    p = np.maximum(probabilities(x[:stages])[order], rarest / 2)
    schedule = _round_schedule(p, max(_LEAST_SELECT_BITS, math.ceil(math.log2(_LEAST_STEPS / p[0]))))
    rounded = schedule.probabilities
    log_variances, error = minimax(lambda v: variance_errors(rounded, v), x[stages:][order], _FINAL_POWERS)
    return schedule, np.exp(log_variances), error
