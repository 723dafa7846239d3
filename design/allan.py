"""A table of Allan deviations, and a density whose samples have them."""

from dataclasses import dataclass

import numpy as np

from flickergen.design.errors import SpecError


@dataclass(frozen=True)
class Allan:
    taus: tuple[float, ...]
    deviations: tuple[float, ...]

    def density(self, hz: np.ndarray) -> np.ndarray:
        """One-sided, in the unit of the samples."""
        raise NotImplementedError


def allan_shape(
    taus: tuple[float, ...],
    deviations: tuple[float, ...],
    rate_hz: float,
    quantity: str,
    carrier: float | None,
) -> Allan:
    raise SpecError("--allan is not built yet")
