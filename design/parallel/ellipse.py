"""Why a resonator cannot overflow: an ellipse that its state never leaves, whatever the random bits.

Measured from (-1/2, -1/2), the state s = (position, velocity) moves to A s + w, where A is the recurrence
with exact shifts, and the kick w is a pair of table entries plus the errors of the floors. Write E(Q) for the
ellipse of all s with s' Q^-1 s <= 1. For any 0 < k < 1, the sums of a point of E(P) and a point of E(R) lie
in E(P / k + R / (1 - k)). So the state stays in E(Q) if, for every kick,

    Q - A Q A' / k - w w' / (1 - k)

is positive semi-definite. Everything here is in exact fractions, so `is_kept_by` is a proof.

Frozen: saved designs depend on it.
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from flickergen.design.parallel.resonator import Resonator

_exact = np.vectorize(Fraction, otypes=[object])
_HALF = Fraction(1, 2)


@dataclass(frozen=True)
class Ellipse:
    matrix: np.ndarray
    """Q, of fractions."""

    @property
    def widths(self) -> tuple[int, int]:
        """The bits that the position and the velocity need to hold every point inside."""
        position, velocity = (math.isqrt(math.ceil(square)) for square in self.matrix.diagonal())
        return position.bit_length() + 1, velocity.bit_length() + 1

    def holds(self, position: int, velocity: int) -> bool:
        state = np.array([position + _HALF, velocity + _HALF])
        return _is_semi_definite(self.matrix - np.outer(state, state))

    def is_kept_by(self, resonator: Resonator) -> bool:
        """Whether a state inside is still inside a sample later. The extreme kicks settle all the others."""
        step, kept = _step(resonator), _kept_share(resonator)
        room = (self.matrix - step @ self.matrix @ step.T / kept) * (1 - kept)
        signs = itertools.product((-1, 1), repeat=2)
        kicks = (row + _floor_errors(resonator) * way for way in signs for row in _entries(resonator))
        return 0 < kept < 1 and all(_is_semi_definite(room - np.outer(kick, kick)) for kick in kicks)

    def pull_inside(self, positions: np.ndarray, velocities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states, with any that lies outside or at the very edge halved until it does not."""
        (xx, xv), (_, vv) = self.matrix
        a, b, c = (float(entry / (xx * vv - xv * xv)) for entry in (vv, -2 * xv, xx))
        while True:
            x, v = positions + 0.5, velocities + 0.5
            if not (outside := a * x * x + b * x * v + c * v * v > 0.999).any():
                return positions, velocities
            positions, velocities = positions >> outside, velocities >> outside


@lru_cache(maxsize=256)
def enclosing(resonator: Resonator) -> Ellipse:
    """A small ellipse that the resonator keeps to. Its widths play no part.

    The tables are nearly proportional, so every kick is a part of the largest pair of entries, plus a little
    along each axis. Each of those three directions has an ellipse, and the whole encloses their sum.
    """
    entries = _entries(resonator)
    row, column = np.unravel_index(np.argmax(np.abs(entries)), entries.shape)
    along = np.outer(entries[:, column] / entries[row, column], entries[row])
    beside = np.abs(entries - along).max(axis=0) + _floor_errors(resonator)
    parts = [_for_one_direction(resonator, kick) for kick in (entries[row], *np.diag(beside))]
    sizes = [math.isqrt(math.ceil(part[0, 0])) + 1 for part in parts]
    widened = [part * Fraction(sum(sizes), size) for part, size in zip(parts, sizes, strict=True)]
    return Ellipse(np.sum(widened, axis=0))


def _for_one_direction(resonator: Resonator, kick: np.ndarray) -> np.ndarray:
    """The Q with Q = A Q A' / k + w w' / (1 - k), in the closed form that Cayley and Hamilton give."""
    step, kept = _step(resonator), _kept_share(resonator)
    trace, det = step.trace(), (step[0, 0] * step[1, 1] - step[0, 1] * step[1, 0]) / kept
    then = step @ kick - trace * kick
    mixed = (np.outer(kick, then) + np.outer(then, kick)) * trace / (1 + det)
    gain = (1 + det) / ((1 - det) * ((1 + det) ** 2 - trace**2 / kept) * (1 - kept))
    return gain * (np.outer(kick, kick) + (np.outer(then, then) + mixed) / kept)


def _step(resonator: Resonator) -> np.ndarray:
    t = resonator.tuning
    return _exact([[1, 0], [0, 1]]) + _exact([[0, t.speed], [-t.spring, -t.damping]])


def _kept_share(resonator: Resonator) -> Fraction:
    """k. About the poles' radius, which gives the smallest ellipse."""
    t = resonator.tuning
    return 1 - (Fraction(t.damping) - Fraction(t.stiffness)) / 2


def _entries(resonator: Resonator) -> np.ndarray:
    """A row for each draw, measured from the centres that make up for the floors' means."""
    rows = np.array([resonator.position_table, resonator.velocity_table], object).T
    return rows - _exact(resonator.tuning.table_centres)


def _floor_errors(resonator: Resonator) -> np.ndarray:
    """Each floor is within half a step of its mean. The velocity has two, and the position one or two."""
    return _HALF * np.array([2 if resonator.tuning.trim else 1, 2], object)


def _is_semi_definite(m: np.ndarray) -> bool:
    return bool(m[0, 0] >= 0 and m[1, 1] >= 0 and m[0, 0] * m[1, 1] >= m[0, 1] * m[1, 0])
