"""How much each change of one section would help, for all of them at once.

Near a given response H, the error in dB of a new response G is linear in G: it is the real part of G / H,
less 1. The imaginary part only turns the phase, so it gets a small weight, which keeps a step short enough
for that to hold. Choosing gains is then least squares, and the gain from any added section is a projection.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from flickergen.design.parallel.fit.shaped.sections import Catalogue

_DEPENDENT = 1e-22  # of a column's squared length: what is left of it after projection is rounding error


class Linearised:
    """The least-squares problem |weights (G / reference - aim)|, with weights for each of the two parts."""

    def __init__(
        self,
        catalogue: Catalogue,
        chosen: Sequence[int],
        reference: np.ndarray,
        aim: np.ndarray,
        weights: tuple[np.ndarray, np.ndarray],
    ) -> None:
        self._catalogue, self._chosen, self._turn = catalogue, list(chosen), 1 / reference
        self._weights = np.column_stack(weights).ravel()
        self._aim = aim.astype(complex).view(float) * self._weights

    def solve(self, chosen: Sequence[int]) -> tuple[np.ndarray, np.ndarray, float]:
        """For any sections: a well-conditioned basis, the solution in it, and the squared error.

        The basis has a column of gains for each of its vectors, with a row for each table in use.
        """
        q, r = np.linalg.qr(self._columns(chosen))
        along = self._aim @ q
        return np.linalg.inv(r), along, float(np.sum((self._aim - q @ along) ** 2))

    def additions(self) -> np.ndarray:
        """The squared error with each section of the catalogue added."""
        return self._with_each(np.zeros((len(self._factors[1]), 0)))

    def removals(self) -> np.ndarray:
        """The squared error without each chosen section."""
        along, left = self._factors[2:]
        return np.array([left @ left + np.sum((along @ lost) ** 2) for lost in self._lost_directions])

    def swaps(self) -> np.ndarray:
        """The squared error with each chosen section, by rows, replaced by each of the catalogue."""
        return np.array([self._with_each(lost) for lost in self._lost_directions])

    def _columns(self, chosen: Sequence[int]) -> np.ndarray:
        tables = self._catalogue.responses[list(chosen)][tables_in_use(self._catalogue, chosen)]
        return ((tables * self._turn).view(float) * self._weights).T

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Q and R of the chosen columns, the aim's part along Q, and what is left of it."""
        q, r = np.linalg.qr(self._columns(self._chosen))
        return q, r, self._aim @ q, self._aim - q @ (self._aim @ q)

    @cached_property
    def _lost_directions(self) -> list[np.ndarray]:
        """For each chosen section, the directions within Q that only it provides."""
        counts = 1 + self._catalogue.is_pair[self._chosen]
        duals = np.split(np.linalg.inv(self._factors[1]), np.cumsum(counts)[:-1])
        return [np.linalg.qr(dual.T)[0] for dual in duals]

    @cached_property
    def _projections(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of each section in the catalogue: its part along Q, and for the rest, its normal equations."""
        q, _, _, left = self._factors
        columns = (self._catalogue.responses * self._turn).view(float).reshape(-1, len(q))
        columns *= self._weights
        along = columns @ q
        columns -= along @ q.T
        pairs, along = columns.reshape(-1, 2, len(q)), along.reshape(-1, 2, q.shape[1])
        normal = np.einsum("sif,sjf->sij", pairs, pairs)
        lengths = np.sum(along**2, axis=2) + np.diagonal(normal, axis1=1, axis2=2)
        return along, normal + (_DEPENDENT * lengths + 1e-150)[..., None] * np.eye(2), pairs @ left

    def _with_each(self, lost: np.ndarray) -> np.ndarray:
        (along, normal, pull), (_, _, aim_along, left) = self._projections, self._factors
        freed, aim_freed = (along.reshape(-1, len(lost)) @ lost).reshape(len(along), 2, -1), aim_along @ lost
        (a, b), (_, d) = (normal + np.einsum("sik,sjk->sij", freed, freed)).transpose(1, 2, 0)
        first, second = (pull + freed @ aim_freed).T
        gain = first**2 / a + (second - first * b / a) ** 2 / np.maximum(d - b * b / a, 1e-12 * d)
        errors = np.maximum(left @ left + aim_freed @ aim_freed - gain, 1e-6 * (left @ left) + 1e-300)
        errors[self._chosen] = np.inf
        return errors


def tables_in_use(catalogue: Catalogue, chosen: Sequence[int]) -> np.ndarray:
    """A mask with a row for each chosen section, and a column for each of its two possible tables."""
    return np.column_stack([np.ones(len(chosen), bool), catalogue.is_pair[list(chosen)]])
