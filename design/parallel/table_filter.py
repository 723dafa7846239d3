"""What the parallel form and its lanes share: tables that may be read with weights, and a limit on their sum.

Frozen: saved designs depend on it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from flickergen.design.numerics import tables
from flickergen.design.numerics.exceedance import Distribution
from flickergen.design.numerics.limiting import Limiter
from flickergen.design.parallel import weighted
from flickergen.design.parallel.responses import MOST_SHIFT


class TableFilter(ABC):
    """The base of both Parameters, which have these three among their fields."""

    width: int
    thresholds: weighted.Thresholds | None
    limit: int | None

    @property
    @abstractmethod
    def draw_bits(self) -> int:
        """Four for each source."""

    @abstractmethod
    def signal_density(self, cycles: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def noise_density(self, cycles: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def quadrature(self) -> tuple[np.ndarray, np.ndarray]: ...

    @abstractmethod
    def distributions(self) -> list[Distribution]: ...

    @property
    def sample_range(self) -> tuple[int, int]:
        """The least and the greatest sample."""
        full_scale = 2 ** (self.width - 1)
        return (-full_scale, full_scale - 1) if self.limit is None else (-self.limit, self.limit)

    def chances(self) -> np.ndarray:
        """Of each entry in the upper half of a table, or of its negative."""
        entries = len(tables.LEVELS)
        return np.full(entries, 1 / entries) if self.thresholds is None else weighted.chances(self.thresholds)

    def unlimited_density(self, cycles: np.ndarray) -> np.ndarray:
        return (self.signal_density(cycles) + self.noise_density(cycles)) / 4 ** (self.width - 1)

    def unlimited_rms(self) -> float:
        cycles, weights = self.quadrature()
        return math.sqrt(weights @ self.unlimited_density(cycles))

    def limiter(self) -> Limiter:
        """What `limit` does to the sum, which is taken to be Gaussian."""
        return Limiter(self.sample_range[1] / 2 ** (self.width - 1) / self.unlimited_rms())

    def density(self, cycles: np.ndarray) -> np.ndarray:
        return self.unlimited_density(cycles) if self.limit is None else _limited_density(self)(cycles)

    def rms(self) -> float:
        return self.unlimited_rms() * (1 if self.limit is None else self.limiter().rms)

    def distribution_of(self, draw_parts: np.ndarray) -> Distribution:
        variance = (self.unlimited_rms() * 2 ** (self.width - 1)) ** 2
        return Distribution(draw_parts, variance, self.chances(), self.limit or math.inf)

    def source_and_limit(self) -> dict[str, str]:
        """The last lines of a summary."""
        bits = self.draw_bits // tables.INDEX_BITS * weighted.WORD_BITS if self.thresholds else self.draw_bits
        return {"Random bits": f"{bits} per sample"} | ({"Limit": f"±{self.limit}"} if self.limit else {})


@lru_cache(maxsize=8)
def _limited_density(p: TableFilter) -> Callable[[np.ndarray], np.ndarray]:
    """Remembered, because it takes several long FFTs."""
    lowest = max(p.quadrature()[0].min(), 1e-3 * 2.0**-MOST_SHIFT)
    return p.limiter().limited(p.unlimited_density, lowest)
