"""Filling a design's tables, and improving them one entry at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from flickergen.design.numerics import tables
from flickergen.design.parallel.ellipse import enclosing
from flickergen.design.parallel.parameters import Parameters

_NUDGES = (1e-2, 2e-3, 4e-4, 8e-5)  # of a table's RMS, in the order tried
_MOST_ROUNDS = 40  # for each size of nudge
_PAIRS_TRIED = 600
_LEEWAY = 0.04  # of a table's RMS: an entry that strayed further would spoil the Gaussian levels


def with_tables(p: Parameters, halves: np.ndarray) -> Parameters:
    """`p` with these `half_tables`, and registers wide enough for them."""
    rows = [tables.table_of(half) for half in halves[: len(p.terms)]]
    accumulators = tuple(
        replace(a, table=row, width=a.leak_shift + max(row).bit_length() + 1)
        for a, row in zip(p.accumulators, rows, strict=False)
    )
    taps = tuple(replace(tap, table=row) for tap, row in zip(p.taps, rows[len(accumulators) :], strict=True))
    resonators = []
    for r, pair in zip(p.all_resonators, halves[len(rows) :].reshape(-1, 2, halves.shape[1]), strict=True):
        position_width, velocity_width = enclosing(filled := r.with_halves(pair)).widths
        resonators.append(replace(filled, position_width=position_width, velocity_width=velocity_width))
    return replace(p, accumulators=accumulators, taps=taps, resonators=tuple(resonators) or None)


def nudge_tables(
    p: Parameters,
    cycles: np.ndarray,
    cost: Callable[[np.ndarray], np.ndarray],
    least_gain: float,
    sizes: Sequence[float] = _NUDGES,
    good_enough: float = math.inf,
) -> Parameters:
    """Move the entry that lowers the cost most, again and again, while that gains at least `least_gain`.

    `cost` takes densities in LSBs squared, with `cycles` along the last axis. No table gains a bit.
    Where no one move helps and the cost is still above `good_enough`, two are tried together.
    """
    paths, first, sources = p.responses(cycles).T, p.half_tables(), p.sources()
    halves, entries = first.copy(), first.shape[1]
    sums = np.array([halves[sources == s].T @ paths[sources == s] for s in range(sources.max() + 1)])
    density = p.signal_density(cycles) + p.noise_density(cycles)
    rms = np.sqrt(np.mean(first**2, axis=1))
    leeway = np.maximum(1, _LEEWAY * rms)[:, None, None]
    limit = np.array([2.0 ** int(peak).bit_length() for peak in np.abs(first).max(axis=1)])[:, None, None]
    for size in sizes:
        nudges = np.maximum(1, np.round(size * rms))[:, None, None] * np.array([-1.0, 1.0])
        for _ in range(_MOST_ROUNDS):
            slopes = 2 * (sums[sources].conj() * paths[:, None]).real[:, :, None]
            change = nudges[..., None] * (slopes + nudges[..., None] * np.abs(paths[:, None, None]) ** 2)
            moved = halves[..., None] + nudges
            allowed = (np.abs(moved - first[..., None]) <= leeway) & (np.abs(moved) < limit)
            changes, now = 2 * change[allowed] / entries, float(cost(density))
            costs = cost(density + changes)
            chosen = [int(np.argmin(costs))] if len(costs) else []
            if size == sizes[-1] and costs.min(initial=np.inf) > now - least_gain and now > good_enough:
                chosen = _best_pair(density, changes, np.argwhere(allowed)[:, :2], cost)
            if cost(density + changes[chosen].sum(axis=0)) > now - least_gain:
                break
            for table, entry, way in np.argwhere(allowed)[chosen]:
                nudge = nudges[table, 0, way]
                before = np.abs(sums[sources[table], entry]) ** 2
                halves[table, entry] += nudge
                sums[sources[table], entry] += nudge * paths[table]
                density = density + 2 * (np.abs(sums[sources[table], entry]) ** 2 - before) / entries
    return with_tables(p, halves)


def _best_pair(
    density: np.ndarray, changes: np.ndarray, places: np.ndarray, cost: Callable[[np.ndarray], np.ndarray]
) -> list[int]:
    """Two moves that are each too large, but nearly cancel and leave a gain. `places` are (table, entry).

    The pairs whose sum is smallest are tried. Moves at different entries add up exactly.
    """
    relative = changes / density
    products = relative @ relative.T
    sizes = np.diag(products)
    left = (sizes[:, None] + sizes + 2 * products) / (sizes[:, None] + sizes + 1e-300)
    left[places[:, 1, None] >= places[:, 1]] = np.inf
    first, second = np.unravel_index(np.argsort(left, axis=None)[:_PAIRS_TRIED], left.shape)
    is_pair = np.isfinite(left[first, second])
    if not is_pair.any():
        return []
    best = np.argmin(np.where(is_pair, cost(density + changes[first] + changes[second]), np.inf))
    return [first[best], second[best]]


def maxima(values: np.ndarray, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """The maximum along the last axis, and a smooth bound on it."""
    top = values.max(axis=-1)
    return top, top + np.log(np.exp(sharpness * (values - top[..., None])).sum(axis=-1)) / sharpness
