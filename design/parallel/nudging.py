"""Filling a design's tables, and improving them one entry at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from flickergen.design.numerics import tables
from flickergen.design.parallel.ellipse import enclosing
from flickergen.design.parallel.parameters import Parameters

_NUDGES = (1e-2, 2e-3, 4e-4, 8e-5)  # of a table's RMS, in the order tried
_MOST_ROUNDS = 40  # for each size of nudge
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
) -> Parameters:
    """Move the entry that lowers the cost most, again and again, while that gains at least `least_gain`.

    `cost` takes densities in LSBs squared, with `cycles` along the last axis. No table gains a bit.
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
            costs = np.where(allowed, cost(density + 2 * change / entries), np.inf)
            table, entry, way = best = np.unravel_index(np.argmin(costs), costs.shape)
            if costs[best] > cost(density) - least_gain:
                break
            halves[table, entry] = moved[best]
            sums[sources[table], entry] += nudges[table, 0, way] * paths[table]
            density = density + 2 * change[best] / entries
    return with_tables(p, halves)


def maxima(values: np.ndarray, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """The maximum along the last axis, and a smooth bound on it."""
    top = values.max(axis=-1)
    return top, top + np.log(np.exp(sharpness * (values - top[..., None])).sum(axis=-1)) / sharpness
