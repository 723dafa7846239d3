"""The power under a density that may span many decades and bend sharply at known frequencies."""

import math
from collections.abc import Callable

import numpy as np

Density = Callable[[np.ndarray], np.ndarray]
"""From cycles per sample to a one-sided density per (cycle per sample)."""

_PIECES_PER_DECADE = 100
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_AT_ONCE = 1 << 14  # frequencies: a core's density takes a few kilobytes for each


def quadrature(low: float, high: float, knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights: Gauss-Legendre on a logarithmic axis, in pieces that end at the `knots`."""
    edges = np.geomspace(low, high, 2 + math.ceil(_PIECES_PER_DECADE * math.log10(high / low)))
    logs = np.log(np.union1d(edges, knots[(knots > low) & (knots < high)]))
    halves = np.diff(logs)[:, None] / 2
    points = np.exp(logs[:-1, None] + halves * (1 + _NODES)).ravel()
    return points, points * (halves * _WEIGHTS).ravel()


def in_pieces(density: Density, points: np.ndarray, at_once: int = _AT_ONCE) -> np.ndarray:
    """`density(points)`, in bounded memory."""
    return np.concatenate([density(part) for part in np.array_split(points, 1 + len(points) // at_once)])


def integral(density: Density, low: float, high: float, knots: np.ndarray) -> float:
    if high <= low:
        return 0.0
    points, weights = quadrature(low, high, knots)
    return float(in_pieces(density, points) @ weights)
