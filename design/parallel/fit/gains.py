"""The gains that bring a sum of responses nearest to a density, in the sense of the largest error in dB.

The density is |sum of gain[i] B[i]|^2 + white. Each gain is found as its term's peak share of the amplitude.
The errors are those in the band, then any excess over the ceiling outside it, then any share that is too
large. The last two kinds are zero while their limit holds.
"""

from collections.abc import Sequence

import numpy as np

from flickergen.design.numerics import minimax
from flickergen.design.units import DB

_MOST_SHARE = 4.0  # terms that cancel each other cost bits
_STRAY = 3  # a step that multiplies the error by this is taken back, and the next one is damped more
_EVEN_ROUNDS = 2  # of plain least squares, while the phase settles
_REWEIGHTING = 1.3  # Lawson's exponent is 1. A little more gets there in fewer rounds
_LIMIT_WEIGHT = 0.05  # of a broken limit, where the band's weights sum to 1: as much as one of its peaks
_DAMPING = 0.02  # times the squared error: keeps still the gains that the band leaves free


class Gains:
    """Fits any choice of columns. `responses` and `white` are relative to the wanted density.

    responses: each term's B, in columns. The first rows lie in the band, and the others outside it.
    guess: a response in the band with about the wanted magnitude and its minimum phase.
    ceiling_db: how far each row outside the band may rise.
    limit_weight: the error in dB that an excess of 1 over a limit counts as.
    """

    def __init__(
        self,
        responses: np.ndarray,
        guess: np.ndarray,
        white: np.ndarray,
        ceiling_db: np.ndarray,
        limit_weight: float,
    ) -> None:
        self._inside, self._white = len(guess), white
        self._ceiling_db, self._limit_weight = ceiling_db, limit_weight
        # The last column is empty. It fills up the shorter choices.
        self._peaks = np.r_[np.abs(responses[: self._inside]).max(axis=0), 1]
        basis = np.vstack([responses.T, np.zeros(len(responses))]) / self._peaks[:, None]
        self._real, self._imag = basis.real.copy(), basis.imag.copy()
        inside = basis[:, : self._inside]
        self._normal, self._guess = (inside.conj() @ inside.T).real, (inside.conj() @ guess).real

    def rough(self, choices: Sequence[Sequence[int]], rounds: int) -> list[tuple[np.ndarray, float]]:
        """The gains and the largest error of many choices at once, mostly within 10% of the least.

        This is Lawson's method: least squares, again and again, with each weight multiplied by its error.
        """
        size, inside = max(map(len, choices)), self._inside
        columns = np.array([[*choice, *[-1] * (size - len(choice))] for choice in choices])
        real, imag, identity = self._real[columns], self._imag[columns], np.eye(size)
        shares = self._first_guess(columns)
        best, least_db = shares.copy(), np.full(len(choices), np.inf)
        caution = np.full(len(choices), _DAMPING)
        band_weights = np.full((len(choices), inside), 1 / inside)
        unit = np.r_[np.ones(inside), np.full(len(self._ceiling_db), self._limit_weight)]
        with np.errstate(all="ignore"):
            for done in range(rounds + 1):
                error, slopes, excess = self._errors(real, imag, shares, self._white)
                worst_db = np.maximum(np.abs(error).max(axis=1), np.abs(excess).max(axis=1))
                is_better = worst_db < least_db
                best[is_better], least_db[is_better] = shares[is_better], worst_db[is_better]
                if done == rounds:
                    break
                has_strayed = ~(worst_db < _STRAY * least_db + 1e-9)
                caution[has_strayed] *= 30
                if done >= _EVEN_ROUNDS:
                    band_weights[~has_strayed] *= (
                        np.abs(error[~has_strayed, :inside]) + 1e-9
                    ) ** _REWEIGHTING
                    band_weights /= band_weights.sum(axis=1, keepdims=True)
                weights = np.hstack([band_weights, np.full_like(error[:, inside:], _LIMIT_WEIGHT)])
                weighted, pull = slopes * weights[:, None], _LIMIT_WEIGHT * self._limit_weight * (excess != 0)
                damping = caution * worst_db**2
                curvature = weighted @ slopes.transpose(0, 2, 1)
                curvature += identity * (damping[:, None] + 1e-12 + self._limit_weight * pull)[:, None]
                # A step that is linear in dB would overshoot a large error. This one is linear in amplitude.
                aim = -2 * DB * unit * np.expm1(-np.maximum(error / unit, -6) / (2 * DB))
                gradient = weighted @ aim[..., None] + (pull * excess)[..., None]
                stepped = shares - np.linalg.solve(curvature, gradient)[..., 0]
                shares = np.where(has_strayed[:, None], best, stepped)
        gains = best / self._peaks[columns]
        return [
            (row[: len(choice)], float(db)) for choice, row, db in zip(choices, gains, least_db, strict=True)
        ]

    def fine(
        self, choice: Sequence[int], gains: np.ndarray | None, noise: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, float]:
        """From `gains` to within 1% of the least error, allowing for a further density of `noise`.

        With no gains it starts afresh. That is slower than `rough`, and surer where many gains are free.
        """
        real, imag, peaks = self._real[choice], self._imag[choice], self._peaks[choice]
        white, identity = self._white + noise, self._limit_weight * np.eye(len(choice))

        def errors(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            error, slopes, excess = self._errors(real, imag, shares, white)
            return np.concatenate([error, excess]), np.concatenate([slopes.T, identity * (excess != 0)])

        if gains is None:
            shares, deviation_db = minimax.minimax(errors, self._first_guess(np.array([choice]))[0])
        else:
            shares, deviation_db = minimax.minimax(errors, gains * peaks, minimax.FINE[2:])
        return shares / peaks, deviation_db

    def _first_guess(self, columns: np.ndarray) -> np.ndarray:
        """The shares nearest to `guess` by least squares, for each row of column numbers."""
        normal = self._normal[columns[:, :, None], columns[:, None, :]] + 1e-4 * np.eye(columns.shape[1])
        return np.linalg.solve(normal, self._guess[columns, None])[..., 0]

    def _errors(
        self, real: np.ndarray, imag: np.ndarray, shares: np.ndarray, white: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The error at each frequency, its slope by each share, and each share's excess, with its sign."""
        re, im = shares[..., None, :] @ real, shares[..., None, :] @ imag
        density = re * re + im * im + white
        error, scale = DB * np.log(density), 2 * DB / density
        over = error[..., self._inside :] - self._ceiling_db
        weight = self._limit_weight * (over > 0)
        error[..., self._inside :] = weight * over
        scale[..., self._inside :] *= weight
        excess = self._limit_weight * np.sign(shares) * np.maximum(0, np.abs(shares) - _MOST_SHARE)
        return error[..., 0, :], real * (re * scale) + imag * (im * scale), excess
