"""What every generator's model offers."""

from typing import Protocol

import numpy as np


class Model(Protocol):
    """Made as `Model(design, channels: range, compiled: bool = True)`, in the state of sample 0."""

    def read(self, count: int) -> np.ndarray:
        """The next samples, of shape (count, channels): int32 for a core, float64 otherwise.

        They may lie in memory in any order, which spares a copy where the caller makes one anyway.
        """
