"""From a fit with every candidate term to the few small terms that still meet a goal.

A term costs hardware by its bits, which go as log(1 + |share| / least). That sum is lowered by linear
programs, each with the costs and the errors taken as straight lines about the last answer (Candès, Wakin and
Boyd's reweighted L1 norm, 2008). Terms that reach zero are gone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flickergen.design import effort

_LEAST_SHARE = 0.004  # of the amplitude: a smaller term still needs a table of one bit
# The most that a share up to 1 may move in each program, since the straight lines hold only nearby.
_STEPS = (0.2, 0.1, 0.05, 0.03, 0.02, 0.01, 0.005)
_SETTLING_STEPS = (0.1, 0.02)
_PRICE_OF_EXCESS = 2000  # for an error of twice the goal: more than any term is worth
_MOST_PIVOTS = 3000  # a program takes a few hundred, unless it has stalled
_FIXED_BITS = 2  # what a term's adder costs besides its bits
_SMALL_SHARE = 0.1
_SLACK = 1.03  # of the goal, for what the straight lines miss


@dataclass(frozen=True)
class Problem:
    """errors: from the shares to errors in dB and their Jacobian.
    inside: so many errors come first and must be within ±goal. The others are limits, and must not exceed 0.
    poles: so many terms come first and are poles, for which others can stand in however large they are.
    prices: each term's cost for one bit.
    """

    errors: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    inside: int
    poles: int
    prices: np.ndarray
    goal_db: float
    most_share: float

    def deviation_db(self, shares: np.ndarray) -> float:
        """A limit that is broken counts as if it stood at the goal."""
        error = self.errors(shares)[0]
        over = error[self.inside :].max(initial=0)
        return float(max(np.abs(error[: self.inside]).max(), (self.goal_db + over / 10) * (over > 0.1)))

    def cost(self, shares: np.ndarray) -> float:
        """In bits of tables and adders."""
        return float(self.prices @ (np.log2(1 + np.abs(shares) / _LEAST_SHARE) + _FIXED_BITS * (shares != 0)))

    def is_met(self, shares: np.ndarray) -> bool:
        return self.deviation_db(shares) <= _SLACK * self.goal_db


def prune(problem: Problem, shares: np.ndarray) -> np.ndarray:
    """Cheaper shares that meet the goal, or else the nearest to it. A share of 0 leaves its term out."""
    shares = _move(problem, shares, np.ones(len(shares), bool), _STEPS)
    if not problem.is_met(shares):
        return shares
    # The programs leave small terms that a larger move of their neighbours could stand in for.
    for term in np.argsort(np.abs(shares) / problem.prices):
        if shares[term] and (abs(shares[term]) < _SMALL_SHARE or term < problem.poles):
            without = np.where(np.arange(len(shares)) == term, 0, shares)
            if not without.any():
                continue
            trial = _move(problem, without, without != 0, _SETTLING_STEPS)
            if problem.is_met(trial) and problem.cost(trial) < problem.cost(shares):
                shares = trial
    return shares


def settle(problem: Problem, shares: np.ndarray) -> np.ndarray:
    """The same terms, moved a little to meet a problem that has changed."""
    return _move(problem, shares, np.ones(len(shares), bool), _STEPS[-3:])


def _move(problem: Problem, shares: np.ndarray, free: np.ndarray, steps: tuple[float, ...]) -> np.ndarray:
    from scipy.optimize import linprog

    shares, inside, goal = shares.copy(), problem.inside, problem.goal_db
    for step in steps:
        error, jacobian = problem.errors(shares)
        now, slopes = shares[free], jacobian[:, free] / goal
        at_zero = error / goal - slopes @ now
        is_inside = np.arange(len(error)) < inside
        rows = np.vstack([slopes, -slopes[:inside]])
        room = np.r_[is_inside - at_zero, 1 + at_zero[:inside]]
        # The unknowns are each share's positive part, its negative part, and the excess over the goal.
        prices = problem.prices[free] / (np.abs(now) + _LEAST_SHARE + step / 4)
        signed = np.minimum(np.r_[now, -now], problem.most_share)
        moves = step * np.maximum(1, np.abs(signed))
        highest = np.minimum(signed + moves, problem.most_share)
        bounds = np.column_stack([np.r_[signed - moves, 0], np.r_[highest, np.inf]]).clip(0)
        answer = linprog(
            np.r_[prices, prices, _PRICE_OF_EXCESS],
            np.column_stack([rows, -rows, -np.ones(len(rows))]),
            room,
            bounds=bounds,
            options={"presolve": False, "maxiter": _MOST_PIVOTS},
        )
        effort.spend(0.004 + rows.size * (6e-7 + 4e-9 * answer.nit))
        if answer.x is None:
            break
        shares[free] = answer.x[: len(now)] - answer.x[len(now) : -1]
    return np.where(np.abs(shares) > 1e-7, shares, 0)
