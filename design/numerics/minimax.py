"""Minimax fitting: the parameters whose largest error is least."""

from collections.abc import Callable

import numpy as np

Errors = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From parameters to the errors and their Jacobian, of shape (errors, parameters)."""

ROUGH = (2, 6, 18)
FINE = (2, 6, 18, 54, 162, 486)
"""The powers of the norms that are minimised in turn. Each starts near enough to the next to converge."""


def minimax(
    errors: Errors, start: np.ndarray, powers: tuple[int, ...] = FINE, steps: int = 12
) -> tuple[np.ndarray, float]:
    """The parameters found from `start`, and their largest absolute error.

    Damped Gauss-Newton steps, at most `steps` for each power p, minimise the p-norm of the errors.
    ROUGH ends within about 10% of the minimax error and FINE within 1%. A one-sided limit is an error
    that is zero where the limit holds; a free gain is one more parameter.
    """
    x = np.array(start, float)
    with np.errstate(all="ignore"):
        error, jacobian = errors(x)
        for power in powers:
            damping, cost = 1e-9, norm(error, power)
            for _ in range(steps):
                if not 1e-13 < cost < np.inf:
                    break
                weighted = jacobian.T * (np.abs(error) / cost + 1e-30) ** (power - 2)
                curvature, gradient = weighted @ jacobian, weighted @ error / (power - 1)
                diagonal = np.diag(np.diag(curvature) + 1e-9 * np.mean(jacobian**2, axis=0) + 1e-200)
                while damping < 1e4:
                    trial = x - np.linalg.solve(curvature + damping * diagonal, gradient)
                    trial_error, trial_jacobian = errors(trial)
                    if (trial_cost := norm(trial_error, power)) < cost:
                        break
                    damping = max(damping * 10, 1e-5)
                else:
                    break
                gain, damping = 1 - trial_cost / cost, max(damping / 10, 1e-12)
                x, error, jacobian, cost = trial, trial_error, trial_jacobian, trial_cost
                if gain < 0.01 / power:
                    break
    return x, float(np.nan_to_num(np.abs(error).max(), nan=np.inf))


def norm(error: np.ndarray, power: int) -> float:
    """The p-norm, without overflow."""
    size = np.abs(error)
    largest = size.max() + 1e-300
    return float(largest * np.sum((size / largest) ** power) ** (1 / power))
