"""A linear program, by Mehrotra's predictor-corrector method: the least cost @ z for which G z <= bounds.

A general solver takes minutes over these dense constraints, and ends on a vertex. This one lets the caller
form G' D G from its structure, and its iterates keep well inside every bound that does not matter.
"""

from collections.abc import Iterator
from functools import partial
from typing import Protocol

import numpy as np
from scipy import linalg

_MOST_STEPS = 60
_SHORT_OF_BOUNDARY = 0.95  # the share that a step takes of the way to the nearest bound
_START_PRICE = 3  # of the costs. With less, the first steps run into the bounds and crawl along them
_LEAST_CENTRING = 0.1
_RIDGE = 1e-12  # of the diagonal, which rounding could otherwise leave indefinite


class Program(Protocol):
    cost: np.ndarray
    bounds: np.ndarray
    weights: np.ndarray
    """How hard the iterates keep away from each bound."""

    def times(self, z: np.ndarray) -> np.ndarray:
        """G z."""

    def transposed_times(self, y: np.ndarray) -> np.ndarray:
        """G' y."""

    def gram(self, diagonal: np.ndarray) -> np.ndarray:
        """G' D G, of which only the lower triangle is read."""


def iterates(program: Program) -> Iterator[tuple[np.ndarray, float]]:
    """Ever better points, each with about the most by which its cost differs from the least.

    The first of them break the bounds, which should be scaled to be about 1 apart.
    """
    z, slack = np.zeros(len(program.cost)), np.ones(len(program.bounds))
    weights = program.weights / program.weights.sum()
    price = weights * _START_PRICE * np.abs(program.cost).sum()
    for _ in range(_MOST_STEPS):
        gram = program.gram(price / slack)
        gram[np.diag_indices_from(gram)] *= 1 + _RIDGE
        try:
            factor = linalg.cho_factor(gram.T, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            return
        excess = program.times(z) + slack - program.bounds
        newton_step = partial(_newton_step, program, factor, excess, slack, price)
        gap = slack @ price
        _, slack_step, price_step = newton_step(np.zeros_like(slack))
        foreseen = _moved(slack, slack_step) @ _moved(price, price_step)
        aims = np.clip((foreseen / gap) ** 2, _LEAST_CENTRING, 1) * gap * weights
        aims -= slack_step * price_step * _reach(slack, slack_step) * _reach(price, price_step)
        step, slack_step, price_step = newton_step(aims)
        reach = _reach(slack, slack_step)
        z, slack, price = z + reach * step, slack + reach * slack_step, _moved(price, price_step)
        yield z, float(slack @ price + (1 - reach) * np.abs(excess).max())


def _newton_step(
    program: Program,
    factor: tuple[np.ndarray, bool],
    excess: np.ndarray,
    slack: np.ndarray,
    price: np.ndarray,
    aims: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Changes in point, slacks and prices that leave no excess, and each slack times its price at its aim."""
    pull = program.cost + program.transposed_times((aims + price * excess) / slack)
    step = linalg.cho_solve(factor, -pull, check_finite=False)
    slack_step = -excess - program.times(step)
    return step, slack_step, (aims - price * slack_step) / slack - price


def _reach(values: np.ndarray, step: np.ndarray) -> float:
    """How much of a step to take, so that the values stay above zero."""
    return _SHORT_OF_BOUNDARY / max(_SHORT_OF_BOUNDARY, float(np.max(-step / values)))


def _moved(values: np.ndarray, step: np.ndarray) -> np.ndarray:
    return values + _reach(values, step) * step
