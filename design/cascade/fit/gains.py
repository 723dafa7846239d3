"""Rounding the cascade's gains to few signed powers of two.

A beam search fixes one gain after another. After each, the gains that are still free make up for its
error, so most can do with a term or two.
"""

import math

import numpy as np

from flickergen.design.cascade.fit.search import Aim, PoleSet, corners_at, pole_at
from flickergen.design.cascade.section import Section, nearest_terms
from flickergen.design.numerics.minimax import FINE

_MOST_TERMS = 7
_FAST_TERMS = 3  # with the input, these fill two levels of adders
_COSTS_KEPT, _KEPT_PER_COST = 7, 16  # the width of the beam
_LEEWAY = 1.15  # by which a chain may miss the limit while later gains can still make up for it
_LARGEST_ONE_MINUS_ZERO = 1.998  # which keeps a zero above -1


def round_gains(aim: Aim, pole_set: PoleSet, limit_db: float) -> list[tuple[Section, ...]]:
    """Chains within the limit, slowest section first: the two best at each of the three lowest costs."""
    pole_set = min(pole_set, aim.fit_zeros(pole_set.places, FINE), key=lambda fit: fit.deviation_db)
    if not pole_set.places:
        return [()]
    wanted = aim.wanted_db(pole_set.places)
    leaks = _one_minus(corners_at(pole_set.places))
    ideal = aim.factors_db(pole_set.zeros).sum(axis=0) - wanted
    slopes = aim.slopes(pole_set.zeros)
    zeros, gains, costs = pole_set.zeros[None], np.zeros((1, len(leaks))), np.zeros(1, int)
    free = list(range(len(leaks)))
    while free:
        i = free.pop(0)
        errors = aim.factors_db(zeros).sum(axis=1) - wanted
        parent, gain, terms = _roundings(_one_minus(zeros[:, i]) - leaks[i], leaks[i])
        zero = np.log((leaks[i] + gain) / (2 - leaks[i] - gain))
        errors = errors[parent] + aim.factors_db(zero) - aim.factors_db(zeros[:, i])[parent]
        moves = np.clip((ideal - errors)[:, aim.band] @ _amends(aim, slopes[free]), -1, 1)
        cost = costs[parent] + terms + (terms > _FAST_TERMS)
        kept = _survivors(aim, errors + moves @ slopes[free], cost, limit_db * (_LEEWAY if free else 1))
        if not len(kept):
            return []
        zeros, gains, costs = zeros[parent[kept]], gains[parent[kept]], cost[kept]
        zeros[:, i], gains[:, i] = zero[kept], gain[kept]
        zeros[:, free] += moves[kept]
    rows = [row for cost in np.unique(costs)[:3] for row in gains[costs == cost][:2]]
    return [tuple(map(_section, pole_set.places, row)) for row in rows]


def exact_gains(pole_set: PoleSet) -> tuple[Section, ...]:
    """The chain with all the terms that it may have."""
    leaks = _one_minus(corners_at(pole_set.places))
    gains = np.maximum(_one_minus(pole_set.zeros), leaks / 16) - leaks
    return tuple(_section(*pair) for pair in zip(pole_set.places, gains, strict=True) if abs(pair[1]) > 1e-15)


def _section(place: int, gain: float) -> Section:
    return Section(pole_at(place), nearest_terms(float(gain), _MOST_TERMS))


def _one_minus(corners: np.ndarray) -> np.ndarray:
    """1 - r for the pole or zero r at each corner."""
    return 2 / (1 + np.exp(-corners))


def _roundings(wanted: np.ndarray, leak: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sums of 1, 2, 3… terms on both sides of each wanted gain: its index, the sum, and how many terms."""
    finest = 2.0 ** (math.floor(math.log2(leak)) - 20)
    nearest, sums = np.zeros(len(wanted)), []
    for _ in range(_MOST_TERMS):
        left = wanted - nearest
        lower = np.copysign(2.0 ** np.floor(np.log2(np.clip(np.abs(left), finest, 0.5))), left)
        sums += [nearest + lower, nearest + 2 * lower]
        nearest = np.where(np.abs(left) < 1.5 * np.abs(lower), sums[-2], sums[-1])
    gain = np.stack(sums, axis=1)
    repeats = np.tril(gain[:, :, None] == gain[:, None], -1).any(axis=2)
    is_stable = (leak + gain > leak / 16) & (leak + gain < _LARGEST_ONE_MINUS_ZERO)
    parent, column = np.nonzero(~repeats & (gain != 0) & is_stable)
    return parent, gain[parent, column], column // 2 + 1


def _amends(aim: Aim, slopes: np.ndarray) -> np.ndarray:
    """The matrix from a wanted change over the band to the free zeros' moves, by damped least squares."""
    slopes = slopes[:, aim.band]
    slopes = slopes - slopes.mean(axis=1, keepdims=True)
    damping = slopes.shape[1] * aim.tolerance_db**2 * np.eye(len(slopes))
    return np.linalg.solve(slopes @ slopes.T + damping, slopes).T


def _survivors(aim: Aim, errors: np.ndarray, costs: np.ndarray, limit_db: float) -> np.ndarray:
    """The best within the limit at each of the lowest costs, and the best at any cost, best first."""
    band = errors[:, aim.band]
    misses = aim.misses(errors - (band.max(axis=1) + band.min(axis=1))[:, None] / 2) ** 2
    worst = misses.max(axis=1)
    order = np.argsort(worst + 2 * misses.mean(axis=1), kind="stable")
    order = order[worst[order] <= limit_db**2]
    kept = np.arange(len(order)) < 4
    for cost in np.unique(costs[order])[:_COSTS_KEPT]:
        kept[np.flatnonzero(costs[order] == cost)[:_KEPT_PER_COST]] = True
    return order[kept]
